"""Requests for private tables."""

from tests.desk import TRIAL

CELLS = {"band": {"age": [40, 50, 60, 70, 80]}, "levels": {"arm": ["control", "treated"]}}
TABLE = {"kind": "private-table", "epsilon": 1, "follow_up": 2000} | CELLS


def table(cohort=None, budget=3, **design):
    """The arguments for a desk's `check` or `release`."""
    return {"cohort": TRIAL | (cohort or {}), "design": TABLE | design, "disclosure": {"max_epsilon": budget}}
