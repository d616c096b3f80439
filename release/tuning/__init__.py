"""Looking for the safest pooled design that is still useful."""
