import numpy as np
import pytest

from tests.desk import POOLS, ROW_DESIGNS, TRIAL, failures, finding, trial

PEOPLE = trial().set_index("id")
SAMPLE = ROW_DESIGNS["case-cohort"]
SHIFTS = {
    "sound": (lambda size: 1 + np.arange(size) * 7 % 30, True),
    "none": (np.zeros, False),
    "fixed": (lambda size: np.full(size, 10), False),
    "barely varied": (lambda size: 10 + np.arange(size) % 2, False),
    "fixed but for a few": (lambda size: np.where(np.arange(size) % 8, 1, 30), False),
    "one too late": (lambda size: np.append(31, 1 + np.arange(size - 1) * 7 % 30), False),
    "one early": (lambda size: np.append(-3, 1 + np.arange(size - 1) * 7 % 30), False),
}


@pytest.mark.parametrize(("shift", "sound"), SHIFTS.values(), ids=SHIFTS)
def test_perturbation_of_pools(quiet_desk, shift, sound):
    extract, members = quiet_desk.build()
    cases = members[members.slot == 0]
    first = cases.id.map(PEOPLE.exit).groupby(cases.pool_id).min()
    extract["time"] = extract.pool_id.map(first + shift(len(first))).where(extract.slot == 0)
    extract["risk_set"] = extract.pool_id.map(first.map(lambda at: (PEOPLE.exit > at).sum())).where(extract.slot == 0)
    result = quiet_desk.check(extract=quiet_desk.bring(extract, members))
    assert set(failures(result)) == (set() if sound else {"perturbation_days"})


def test_a_true_entry_is_refused(quiet_desk):
    request = {"cohort": TRIAL | {"entry": "entry"}, "design": SAMPLE}
    extract, members = quiet_desk.build(**request)
    extract["entry"] = extract.person.map(members.set_index("person").id).map(PEOPLE.entry)
    result = quiet_desk.check(**request, extract=quiet_desk.bring(extract, members))
    assert failures(result)["perturbation_days"].startswith("entry is 0 to 0 days")


def test_a_covariate_that_repeats_the_entry_must_be_coarsened(quiet_desk):
    cohort = TRIAL | {"entry": "entry", "covariates": ["arm", "entry2"]}
    cohort["file"] = quiet_desk.save("twice.csv", trial().assign(entry2=lambda rows: rows.entry - 200))
    assert "true entry" in failures(quiet_desk.check(cohort=cohort, design=SAMPLE))["perturbation_days"]
    assert not failures(quiet_desk.check(cohort=cohort, design=SAMPLE | {"band": {"entry2": 100}}))


@pytest.mark.parametrize(
    ("days_each", "unit", "status", "words"),
    [
        (1, "days", "pass", ""),
        (7, "weeks", "pass", ""),
        (30.4375, "months", "warn", "hides little"),
        (365.25, "years", "fail", "steps of 365.2 days"),
        (1, "years", "fail", "no life could hold"),
        (1, "months", "fail", "no life could hold"),
        (2, "months", "fail", "steps of 30.44 days"),
        (40, "years", "fail", "steps of 365.2 days"),
    ],
)
def test_a_unit_in_which_the_noise_means_nothing(quiet_desk, days_each, unit, status, words):
    people = trial().assign(exit=lambda rows: np.ceil(rows.exit / days_each))
    people.loc[:2, "exit"] += 0.01  # A few finer values do not hide the step.
    cohort = TRIAL | {"file": quiet_desk.save("units.csv", people), "time_unit": unit}
    found = finding(quiet_desk.check(cohort=cohort), "perturbation_days")
    assert found["status"] == status and words in found["seen"]


