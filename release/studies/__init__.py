"""The simulation studies of the papers on pooling and on imperfect linkage."""
