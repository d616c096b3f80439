"""Signing a report, and verifying a release."""
