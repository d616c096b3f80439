"""The rules on what a recipient can work out from the values. Each refuses, passes, and has a cure that works."""

import numpy as np
import pandas as pd
import pytest

from audit.risk import lone
from tests import cohorts
from tests.desk import POOLS, ROW_DESIGNS, TRIAL, WILMS, Desk, failures, finding, trial

LONE, DATED = {"max_lone_share": 0.001}, {"max_dated_share": 0.35}


def registry(size=12_000, seed=0, days=3000):
    rng = np.random.default_rng(seed)
    age, bmi, flag = rng.uniform(30, 80, size).round(1), rng.normal(27, 4, size).round(1), rng.random(size) < 0.04
    onset, end = rng.exponential(12 * days, size), rng.uniform(days / 2, days, size)
    return pd.DataFrame(
        {
            "id": np.arange(size) * 7919 % size,
            "exit": np.ceil(np.minimum(onset, end)),
            "died": (onset < end) * 1,
            "age": age,
            "bmi": bmi,
            "years": age.astype(int),
            "male": rng.integers(0, 2, size),
            "flag": flag * 1,
            "ward": np.where(flag, "a", rng.choice(["b", "c"], size)),
            "dose": flag * bmi * 3.1,
            "centred": flag * bmi * 3.1 - 5,
            "titre": np.where(flag, bmi * 1000, rng.uniform(0, 0.01, size)),
            "packed": 20 * flag * (age * 10 - 299).round() + np.arange(size) % 5,
            "age_unless": age * ~flag,
            "corrected": 2 * age + flag * bmi,
            "men": rng.integers(0, 2, size) * (50 + bmi + age / 1000),
        }
    )


@pytest.fixture(scope="module")
def large(quiet_desk):
    return TRIAL | {"file": quiet_desk.save("registry.csv", registry())}


LONE_COLUMNS = {
    "an interaction": ["flag*age"],
    "a reference level": ["ward*age"],
    "made beforehand": ["male", "dose"],
    "centred": ["centred"],
    "over a faint background": ["titre"],
    "in the high digits": ["packed"],
    "the rest of another column": ["age", "age_unless"],
    "the difference of two columns": ["male", "age", "corrected"],
    "half the people, with no flag": ["men"],
    "a common flag and two values": ["male*age", "male*bmi"],
}


def test_the_search_for_lone_members_finds_the_same_in_parts(quiet_desk, large, monkeypatch):
    asked = {"cohort": large | {"covariates": LONE_COLUMNS["the difference of two columns"]}, "disclosure": LONE}
    whole = failures(quiet_desk.check(**asked))["max_lone_share"]
    monkeypatch.setattr(lone, "AT_ONCE", 97)
    assert failures(quiet_desk.check(**asked))["max_lone_share"] == whole


@pytest.mark.parametrize("covariates", LONE_COLUMNS.values(), ids=LONE_COLUMNS)
def test_one_member_alone_makes_up_a_sum(quiet_desk, large, covariates):
    result = quiet_desk.check(cohort=large | {"covariates": covariates}, disclosure=LONE)
    assert set(failures(result)) == {"max_lone_share"}
    assert covariates[-1].replace("*", ":").split(":")[-1] in finding(result, "max_lone_share")["cure"]


@pytest.mark.parametrize(
    ("covariates", "design"),
    [
        (["male*years"], {}),
        (["age", "bmi", "flag"], {}),
        (["age", "age^2", "log(bmi)"], {}),
        (["flag*age"], {"band": {"age": 5}}),
        (["flag*age"], {"round": {"flag:age": 10}}),
        (["dose"], {"round": {"dose": 50}}),
    ],
)
def test_sums_that_show_nobody_alone_and_the_cures(quiet_desk, large, covariates, design):
    assert not failures(
        quiet_desk.check(cohort=large | {"covariates": covariates}, design=POOLS | design, disclosure=LONE)
    )


def test_the_count_of_lone_members_is_the_plain_one(quiet_desk, large):
    request = {"cohort": large | {"covariates": ["flag*age"]}, "disclosure": LONE}
    people, members = registry().set_index("id"), quiet_desk.build(**request)[1]
    flagged = members.join(people, on="id").query("flag == 1")
    alone = flagged[flagged.groupby(["pool_id", "slot"]).id.transform("size") == 1]
    rare = alone[alone.age.map(people.query("flag == 1").age.value_counts()) < 6]
    assert finding(quiet_desk.check(**request), "max_lone_share")["figures"]["people"] == rare.id.nunique()


