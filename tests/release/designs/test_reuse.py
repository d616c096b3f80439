"""A request for an earlier release's people, but for a few, gets that release's sample."""

import numpy as np
import pandas as pd
import pytest

from estimators.core.errors import InputError
from release import analyze_releases
from release.designs import known_answers
from release.site.keyed import Key
from tests.desk import POOLS, ROW_DESIGNS, TRIAL, Desk, failures, pdf_text, trial

PEOPLE = trial()
SMALL = POOLS | {"controls": 3}
STRICT = {"max_reconstructed": 0, "max_forced_share": 0.05, "max_lone_share": 0.001, "max_dated_share": 0.35}
ASKED = {"design": SMALL, "disclosure": STRICT, "utility": {"max_curve_error": 0.04}}


def rows(decision):
    """Each row of the extract, by who is in it."""
    extract, members = pd.read_csv(decision.out / "extract.csv"), pd.read_csv(decision.dossier / "members.csv")
    who = members.groupby(["pool_id", "slot"]).id.agg(frozenset).rename("who")
    return extract.join(who, on=["pool_id", "slot"]).set_index("who")


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("reuse"))
    return desk, desk.release(**ASKED)


def test_withdrawn_people_take_their_rows_with_them_and_nothing_else_changes(released):
    desk, first = released
    gone = set(PEOPLE.id[::25])
    second = desk.release(cohort=TRIAL | {"file": desk.save("fewer.csv", PEOPLE[~PEOPLE.id.isin(gone)])}, **ASKED)
    before, after = rows(first), rows(second)
    whole = before[[not who & gone for who in before.index]]
    whole = whole[whole.groupby("pool_id").case.transform("max") == 1]
    pd.testing.assert_frame_equal(after, whole[whole.groupby("pool_id").case.transform("size") > 1])
    assert second.to_dict()["reuses"] == first.release_id and second.to_dict()["flow"]["cases_left_out"]
    with pytest.raises(InputError, match="same"):
        analyze_releases([first.out, second.out], trust=desk.home.anchor)


CHANGES = {
    "a new column with gaps": (PEOPLE.assign(sex=PEOPLE.sex.mask(PEOPLE.index % 100 == 0)), ["arm", "age", "sex"]),
    "a few more people": (pd.concat([PEOPLE, trial(20, 3).assign(id=lambda new: new.id + "b")]), ["arm", "age"]),
    "corrected outcomes": (PEOPLE.assign(exit=PEOPLE.exit + 40 * (PEOPLE.index % 100 == 0)), ["arm", "age"]),
    "corrected values": (PEOPLE.assign(age=PEOPLE.age + 3 * (PEOPLE.index % 100 == 0)), ["arm", "age"]),
}


@pytest.mark.parametrize(("people", "covariates"), CHANGES.values(), ids=CHANGES)
def test_an_honest_second_request_leaves_and_differs_in_no_row(released, people, covariates):
    desk, first = released
    second = desk.release(cohort=TRIAL | {"file": desk.save("changed.csv", people), "covariates": covariates}, **ASKED)
    before, after = rows(first), rows(second)
    assert len(after) > 0.85 * len(before)
    pd.testing.assert_frame_equal(after[before.columns], before.loc[after.index])


def test_corrected_values_in_the_same_rows_are_refused(released):
    desk = released[0]
    cohort = TRIAL | {"file": desk.save("corrected.csv", CHANGES["corrected values"][0])}
    brought = desk.bring(*desk.build(cohort=cohort, design=SMALL))
    assert "another value" in failures(desk.check(cohort=cohort, extract=brought, **ASKED))["max_lone_share"]


def test_the_first_request_still_gives_the_first_bytes(released):
    desk, first = released
    assert (desk.release(**ASKED).out / "extract.csv").read_bytes() == (first.out / "extract.csv").read_bytes()


@pytest.mark.parametrize("name", ROW_DESIGNS)
@pytest.mark.slow
def test_a_row_level_sample_is_not_drawn_again(desk, name):
    first = desk.release(design=ROW_DESIGNS[name])
    before = set(pd.read_csv(first.dossier / "members.csv").id)
    gone = set(PEOPLE.id[::60])
    cohort = TRIAL | {"file": desk.save("fewer.csv", PEOPLE[~PEOPLE.id.isin(gone)])}
    second = desk.release(cohort=cohort, design=ROW_DESIGNS[name], utility={"max_shift": 3, "max_curve_error": 0.05})
    after = set(pd.read_csv(second.dossier / "members.csv").id)
    assert after <= before - gone and len(after) > 0.95 * len(before)


def test_checks_are_counted_until_the_next_release(desk):
    desk.check(cohort=TRIAL | {"file": desk.save("others.csv", trial(seed=4))})
    desk.check(cohort=TRIAL | {"file": desk.save("less.csv", PEOPLE[1:])})
    desk.check(cohort=TRIAL | {"file": desk.save("renumbered.csv", PEOPLE.assign(id=PEOPLE.id + "x"))})
    assert desk.release(disclosure={"min_cell": 10**6}).to_dict()["earlier_checks"] == 2
    decision = desk.release()
    assert [decision.to_dict()[f"earlier_{what}"] for what in ("checks", "refusals", "draws")] == [2, 1, 2]
    assert "2 earlier checks and 1 refusal" in pdf_text(decision.dossier / "report.pdf")
    assert "earlier check" not in pdf_text(decision.out / "report.pdf")
    assert desk.check()["earlier_checks"] == 0


def test_another_stream_of_random_numbers_builds_nothing(quiet_desk, monkeypatch):
    monkeypatch.setattr(Key, "generator", lambda key: np.random.Generator(np.random.PCG64DXSM(list(key.secret))))
    known_answers.require_known_answers.cache_clear()
    with pytest.raises(InputError, match="second sample"):
        quiet_desk.check()
