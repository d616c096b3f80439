import numpy as np
import pandas as pd
import pytest

from estimators import FitError, InputError, cox_regression, fine_gray_regression
from estimators.models.fine_gray import fit_fine_gray
from tests.estimators.cases import assert_agrees, mgus

MODEL = ("etime", "cause", ["age", "sex"])
CRR = [-0.017338153, -0.26003824], [0.0057371032, 0.18568103]  # cmprsk::crr(d$etime, d$cause, cbind(age, sex == "M"))


def test_agrees_with_crr():
    assert_agrees(fine_gray_regression(mgus(), *MODEL, event_value=1).fit, *CRR)


def test_causes_may_be_words():
    people = mgus().assign(cause=lambda d: d.cause.map({0: "alive", 1: "progressed", 2: "died"}))
    assert_agrees(fine_gray_regression(people, *MODEL, event_value="progressed", censor_value="alive").fit, *CRR)
    with pytest.raises(InputError, match="no level '0'"):
        fine_gray_regression(people, *MODEL, event_value="progressed")


def test_delayed_entry_agrees_with_r():
    # g <- finegray(Surv(entry, etime + id / 1e4, factor(cause)) ~ age + sex + id, d, etype = 1, id = id)
    # coxph(Surv(fgstart, fgstop, fgstatus) ~ age + sex, g, weights = fgwt, cluster = id, ties = "breslow")
    fit = fine_gray_regression(mgus().eval("etime = etime + id / 1e4"), *MODEL, event_value=1, entry="entry").fit
    assert_agrees(fit, [-0.026585953, -0.3741861], [0.0058746664, 0.19286842])


def test_a_weight_is_a_cluster_of_copies():
    people = mgus()
    copies = fine_gray_regression(people.loc[people.index.repeat(people["count"])], *MODEL, event_value=1, cluster="id")
    assert_agrees(
        fine_gray_regression(people, *MODEL, event_value=1, weights="count").fit, copies.fit.coef, copies.fit.se
    )


def test_without_competing_events_it_is_cox():
    people = mgus().query("cause != 2")
    result, cox = (
        fine_gray_regression(people, *MODEL, event_value=1),
        cox_regression(people, *MODEL, ties="breslow", robust=True),
    )
    assert_agrees(result.fit, cox.fit.coef, cox.fit.se)
    assert "Nobody has a competing event" in result.notes[0]


@pytest.mark.parametrize(("event_value", "words"), [(None, "give event_value"), (0, "cannot share a code")])
def test_the_codes_must_be_clear(event_value, words):
    with pytest.raises(InputError, match=words):
        fine_gray_regression(mgus(), *MODEL, event_value=event_value)


def test_impossible_histories_are_refused():
    with pytest.raises(InputError, match="both the event and a competing"):
        fit_fine_gray(np.ones(2), np.ones(2, bool), np.ones(2, bool), np.eye(2), "ab")
    gap = pd.DataFrame({"entry": [0, 2, 2], "t": [1, 3, 4], "cause": [2, 1, 0], "x": [0, 1, 2]})
    with pytest.raises(FitError, match="before some others enter"):
        fine_gray_regression(gap, "t", "cause", "x", event_value=1, entry="entry")
