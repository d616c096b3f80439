"""The estimators on data frames: columns by name, incomplete rows left out and counted, labelled results."""