@pytest.mark.parametrize("design", [POOLS, SAMPLE], ids=["pooled", "rows"])
def test_two_ages_that_give_the_time_between_them(quiet_desk, design):
    people = trial().assign(age_at_exit=lambda rows: rows.age + rows.exit / 365.25)
    cohort = TRIAL | {"file": quiet_desk.save("ages.csv", people), "covariates": ["arm", "age", "age_at_exit"]}
    assert "from age, age_at_exit" in failures(quiet_desk.check(cohort=cohort, design=design))["perturbation_days"]
    assert "perturbation_days" not in failures(
        quiet_desk.check(cohort=cohort, design=design | {"band": {"age_at_exit": 5}})
    )


def renamed(extract, members, names):
    names = dict(zip(members.person, names, strict=True))
    return extract.assign(person=extract.person.map(names)), members.assign(person=members.person.map(names))


LABELS = {
    "serial numbers": (lambda rows, who: renamed(rows, who, range(1, len(who) + 1)), None),
    "the ids": (lambda rows, who: renamed(rows, who, who.id), "own identifiers"),
    "the ids' digits": (lambda rows, who: renamed(rows, who, "P" + who.id.str[3:]), "own identifiers"),
    "numbered by id": (lambda rows, who: renamed(rows, who, 10**6 + who.id.rank().astype(int)), "pseudonyms are in"),
    "sorted by id": (lambda rows, who: (rows.iloc[np.argsort(who.id)], who), "rows are in"),
    "addresses": (lambda rows, who: renamed(rows, who, who.person + "@example.org"), "e-mail"),
}


@pytest.mark.parametrize(("change", "complaint"), LABELS.values(), ids=LABELS)
def test_labels_and_order(quiet_desk, change, complaint):
    brought = quiet_desk.bring(*change(*quiet_desk.build(design=SAMPLE)))
    found = failures(quiet_desk.check(design=SAMPLE, extract=brought))
    assert complaint in found["identifiers"] if complaint else not found


@pytest.mark.parametrize("design", [POOLS, SAMPLE], ids=["pooled", "rows"])
def test_an_identifier_as_a_covariate_is_refused(quiet_desk, design):
    people = trial().assign(serial=np.arange(1500), postcode=np.tile(["LS1 4AP", "M1 1AE"], 750))
    cohort = TRIAL | {"file": quiet_desk.save("named.csv", people), "id": "serial"}
    for column in ("serial", "postcode"):
        result = quiet_desk.check(cohort=cohort | {"covariates": ["arm", column]}, design=design)
        assert failures(result)["identifiers"].startswith(column)


def test_the_identifier_under_another_name_is_refused(quiet_desk):
    people = trial().assign(k=np.arange(1500) * 3 + 7)
    cohort = TRIAL | {"file": quiet_desk.save("keyed.csv", people), "covariates": ["arm", "k"]}
    assert "made from it" in failures(quiet_desk.check(cohort=cohort, design=SAMPLE))["identifiers"]
    assert not failures(quiet_desk.check(cohort=TRIAL | {"covariates": ["arm", "assay"]}, design=SAMPLE))


@pytest.mark.parametrize("design", [POOLS | {"controls": 20}, {"kind": "ncc", "controls": 20}], ids=["pooled", "ncc"])
def test_serial_labels_may_meet_serial_ids_by_chance(quiet_desk, design):
    cohort = TRIAL | {"file": quiet_desk.save("serial.csv", trial(800).assign(id=np.arange(1, 801), died=1))}
    assert not failures(quiet_desk.check(cohort=cohort, design=design))


@pytest.mark.parametrize(("column", "complaint"), [("exit", "true times"), ("id", "own identifiers")])
def test_pools_named_after_their_first_case_are_refused(quiet_desk, column, complaint):
    extract, members = quiet_desk.build()
    first = members[members.slot == 0].join(PEOPLE, on="id").sort_values("exit").groupby("pool_id").first()
    names = first.id if column == "id" else first.exit.astype(str) + "_" + first.index.astype(str)
    brought = quiet_desk.bring(*(table.assign(pool_id=table.pool_id.map(names)) for table in (extract, members)))
    assert complaint in failures(quiet_desk.check(extract=brought))["identifiers"]
