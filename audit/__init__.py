"""Judges an extract against a policy: extract and policy in, findings out."""
