"""Tools for working on poolgate. They are not installed with it."""
