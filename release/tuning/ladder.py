"""The pooled designs that `design.auto` tries, in a fixed order: the most informative first."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np
import pandas as pd

from audit.extracts.pooled import rounding_steps
from audit.policy.design import Pooled
from audit.policy.model import Policy
from audit.risk.earlier import Earlier
from audit.tables.cohort import Cohort, is_category, term_columns
from audit.tables.resolution import SAMPLE, recorded_step

OPEN = ("controls", "pool_size", "round")
CONTROLS = (10, 8, 7, 6, 5, 4, 3, 2, 1)
LARGER_POOLS = (0, 1, 2, 4, 8)
# Steps, in standard deviations of a sum of four. Rounding to one adds 2% to a sum's variance.
ROUNDINGS = (0.0, 0.25, 0.5, 1.0, 2.0)
ROUND_NUMBERS = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
MOST_MEMBERS = 400_000  # Past this many, more than five controls add much work and next to no precision.


def left_open(design: Pooled) -> tuple[str, ...]:
    """`round` always is, for the terms that it does not name."""
    return tuple(key for key in OPEN if key == "round" or key not in design.model_fields_set)


def ladder(
    asked: Pooled, cohort: Cohort, terms: tuple[str, ...], policy: Policy, earlier: Sequence[Earlier]
) -> list[Pooled]:
    """The order rests on the cohort's columns and its number of events, and never on how well a draw fits."""
    free, least, events = left_open(asked), policy.disclosure.min_pool_size or 2, int(cohort.event.sum())
    sizes = [least + more for more in LARGER_POOLS] if "pool_size" in free else [asked.pool_size]
    controls = [count for count in CONTROLS if count <= 5 or count * events <= MOST_MEMBERS]
    spreads = _spreads(cohort, terms, asked.round)

    def rung(size: int, count: int, share: float, kept: Mapping[str, float] | None = None) -> Pooled:
        steps = {term: _round_number(share * math.sqrt(size / 4) * sd) for term, (sd, _) in spreads.items() if share}
        steps = {term: step for term, step in steps.items() if step > 1.5 * spreads[term][1]} | {**(kept or {})}
        steps = {term: step for term, step in steps.items() if step and term in spreads} | asked.round
        return asked.model_copy(update={"auto": False, "pool_size": size, "controls": count, "round": steps})

    fresh = sorted(product(sizes, controls if "controls" in free else [asked.controls], ROUNDINGS), key=_cost)
    again = [
        rung(size, count, share, kept)
        for size, count, kept in _earlier(earlier, cohort, terms)
        if all(key in free or getattr(asked, key) == own for key, own in (("pool_size", size), ("controls", count)))
        for share in ROUNDINGS
    ]
    distinct: dict[str, Pooled] = {}
    for one in (*again, *(rung(*choice) for choice in fresh)):
        distinct.setdefault(one.model_dump_json(), one)
    return list(distinct.values())


def _cost(choice: tuple[int, int, float]) -> tuple[bool, float]:
    """Roughly the variance, over the cohort's. Rounding is charged three times over, since it biases as well."""
    size, controls, share = choice
    return share == ROUNDINGS[-1], (1 + size / 2 / controls) * (1 + size / 20) * (1 + share**2 / 16)


def _earlier(
    releases: Sequence[Earlier], cohort: Cohort, terms: tuple[str, ...]
) -> Iterator[tuple[int, int, dict[str, float]]]:
    """The designs under which these columns left before, which add nothing. The nearest in columns come first."""
    sources = dict(zip(cohort.terms.names, cohort.terms.sources, strict=True))
    own = {name for term in terms for name in sources[term]}
    for release in sorted(releases, key=lambda one: len(own ^ set(one.columns))):
        if (design := release.recipe.get("design")) and own & set(release.columns):
            steps = zip(terms, rounding_steps(design["round"], terms).tolist(), strict=True)
            kept = {term: step for term, step in steps if set(sources[term]) <= set(release.columns)}
            yield design["pool_size"], design["controls"], kept


def _spreads(cohort: Cohort, terms: tuple[str, ...], given: Mapping[str, float]) -> dict[str, tuple[float, float]]:
    """For each measured term that is left open: its standard deviation, and the step in which it was recorded."""
    columns = term_columns(cohort.terms, terms, np.arange(min(len(cohort), SAMPLE))).T
    return {
        term: (float(values.std()), recorded_step(values))
        for term, values, step in zip(terms, columns, rounding_steps(given, terms), strict=True)
        if not step and not is_category(pd.Series(values))
    }


def _round_number(size: float) -> float:
    power = 10.0 ** math.floor(math.log10(size))
    return float(f"{max(power * factor for factor in ROUND_NUMBERS if power * factor <= size * (1 + 1e-12)):.3g}")