def test_a_lone_member_shown_by_two_releases_together(desk):
    cohort = TRIAL | {"file": desk.save("registry.csv", registry())}
    second = {"cohort": cohort | {"covariates": ["corrected"]}, "disclosure": LONE}
    assert not failures(desk.check(**second))
    first = desk.release(cohort=cohort | {"covariates": ["age"]}, disclosure=LONE)
    assert first.release_id in failures(desk.check(**second))["max_lone_share"]


@pytest.fixture(scope="module")
def brief(quiet_desk):
    people = registry(20_000, days=200)
    return people.set_index("id"), TRIAL | {"file": quiet_desk.save("brief.csv", people), "covariates": ["male"]}


@pytest.mark.parametrize("clue", ["", "risk_set", "pool_id", "the order of the rows"])
def test_pools_that_carry_the_true_order(quiet_desk, brief, clue):
    (people, cohort), (extract, members) = brief, quiet_desk.build(cohort=brief[1])
    first = members.query("slot == 0").join(people, on="id").groupby("pool_id").exit.min()
    if clue == "risk_set":
        counted = first.map(lambda at: (people.exit > at).sum())
        extract["risk_set"] = extract.pool_id.map(counted).where(extract.slot == 0)
    elif clue == "pool_id":
        names = "P" + (-first).rank(method="first").astype(int).astype(str)
        extract, members = (table.assign(pool_id=table.pool_id.map(names)) for table in (extract, members))
    elif clue:
        extract = extract.iloc[np.argsort(extract.pool_id.map(first), kind="stable")]
    found = failures(quiet_desk.check(cohort=cohort, extract=quiet_desk.bring(extract, members), disclosure=DATED))
    assert set(found) == ({"max_dated_share"} if clue else set())
    assert not clue or f"Going by {clue}," in found["max_dated_share"]


@pytest.mark.parametrize("in_order", [False, True])
def test_rows_that_are_sorted_by_the_true_time(quiet_desk, brief, in_order):
    request = {"cohort": brief[1], "design": ROW_DESIGNS["case-cohort"], "disclosure": DATED}
    extract, members = quiet_desk.build(**request)
    if in_order:
        extract = extract.iloc[np.argsort(extract.person.map(members.set_index("person").id).map(brief[0].exit))]
    found = failures(quiet_desk.check(**request, extract=quiet_desk.bring(extract, members)))
    assert set(found) == ({"max_dated_share"} if in_order else set())


def disguises():
    def blur(rows):
        noise = np.random.default_rng(0).normal(1, 0.005, (len(rows), 3))
        return rows.assign(**(rows[["time", "age", "assay"]] * noise))

    return {
        "a week later": lambda rows: rows.assign(time=rows.time + 7),
        "other times": lambda rows: rows.assign(time=rows.time.to_numpy()[::-1]),
        "another unit": lambda rows: rows.assign(assay=rows.assay * 10, age=rows.age + 1),
        "all blurred": blur,
        "a tenth of them, a week later": lambda rows: pd.concat([rows[:150].assign(time=rows.time + 7), strangers()]),
    }


def strangers(seed=9):
    return trial(seed=seed).rename(columns={"exit": "time", "died": "event"})[["time", "event", "arm", "age", "assay"]]


@pytest.mark.parametrize("disguise", [None, *disguises().values()], ids=["other people", *disguises()])
def test_real_rows_called_synthetic(quiet_desk, disguise):
    rows = disguise(strangers(0)) if disguise else strangers()
    result = quiet_desk.check(
        cohort=TRIAL | {"covariates": ["arm", "age", "assay"]},
        design={"kind": "synthetic"},
        extract=quiet_desk.bring(rows, None),
        disclosure={"max_copied_share": 0.01},
    )
    assert ("max_copied_share" in failures(result)) == bool(disguise)


