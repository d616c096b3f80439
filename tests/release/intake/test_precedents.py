"""Earlier releases of the same people, through the whole engine."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.desk import POOLS, ROW_DESIGNS, TRIAL, Desk, failures, finding, trial

NOBODY = {"max_reconstructed": 0}
FIVES = POOLS | {"pool_size": 5}


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("history"))
    return desk, desk.release(disclosure=NOBODY, rules={"signoff": {"roles": ["reviewer"]}}).release_id


def test_a_repeat_adds_nothing(released):
    result = released[0].check(disclosure=NOBODY)
    assert not failures(result) and result["related"] == [released[1]]


@pytest.mark.parametrize("design", [FIVES, POOLS | {"order": "random", "controls": 20}, ROW_DESIGNS["case-cohort"]])
def test_a_pending_release_counts_under_any_file_name(released, design):
    desk, release_id = released
    cohort = TRIAL | {"file": desk.save("renamed.csv", trial().iloc[::-1])}
    assert release_id in failures(desk.check(cohort=cohort, design=design, disclosure=NOBODY))["max_reconstructed"]


def test_other_columns_or_other_people_are_free(released):
    desk = released[0]
    assert not failures(desk.check(cohort=TRIAL | {"covariates": ["sex"]}, design=FIVES, disclosure=NOBODY))
    strangers = desk.check(
        cohort=TRIAL | {"file": desk.save("others.csv", trial(seed=5))}, design=FIVES, disclosure=NOBODY
    )
    assert not failures(strangers) and not strangers["related"]


def test_columns_released_apart_on_the_same_pools_count_together(desk):
    people = trial().assign(a=lambda rows: rows.assay.round(2), b=lambda rows: rows.assay.to_numpy()[::-1].round(2))
    cohort = TRIAL | {"file": desk.save("both.csv", people)}
    pairs = {"design": POOLS | {"pool_size": 2}, "disclosure": {"min_pool_size": 2, "max_unpooled_share": 0.1}}
    second = cohort | {"covariates": ["b", "sex"]}
    assert not failures(desk.check(cohort=second, **pairs))
    assert desk.release(cohort=cohort | {"covariates": ["a", "arm"]}, **pairs).verdict == "released"
    assert "same pools" in failures(desk.check(cohort=second, **pairs))["max_unpooled_share"]
    hidden = second | {"file": desk.save("only-b.csv", people.drop(columns="a"))}
    assert "must still have" in failures(desk.check(cohort=hidden, **pairs))["max_unpooled_share"]


def test_rows_that_could_be_joined_to_earlier_rows_get_a_caution(desk):
    rows = {"design": ROW_DESIGNS["case-cohort"], "disclosure": {"k_anonymity": 5}}
    assert (
        finding(desk.release(cohort=TRIAL | {"covariates": ["arm"]}, **rows).to_dict(), "k_anonymity")["status"]
        == "pass"
    )
    assert finding(desk.check(cohort=TRIAL | {"covariates": ["sex"]}, **rows), "k_anonymity")["status"] == "warn"


def test_two_releases_at_one_moment_do_not_miss_each_other(desk):
    with ThreadPoolExecutor(2) as threads:
        verdicts = threads.map(lambda design: desk.release(design=design, disclosure=NOBODY).verdict, [POOLS, FIVES])
    assert sorted(verdicts) == ["refused", "released"]
