"""Builds extracts, one module for each design."""
