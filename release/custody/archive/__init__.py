"""Releases and their record as BagIt bags (RFC 8493)."""
