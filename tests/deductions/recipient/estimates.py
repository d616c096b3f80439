"""What two summaries, or two tables, give away of whoever is in only one."""

import numpy as np


def influence(whole, less):
    """Someone's terms less the mean of those at risk, if they had the event. One Newton step parts the two fits."""
    covariance = whole.rows.filter(like="covariance_").to_numpy()
    return np.linalg.solve(covariance, whole.rows.coef - less.rows.coef)


def cell_of_the_missing_event(whole, less):
    """The row of a table whose count fell most."""
    return whole.rows.loc[(whole.rows.events - less.rows.events).idxmax()]
