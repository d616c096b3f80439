import json
import shlex
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import estimators
from poolgate.commands.main import main
from release.cli.fit import MODELS
from tests import cohorts
from tests.estimators.cases import mgus, wilms

COX = "cox mgus.csv --time etime --event died"
KM = "km mgus.csv --time etime --event died"
CASE_COHORT = "--time edrel --event rel --entry entry --covariates histol,age --subcohort in.subcohort"
ZINC = "zinc.csv --time futime01 --event ec01 --sampling ec01+agepill"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run(line, expect=0, **tables):
    """Run `fit`, having written the given tables, and the public cohort that the line names."""
    known = {"mgus": mgus, "wilms": wilms, "zinc": cohorts.zinc, "infert": cohorts.infert}
    for name, table in ({name: make() for name, make in known.items() if f"{name}.csv" in line} | tables).items():
        table.to_csv(f"{name}.csv", index=False)
    result = CliRunner().invoke(main, ["fit", *shlex.split(line)], catch_exceptions=False)
    assert result.exit_code == expect, result.output
    return result


def document(line, **tables):
    return json.loads(run(f"{line} --json", **tables).stdout)


@pytest.mark.parametrize(
    ("line", "term", "coef", "se"),
    [  # The R calls are in tests/estimators.
        (f"{COX} --covariates age,sex --entry entry --strata site --offset known --weights weight --cluster family "
         "--ties breslow", "sex[M]", 0.28184597, 0.06734501),
        (f"{COX} --covariates AGE --covariates Sex --reference sex=M --robust", "Sex[F]", -0.39322586, 0.066155792),
        ("cox mgus.csv --time etime --event cause --event-value 1 --covariates hgb*sex,hgb^2", "hgb:sex[M]",
         0.097840909, 0.11430263),
        ("clogit infert.csv --set pooled.stratum --case case --covariates spontaneous,induced", "induced",
         1.4265103195, 0.35027508175),
        ("fine-gray mgus.csv --time etime --event cause --event-value 1 --covariates age,sex", "age",
         -0.017338153, 0.0057371032),
        (f"case-cohort wilms.csv {CASE_COHORT} --categorical HISTOL --method borgan-ii --sampling-strata instit",
         "histol[2]", 1.3629386, 0.13739021),
        (f"two-phase-cox {ZINC} --covariates smoke,agepill --strata sex", "smoke[Never]", -0.20493837, 0.53028718),
    ],
)  # fmt: skip
def test_each_regression_gives_rs_figures_as_json_a_table_and_a_plot(folder, line, term, coef, se):
    found = document(line)["terms"][term]
    assert (found["coef"], found["se"], found["ratio"]) == pytest.approx((coef, se, np.exp(coef)), rel=1e-5)
    row = next(row for row in run(f"{line} --plot forest.svg").stdout.splitlines() if row.startswith(f"{term} "))
    assert row.split()[1] == f"{np.exp(coef):.4g}"
    assert term in ElementTree.parse(folder / "forest.svg").getroot().itertext()


def test_cox_reports_its_tests_and_writes_the_baseline():
    line = f"{COX} --covariates age,sex --entry entry --strata site --weights count --baseline baseline.csv"
    found = document(line)
    assert found["proportional_hazards"]["overall"]["statistic"] == pytest.approx(126.52321)
    assert found["likelihood_ratio"]["statistic"] == pytest.approx(2 * (9505.3464 - 9244.3372))
    baseline = pd.read_csv("baseline.csv").query("stratum == 0 and time <= 12")
    assert baseline.cumulative_hazard.iloc[-1] == pytest.approx(0.00739031992)
    assert "nothing is overwritten" in run(line, expect=2).stderr


def test_left_out_rows_are_counted_on_standard_error():
    result = run(f"{COX} --covariates hgb --json")
    assert "Left out 13 of 1,384 rows" in result.stderr
    assert json.loads(result.stdout)["rows"] == 1371


def test_dates_and_a_name_with_signs_give_the_plain_files_answer():
    people = mgus().assign(began=lambda d: pd.Timestamp("1990-01-13") + pd.to_timedelta(d.id, "D"))
    people = people.assign(ended=people.began + pd.to_timedelta(people.etime, "D")).rename(
        columns={"age": "age (y, whole)"}
    )
    line = "cox dated.csv --time ended --start began --event died --covariates '`age (y, whole)`,sex'"
    assert document(line, dated=people)["terms"]["age (y, whole)"]["coef"] == pytest.approx(0.064823664)


