"""Survival curves that need no model."""
