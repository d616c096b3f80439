"""Guesses at true event times, in days. The noise only ever makes a time late, so each order gives a ceiling."""

import numpy as np
import pandas as pd


def events(folder):
    """The rows that show an event, with `ceiling`: the latest that it can have been."""
    rows = folder.cases if "case" in folder.rows else folder.rows[folder.rows.event == 1]
    time = rows.risk_time if "risk_time" in rows else rows.time
    return rows.assign(ceiling=time * folder.unit - folder.plan["shift_days"]["min"]).dropna(subset="ceiling")


def ceilings(folder):
    """One series for each thing that might carry the true order."""
    rows = events(folder)
    yield "the noise alone", rows.ceiling
    orders = {"row": pd.Series(range(len(rows)), rows.index)}
    orders |= {name: rows[name] for name in rows.columns.drop("ceiling") if rows[name].nunique() > 2}
    for name, key in orders.items():
        rank = key.rank(method="dense")
        yield name, _no_later_than_the_next(rows.ceiling, rank)
        yield f"{name}, falling", _no_later_than_the_next(rows.ceiling, -rank)
    if "set_id" in folder.rows:
        yield "controls who are cases later", _through_controls(folder, rows)


def _no_later_than_the_next(ceiling, rank):
    later = ceiling.groupby(rank).min().iloc[::-1].cummin().shift()
    return np.fmin(ceiling, rank.map(later))


def _through_controls(folder, cases):
    """A control outlasted their set's case, so the control's own time is a ceiling for it too."""
    rows, ceiling = folder.rows, cases.ceiling
    own = rows.time * folder.unit - folder.plan["shift_days"]["min"] if "time" in rows else np.inf
    while True:
        exits = np.fmin(rows.person.map(pd.Series(ceiling.to_numpy(), cases.person)), own)
        lower = cases.set_id.map(exits.groupby(rows.set_id).min())
        if not (lower < ceiling).any():
            return ceiling
        ceiling = np.fmin(ceiling, lower)


def within_a_day(ceiling, true):
    """The share that a guess of one day under the ceiling gets right to within a day."""
    return float(((ceiling - 1 - true).abs() <= 1 + 1e-6).mean())
