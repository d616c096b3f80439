"""The cohorts behind the figures from R (survival 3.5-3), and small tangled ones for properties."""

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

from tests import cohorts

quick = settings(max_examples=60, deadline=None, derandomize=True, database=None)


def mgus():
    """`d` in the R calls: mgus2, with design columns made from `id` so that R can make the same."""
    d = cohorts.mgus2()
    return d.assign(
        died=d.cause == 2,
        entry=np.floor(d.etime * (d.id % 5) / 10),
        weight=0.5 + d.id % 7 / 4,
        count=1 + d.id % 3,
        family=d.id // 4,
        site=d.id % 4,
        known=d.id % 5 / 10,
    )


def wilms():
    """`n` in the R calls; `s` is its cases and subcohort."""
    n = cohorts.nwtco()
    return n.assign(entry=np.floor(n.edrel * (n.seqno % 5) / 10))


def assert_agrees(fit, coef, se):
    """To a hundred-thousandth of a standard error."""
    np.testing.assert_allclose((fit.coef - coef) / se, 0, atol=1e-5)
    np.testing.assert_allclose(fit.se, se, rtol=1e-5)


@st.composite
def follow_ups(draw):
    """Time, event, entry and strata for a few people, with many ties and at least one event."""
    size = draw(st.integers(2, 30))

    def column(low, high):
        return np.array(draw(st.lists(st.integers(low, high), min_size=size, max_size=size)))

    entry, event = column(0, 8).astype(float), column(0, 1) == 1
    event[0] = True
    time = entry + column(1, 9)
    return time, event, draw(st.sampled_from([None, entry])), draw(st.sampled_from([None, column(0, 2)]))


def at_risk(at, stratum, time, entry, strata):
    inside = time >= at
    if entry is not None:
        inside &= entry < at
    return inside if strata is None else inside & (strata == stratum)
