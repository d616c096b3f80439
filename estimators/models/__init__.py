"""Regressions on a whole cohort, and combining their estimates."""
