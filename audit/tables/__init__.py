"""The two tables that an audit compares: the cohort, and the bytes that will leave."""
