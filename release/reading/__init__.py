"""Tables and YAML documents, read as people really save them."""
