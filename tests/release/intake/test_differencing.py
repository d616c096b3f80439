"""A filter may not single out a few people by its difference from an earlier release's."""

import numpy as np
import pytest

from tests.desk import TRIAL, Desk, failures, finding, trial
from tests.release.intake.test_intervals import in_tenths

# Three people are in ward 1 and six in ward 2. Wards 3 and 5 have a crowd each, and ward 4 has one person.
WARDS = np.repeat([1, 2, 3, 4, 5, 0], [3, 6, 20, 1, 20, 1450])
PEOPLE = trial().assign(ward=WARDS)


def asked(desk, where, people=PEOPLE, **more):
    return TRIAL | {"file": desk.save("wards.csv", people), "where": where} | more


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """Everyone has left once, and all but wards 3 and 4 once more."""
    desk = Desk(tmp_path_factory.mktemp("filters"))
    for where in None, "ward < 3 or ward > 4":
        assert desk.release(cohort=asked(desk, where)).verdict == "released"
    return desk


@pytest.mark.parametrize(
    ("where", "few"),
    [
        ("ward != 1", 3),
        ("ward != 3", 1),  # Wider than the second.
        ("ward < 4", 1),  # Ward 4 alone is missing from both this and the second.
        ("ward != 2", None),
        ("ward != 5", None),
        ("age >= 0", None),
        (None, None),
    ],
)
def test_by_how_many_a_filter_differs(desk, where, few):
    found = finding(desk.check(cohort=asked(desk, where)), "filters")
    assert found["status"] == ("fail" if few else "pass") and found["figures"].get("smallest") == few


def test_no_change_of_file_or_design_hides_it(desk):
    renamed = PEOPLE.assign(id="x" + PEOPLE.id)
    padded = PEOPLE.assign(age=PEOPLE.age.mask(PEOPLE.ward == 2))
    for cohort in [
        lambda: asked(desk, "ward != 1", renamed),
        lambda: asked(desk, "ward < 1 or ward > 2", padded),
        lambda: asked(desk, "ward != 1", in_tenths(PEOPLE), entry="start", intervals=True),
        lambda: asked(desk, "unit != 3", PEOPLE.rename(columns={"ward": "unit"})),
        lambda: asked(desk, "not missing(ward)", recode={"ward": {"1": None}}),
    ]:
        assert "filters" in failures(desk.check(cohort=cohort()))
    auto = desk.check(cohort=asked(desk, "ward != 1"), design={"kind": "pooled", "auto": True})
    assert "Use the cohort.where of" in failures(auto)["filters"]


def test_a_withdrawal_or_a_correction_still_leaves(desk):
    corrected = PEOPLE.assign(ward=PEOPLE.ward.mask(PEOPLE.index == 100, 3))
    for where, people in ("ward < 3 or ward > 4", corrected), (None, PEOPLE.drop(100)), ("ward != 5", PEOPLE.drop(100)):
        result = desk.check(cohort=asked(desk, where, people), disclosure={"max_reconstructed": 0})
        assert result["verdict"] == "passed" and result["reuses"]


def test_a_first_release_has_nothing_to_differ_from(quiet_desk):
    assert "filters" not in {one["rule"] for one in quiet_desk.check(cohort=asked(quiet_desk, "ward != 1"))["findings"]}
