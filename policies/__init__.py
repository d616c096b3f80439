"""Preset policies, in YAML."""