def test_set_labels_are_text_and_a_missing_one_is_no_set():
    people = cohorts.infert()
    labels = people.stratum.map(lambda own: "NA" if own == 83 else "0" * (own % 2) + str(own // 2 + 1))
    line = "clogit sets.csv --set stratum --case case --covariates induced"
    found, plain = document(line, sets=people.assign(stratum=labels)), document(line, sets=people.query("stratum < 83"))
    assert found["terms"]["induced"] == pytest.approx(plain["terms"]["induced"])


def test_case_cohort_takes_the_sample_and_the_strata_sizes():
    sample = wilms().query("rel == 1 or `in.subcohort`")
    line = f"case-cohort sample.csv {CASE_COHORT} --method borgan-i --sampling-strata instit"
    found = document(f"{line} --cohort-size 1=3622 --cohort-size 2=406", sample=sample)
    assert found["terms"]["histol"]["coef"] == pytest.approx(1.4118986)
    assert found["frequencies"][0]["cohort_people"] is None
    assert "--cohort-size" in run(line, expect=2).stderr
    assert "once for each" in run(f"{line} --cohort-size 5 --cohort-size 1=7", expect=2).stderr


def test_case_cohort_prints_joint_tests_and_frequencies():
    words = " ".join(run(f"case-cohort wilms.csv {CASE_COHORT} --covariates stage --categorical stage").stdout.split())
    assert "Wald, stage" in words
    assert "changes with log time" in words
    assert "stage 4 460 (11.4%) 69 (10.3%)" in words


def test_km_gives_rs_figures_a_file_and_a_plot(folder):
    men = document(f"{KM} --by sex --at 12,120 --rmst 240 --curve steps.csv --plot km.svg")["groups"]["M"]
    assert (*men["survival"], men["median"], men["rmst"]) == pytest.approx((0.85372106, 0.40554695, 93, 111.948514))
    assert pd.read_csv("steps.csv").query("group == 'M' and time == 12").survival.item() == pytest.approx(0.85372106)
    assert {"F", "M", "Survival"} <= set(ElementTree.parse(folder / "km.svg").getroot().itertext())


def test_km_prints_incidence_and_says_when_follow_up_has_ended():
    result = run(f"{KM} --by sex --at 12,999 --cumulative-incidence")
    assert f"{1 - 0.85372106:.4f}" in result.stdout
    assert "carried on to 999" in result.stderr
    assert "not reached" in run("km wilms.csv --time edrel --event rel").stdout


def test_two_phase_curves_and_standardized_survival(folder):
    options = "--by smoke --target never --at 4000"
    assert document(f"two-phase-km {ZINC} {options}")["differences"]["Ever"]["estimate"] == pytest.approx(
        -0.01991725, abs=1e-7
    )
    found = document(f"standardized {ZINC} {options} --covariates agepill")
    assert (*found["groups"]["Ever"]["survival"], found["crude"]["estimate"]) == pytest.approx(
        (0.843980247, 0.844951692)
    )
    shown = run(f"standardized {ZINC} {options} --plot risk.svg --curve risk.csv --cumulative-incidence").stdout
    assert "Attributable risk, had everyone Never" in shown
    assert "Cumulative incidence" in ElementTree.parse(folder / "risk.svg").getroot().itertext()
    assert set(pd.read_csv("risk.csv").group) == {"Ever", "Never", "(crude)"}


def test_a_sampling_model_tells_competing_outcomes_apart():
    people = mgus().assign(age=lambda d: d.age.where(d.id % (d.cause + 2) == 0), site=lambda d: d.id % 5)
    line = "two-phase-cox part.csv --time etime --event cause --event-value 1 --covariates age --sampling cause*site"
    fit = estimators.two_phase_regression(
        people, "etime", "cause", "age", "cause*site", event_value=1, categorical="site"
    ).fit
    found = document(f"{line} --categorical site", part=people)["terms"]["age"]
    assert (found["coef"], found["se"]) == pytest.approx((*fit.coef, *fit.se))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{COX} --covariates agee", "agee"),
        (f"{COX} --covariates ,", "at least one column"),
        (f"{COX} --covariates 1", "no covariate"),
        (f"{COX} --covariates age --categorical absent", "absent"),
        (f"{COX} --covariates age --reference sex=M", "not among the covariates"),
        (f"{COX} --covariates age --strata sex --reference sex=M", "not among the covariates"),
        (f"{COX} --covariates sex --reference sex", "COLUMN=LEVEL"),
        (f"{COX} --covariates sex --reference sex=X", "Its levels are F, M"),
        (f"{COX} --covariates age,died", "'died' runs to infinity"),
        (f"{COX} --covariates age --plot plot.png", "must end in .svg"),
        (f"{COX} --covariates age --plot absent/plot.svg", "no folder"),
        ("cox mgus.csv --time etime --event cause --covariates age", "--event-value"),
        ("fine-gray mgus.csv --time etime --event cause --covariates age", "--event-value"),
        (f"{KM} --at soon", "not a valid float"),
        (f"{KM} --at -1 --curve steps.csv", "zero or more"),
        ("probit mgus.csv", "No such command"),
    ],
)
def test_bad_input_exits_2_with_the_cause_and_writes_nothing(folder, line, words):
    result = run(line, expect=2)
    assert words in result.stderr
    assert (result.stdout, [path.name for path in folder.iterdir()]) == ("", ["mgus.csv"])


@pytest.mark.parametrize("model", MODELS)
def test_help_has_an_example(model):
    assert f"Example:\n    poolgate fit {model} " in run(f"{model} --help").stdout
