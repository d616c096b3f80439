"""How each design's extract is laid out, fitted, and traced back to the cohort."""
