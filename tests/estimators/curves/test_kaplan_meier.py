import numpy as np
import pandas as pd
import pytest
from hypothesis import given

from estimators import InputError, survival_curves
from estimators.curves.kaplan_meier import LifeTable
from tests.estimators.cases import follow_ups, mgus, quick


def only(times, events, **options):
    return survival_curves(pd.DataFrame({"t": times, "d": events}), "t", "d", **options).groups["all"]


def test_a_small_table_in_closed_form():
    group = only([3, 1, 2, 2, 5], [1, 1, 1, 0, 0], rmst=4)
    table = group.table()
    assert (list(table.at_risk), list(table.events)) == ([5, 4, 2], [1, 1, 1])
    np.testing.assert_allclose(table.survival, [0.8, 0.6, 0.3])
    np.testing.assert_allclose(table.se, table.survival * np.sqrt(np.cumsum([1 / 20, 1 / 12, 1 / 2])))
    assert (group.median, group.rmst.estimate) == (3, pytest.approx(1 + 0.8 + 0.6 + 0.3))
    assert list(group.table([0.5, 2 - 1e-12]).survival) == pytest.approx([1, 0.6])


@pytest.mark.parametrize(("events", "median"), [([1, 1, 1, 1], 3), ([1, 1, 0, 0], 2), ([1, 0, 0, 0], None)])
def test_the_median_is_the_midpoint_of_a_rest_at_one_half(events, median):
    assert only([1, 2, 4, 8], events).median == median


@pytest.mark.parametrize(
    ("options", "group", "survival", "se", "lower", "medians", "rmst"),
    [  # summary(f, times = c(12, 120), rmean = 240), for f <- survfit(Surv(etime, died) ~ sex, d)
        ({"by": "sex"}, "M", [0.85372106, 0.40554695], [0.012887833, 0.019385573], [0.8288314, 0.36927747],
         (93, 82, 102), [111.948514, 3.36210482]),
        # survfit(Surv(entry, etime, died) ~ 1, d, weights = count)
        ({"entry": "entry", "weights": "count"}, "all", [0.63951218, 0.2828623], [0.015733902, 0.009990829],
         [0.609406, 0.26394305], (43, 35, 49), [80.14988869, 2.26613726]),
        # The same with weights = weight, id = id, robust = TRUE. R's error of the mean is never the robust one.
        ({"entry": "entry", "weights": "weight"}, "all", [0.63963411, 0.2908594], [0.023781427, 0.01466454],
         [0.59468114, 0.26349189], (43, 32, 55), [81.0757888]),
        # survfit(Surv(etime, died) ~ 1, d, stype = 2, ctype = 1)
        ({"estimator": "fleming-harrington"}, "all", [0.87843117, 0.44890427], [0.0087672625, 0.014454671],
         [0.86141463, 0.4214491], (104, 98, 113), [119.7099703]),
    ],
)  # fmt: skip
def test_agrees_with_r(options, group, survival, se, lower, medians, rmst):
    found = survival_curves(mgus(), "etime", "died", rmst=240, **options).groups[group]
    np.testing.assert_allclose(found.table([12, 120])[["survival", "se", "lower"]].T, [survival, se, lower], rtol=1e-6)
    assert (found.median, *found.median_limits) == medians
    assert [found.rmst.estimate, found.rmst.se][: len(rmst)] == pytest.approx(rmst)


@quick
@given(follow_ups())
def test_robust_errors_equal_those_from_nudging_each_weight(people):
    time, event, entry, _ = people
    weights = np.random.default_rng(0).uniform(0.5, 3, len(time))

    def estimates(own):
        curve = LifeTable(time, event, entry=entry, weights=own).steps
        return np.append(curve.survival, curve.restricted_mean(9))

    slopes = [(estimates(weights * (1 + nudge)) - estimates(weights)) / 1e-7 for nudge in 1e-7 * np.eye(len(time))]
    table = LifeTable(time, event, entry=entry, weights=weights)
    errors = np.append(table.curve(robust=True).se, table.restricted_mean_se(9, robust=True))
    np.testing.assert_allclose(errors, np.linalg.norm(slopes, axis=0), atol=1e-5)


def test_a_group_without_events_stays_at_one():
    people = pd.DataFrame({"t": [1, 2, 3], "d": [1, 0, 0], "arm": ["a", "a", "b"]})
    for robust in (False, True):
        group = survival_curves(people, "t", "d", by="arm", rmst=2, robust=robust).groups["b"]
        assert (group.median, group.rmst.estimate, group.rmst.se, group.table([2]).survival[0]) == (None, 2, 0, 1)


@pytest.mark.parametrize(
    ("options", "words"),
    [({"rmst": 0}, "above zero"), ({"by": "id"}, "1,384 groups"), ({"estimator": "other"}, "product-limit or")],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(InputError, match=words):
        survival_curves(mgus(), "etime", "died", **options)


def test_no_events_and_impossible_times_are_refused():
    with pytest.raises(InputError, match="no events"):
        only([1, 2], [0, 0])
    with pytest.raises(InputError, match="zero or more"):
        only([1, 2], [1, 0]).table([np.nan])


def test_a_risk_set_that_empties_early_is_named_and_the_curve_can_start_later():
    people = pd.DataFrame({"entry": [0, 2, 2, 2, 2], "time": [1, 3, 4, 5, 5], "event": [1, 1, 1, 0, 0]})
    whole, later = (survival_curves(people, "time", "event", entry="entry", given=at) for at in (None, 2))
    assert "falls to zero at 1" in whole.notes[0] and "zero" not in " ".join(later.notes)
    assert later.groups["all"].curve.at([2, 3, 4]) == pytest.approx([1, 0.75, 0.5])
    assert not survival_curves(people[:3], "time", "event").notes