def test_chance_matches_are_no_copies(quiet_desk):
    request = {"design": {"kind": "synthetic"}, "disclosure": {"max_copied_share": 0.01}}
    assert not failures(quiet_desk.check(cohort=WILMS | {"covariates": ["histol", "stage"]}, **request))


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    """A site that has released stage, weight and height, in a file that no longer has them."""
    desk, rng, people = Desk(tmp_path_factory.mktemp("derived")), np.random.default_rng(0), cohorts.nwtco()
    height = rng.normal(1.7, 0.1, len(people)).round(2)
    weight = (height**2 * rng.lognormal(3.25, 0.17, len(people))).round()
    people = people.assign(height=height, weight=weight, bmi=weight / height**2)
    cohort = WILMS | {"file": desk.save("then.csv", people), "covariates": ["stage", "weight", "height"]}
    desk.release(cohort=cohort, disclosure={"max_reconstructed": 0})
    people = people.assign(
        late=(people.stage >= 3) * 1,
        obese=(people.bmi >= 30) * 1,
        tall_and_late=(height > 1.7) * (people.stage >= 3) * 1,
        score=people.stage * 20 + weight,
        waist=(weight + rng.normal(0, 9, len(people))).round(),
    )
    return desk, WILMS | {
        "file": desk.save("now.csv", people.drop(columns=["stage", "weight", "height"])),
        "categorical": [],
    }


@pytest.mark.parametrize("column", ["late", "bmi", "obese", "tall_and_late", "score", "waist", "age", "histol"])
def test_a_column_made_from_those_that_left(measured, column):
    desk, cohort = measured
    request = {"cohort": cohort | {"covariates": [column]}, "disclosure": {"max_reconstructed": 0}}
    found = failures(desk.check(**request, design=POOLS | {"pool_size": 5}))
    if column in ("waist", "age", "histol"):
        assert not found
    else:
        assert f"and {column} follow from one another" in found["max_reconstructed"]
        assert "pool_size: 4, controls: 5" in found["max_reconstructed"] and not failures(desk.check(**request))


def test_whole_numbers_across_releases(desk):
    request = {"cohort": WILMS | {"covariates": ["histol"]}, "disclosure": {"max_forced_share": 0.05}}
    first = desk.release(**request)
    regrouped = POOLS | {"order": "random"}
    assert first.release_id in failures(desk.check(**request, design=regrouped))["max_forced_share"]
    assert not failures(desk.check(**request))
    assert not failures(desk.check(**request | {"cohort": WILMS | {"covariates": ["stage"]}}, design=regrouped))


@pytest.mark.parametrize(("copies", "refused"), [(2, True), (5, True), (25, False)])
def test_a_few_equal_records_are_no_crowd(quiet_desk, copies, refused):
    people = trial().assign(assay=lambda rows: rows.assay.to_numpy()[np.arange(1500) // copies])
    result = quiet_desk.check(
        cohort=TRIAL | {"file": quiet_desk.save("equals.csv", people), "covariates": ["assay"]},
        design=POOLS | {"pool_size": 2},
        disclosure={"min_pool_size": 2, "max_unpooled_share": 0.05},
    )
    assert ("max_unpooled_share" in failures(result)) == refused


def test_a_short_list_of_quasi_identifiers_is_a_caution(quiet_desk):
    request = {"design": ROW_DESIGNS["case-cohort"], "disclosure": {"k_anonymity": 5}}
    cohort = TRIAL | {"covariates": ["arm", "assay"], "quasi_identifiers": ["arm"]}
    found = finding(quiet_desk.check(cohort=cohort, **request), "k_anonymity")
    assert found["status"] == "warn" and "knew assay" in found["seen"] and found["figures"]["smallest_all_columns"] == 1
    enough = quiet_desk.check(cohort=cohort | {"covariates": ["arm", "sex"]}, **request)
    assert finding(enough, "k_anonymity")["status"] == "pass"


def test_conclusions_names_each_term_whose_reading_changes(quiet_desk):
    rng, people = np.random.default_rng(1), trial()
    weak = {f"x{number}": (rng.random(1500) < 0.5 + 0.07 * people.died * (number % 2)) * 1 for number in range(12)}
    cohort = TRIAL | {"file": quiet_desk.save("weak.csv", people.assign(**weak)), "covariates": list(weak)}
    result = quiet_desk.check(cohort=cohort, design=POOLS | {"controls": 1})

    def reading(fit):
        return np.sign(fit["coef"]), abs(fit["coef"]) > 1.96 * fit["se"]

    changed = {
        name for name, term in result["utility"]["terms"].items() if reading(term["local"]) != reading(term["extract"])
    }
    found = finding(result, "conclusions")
    assert changed and found["status"] == "warn" and result["verdict"] == "passed"
    assert {word.strip(".,") for word in found["seen"].split()} & set(weak) == changed
    assert finding(quiet_desk.check(), "conclusions")["status"] == "pass"
