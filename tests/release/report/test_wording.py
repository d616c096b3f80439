"""Filters, labels and the test of proportional hazards, in the report and the codebook."""

import json

import pytest

from estimators.core.errors import InputError
from release import analyze_releases
from tests.desk import TRIAL, WILMS, Desk, pdf_text, trial

WORDED = TRIAL | {
    "entry": "entry",
    "where": "age >= 45",
    "covariates": ["arm", "-age/10", "cut(assay, 0.8, 1.2)"],
    "labels": {"arm": "Study <b>arm", "-age/10": "Decades younger"},
    "level_labels": {"arm": {"treated": "New drug"}},
}


@pytest.mark.slow
def test_the_report_states_the_filter_and_uses_the_labels(tmp_path):
    desk, people = Desk(tmp_path), trial()
    people.loc[people.index[people.age >= 45][:3], "entry"] = people.exit
    decision = desk.release(cohort=WORDED | {"file": desk.save("worded.csv", people)}, utility={"max_shift": 9})
    full, outgoing = (pdf_text(folder / "report.pdf") for folder in (decision.dossier, decision.out))
    young, result = (people.age < 45).sum(), decision.to_dict()
    assert f"Not eligible: {young} No time at risk after entry: 3 Left out as incomplete: 0" in full
    assert f"Not eligible: about {round(young, -1)} No time at risk after entry: fewer than 5" in outgoing
    assert "Eligible if age >= 45" in outgoing and "Study <b>arm: New drug" in outgoing
    exact = f"Decades younger {result['proportional_hazards']['covariates']['-age/10']['p']:.2g} "
    assert exact in full and exact not in outgoing
    package = json.loads((decision.out / "datapackage.json").read_text())
    assert package["poolgate"]["plan"]["wording"]["where"] == "age >= 45"
    fields = {field["name"]: field.get("title") for field in package["resources"][0]["schema"]["fields"]}
    assert fields["arm[treated]"] == "Study <b>arm: New drug"
    for term, found in analyze_releases(decision.out, trust=desk.home.anchor).to_dict()["terms"].items():
        assert found["coef"] == pytest.approx(result["utility"]["terms"][term]["extract"]["coef"])


def test_the_sites_test_is_rs(quiet_desk):
    # cox.zph(coxph(Surv(edrel, rel) ~ factor(histol) + factor(stage) + age, nwtco))
    found = quiet_desk.check(cohort=WILMS)["proportional_hazards"]
    tests = [*found["covariates"].values(), found["overall"]]
    assert [test["statistic"] for test in tests] == pytest.approx([15.24920938, 10.12430145, 26.11192388, 57.81674582])


@pytest.mark.parametrize(
    ("cohort", "words"),
    [
        ({"labels": {"agee": "Age"}}, "not among"),
        ({"level_labels": {"age": {40: "young"}}}, "cohort.categorical"),
        ({"level_labels": {"arm": {"placebo": "None"}}}, "no level"),
    ],
)
def test_a_label_for_nothing_is_named(quiet_desk, cohort, words):
    with pytest.raises(InputError, match=words):
        quiet_desk.check(cohort=TRIAL | cohort)
