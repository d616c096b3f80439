"""A study across sites: their own estimates, levels that some lack, units of time, and the report."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import poolgate
from estimators.curves.kaplan_meier import fit_kaplan_meier
from poolgate.commands.main import main
from release import InputError, analyze_releases
from release.recipient.study_report import study_report
from tests.desk import POOLS, TRIAL, Desk, pdf_text, trial

pytestmark = pytest.mark.slow  # Each release lays out and signs two reports.
NAME = "<b>Stages</b> & sex"
STUDY = {
    "name": NAME,
    "version": 1,
    "time_unit": "days",
    "covariates": ["stage", "sex", "age"],
    "levels": {"stage": ["I", "II", "III"], "sex": ["F", "M"]},
}
SITE = {"file": "own.csv", "id": "id", "time": "exit", "event": "died"}
SUMMARY = {"kind": "summary"}


def staged(seed):
    people = trial(4000, seed)
    late = np.random.default_rng(seed).choice(["II", "III"], len(people))
    return people.assign(stage=np.where(people.arm == "treated", late, "I"), site=seed)


# The second lacks the reference stage, and the third has one sex.
COHORTS = [staged(1), staged(2).query("stage != 'I'"), staged(3).query("sex == 'M'")]


def send(folder, number, people, **request):
    desk = Desk(folder / f"site{number}", f"Site {number}", bytes([number]) * 8)
    desk.save("own.csv", people)
    return desk.release(**{"cohort": SITE, "protocol": STUDY} | request).out, desk.home.anchor


def analysed(*sent):
    return analyze_releases([out for out, _ in sent], trust=[anchor for _, anchor in sent])


@pytest.fixture(scope="module")
def sent(tmp_path_factory):
    folder, designs = tmp_path_factory.mktemp("study"), [POOLS, SUMMARY, SUMMARY]
    return [send(folder, n, people, design=designs[n]) for n, people in enumerate(COHORTS)]


def test_sites_that_lack_levels_give_the_stratified_fit_of_everyone(sent):
    whole = poolgate.cox_regression(
        pd.concat(COHORTS), time="exit", event="died", covariates=STUDY["covariates"], strata=["site"]
    )
    found = analysed(*sent)
    assert found.fit.names == whole.fit.names == ("stage[II]", "stage[III]", "sex[M]", "age")
    assert np.abs((found.fit.coef - whole.fit.coef) / found.fit.se).max() < 1
    own = found.to_dict()["sites_own"]
    assert [*own["by_site"]["stage[III]"]] == ["Site 0", "Site 2"] and [*own["by_site"]["sex[M]"]] == [
        "Site 0",
        "Site 1",
    ]
    assert own["fixed"]["age"]["coef"] == pytest.approx(whole.fit.coef[-1], abs=0.2 * whole.fit.se[-1])
    assert own["fixed"]["age"]["se"] == pytest.approx(whole.fit.se[-1], rel=0.03)
    assert not found.warnings


def test_a_site_with_another_reference_informs_the_difference_exactly(sent):
    second, third = (analysed(one).fit for one in sent[1:])
    joint, gap = analysed(*sent[1:]).fit, np.array([-1, 1, 0, 0])
    weights = 1 / np.array([second.covariance[0, 0], gap[:3] @ third.covariance @ gap[:3]])
    assert 1 / (gap @ joint.covariance @ gap) == pytest.approx(weights.sum(), rel=0.01)
    assert gap @ joint.coef == pytest.approx(
        np.average([second.coef[0], gap[:3] @ third.coef], weights=weights), abs=0.01
    )


def test_the_report_has_every_part_and_keeps_text_as_text(sent, tmp_path):
    found = analysed(*sent)
    (tmp_path / "study.pdf").write_bytes(study_report(found))
    text = pdf_text(tmp_path / "study.pdf")
    parts = [
        "The sites and their signatures",
        "site by site",
        "Survival",
        "I²",
        "Leaving one site out",
        "Hartung-Knapp",
    ]
    parts += [NAME, "The reference for stage is I.", *(one.codebook.release_id for one in found.releases)]
    assert [part for part in parts if part.replace(" ", "") not in text.replace(" ", "")] == []
    assert str(sent[0][0].parent) not in text


def test_another_version_of_the_protocol_is_not_combined(sent, tmp_path):
    with pytest.raises(InputError, match=r"differ in the protocol: .*version 1.*version 2"):
        analysed(sent[0], send(tmp_path, 4, staged(4), design=SUMMARY, protocol=STUDY | {"version": 2}))


def test_with_no_protocol_times_are_converted_and_reversed_coding_is_named(tmp_path):
    first, second = trial(3000, 1), trial(3000, 2)
    turned = second.assign(exit=second.exit / 7, arm=second.arm.map({"treated": "control", "control": "treated"}))
    cohort = TRIAL | {"file": "own.csv"}
    found = analysed(
        send(tmp_path, 1, first, cohort=cohort, protocol=None),
        send(tmp_path, 2, turned, cohort=cohort | {"time_unit": "weeks"}, protocol=None),
    )
    (warning,) = found.warnings
    assert "arm[treated]" in warning and "reversed coding" in warning
    both = pd.concat([first, second])
    whole, days = fit_kaplan_meier(both.exit.to_numpy(float), both.died.to_numpy(bool)), np.arange(100, 1500)
    assert np.abs(found.curve.at(days) - whole.at(days)).max() < 0.01


def test_the_demo_runs_a_study(tmp_path):
    done = CliRunner().invoke(main, ["demo", str(tmp_path / "study"), "--sites", "3", "--json"])
    found = json.loads(done.stdout)["analysis"]
    assert [site["design"] for site in found["sites"]] == ["pooled", "pooled", "summary"] and not found["warnings"]
    own = found["sites_own"]["fixed"]["arm[CT]"]
    assert own["lower"] < 0.8 < own["upper"] and "Methods" in pdf_text(tmp_path / "study/study.pdf")


def test_a_later_summary_of_new_time_joins_its_sites_first(sent, tmp_path):
    desk, people = Desk(tmp_path, "Later"), staged(5)
    desk.save("own.csv", people.assign(exit=people.exit.clip(upper=900), died=people.died * (people.exit <= 900)))
    first = desk.release(cohort=SITE, protocol=STUDY, design=SUMMARY)
    desk.save("own.csv", people)
    second = desk.release(cohort=SITE, protocol=STUDY, design=SUMMARY, follows=first.release_id)
    found = analysed(sent[0], (first.out, desk.home.anchor), (second.out, desk.home.anchor))
    whole, age = (
        poolgate.cox_regression(people, time="exit", event="died", covariates=STUDY["covariates"]).fit,
        found.own[-1],
    )
    assert age.sites == ("Site 0", "Later")
    assert (age.coef[1], age.se[1]) == pytest.approx((whole.coef[-1], whole.se[-1]), abs=0.05 * whole.se[-1])
    assert study_report(found).startswith(b"%PDF")


def test_a_private_table_takes_its_cells_from_the_protocol_and_hides_a_missing_level(sent, tmp_path):
    design = {"kind": "private-table", "epsilon": 50, "follow_up": 2000, "band": {"age": [40, 50, 60, 70, 80]}}
    people, own = staged(6), {"columns": {"age": "months"}, "multiply": {"age": 1 / 12}}
    people = people.assign(months=people.age * 12, age=0)
    table = send(tmp_path, 6, people, design=design, cohort=SITE | own, disclosure={"max_epsilon": 100})
    found = analysed(sent[0], table)
    assert found.own[-1].coef == pytest.approx([0.03, 0.03], abs=0.012) and study_report(found).startswith(b"%PDF")
    lacking, _ = send(tmp_path, 7, COHORTS[2], design=design, disclosure={"max_epsilon": 100})
    assert json.loads((lacking / "datapackage.json").read_text())["poolgate"]["protocol"]["present"] == STUDY["levels"]
