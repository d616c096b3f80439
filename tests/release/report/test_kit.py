"""analysis.R is run by R itself, whose survival package is a check on the estimators too."""

import io
import os
import subprocess

import numpy as np
import pandas as pd
import pytest

from release import engine, verify_release
from release.intake.request import read_request
from release.report.kit import kit_files
from tests.desk import POOLS, ROW_DESIGNS, TRIAL, pdf_text, trial
from tests.programs import rscript

SAMPLE = ROW_DESIGNS["case-cohort"]
COMPETING = {"event": "cause", "event_value": 1}
DERIVED = [
    "arm*sex", "ns(age, 45, 60, 75)", "cut(assay, 0.8, 1.3)", "log(assay)", "sqrt(assay):carrier",
    "I(-entry/100 + 1)^2", "(carrier != 'no' and not age >= 60 or sex in ('F'))",
]  # fmt: skip
CASES = {
    "pooled": ({"covariates": ["arm*sex", "age/10"]}, POOLS | {"within": ["carrier"]}),
    "ncc": ({"covariates": DERIVED}, ROW_DESIGNS["ncc"]),
    "one term": ({"covariates": ["age"]}, SAMPLE | {"method": "borgan-i"}),
    "samuelsen": ({"entry": "entry"}, ROW_DESIGNS["samuelsen"] | {"match": ["sex"]}),
    "weighted": ({"entry": "entry"}, SAMPLE | {"strata": ["sex"]}),
    **{method: ({}, SAMPLE | {"method": method}) for method in ("prentice", "self-prentice", "lin-ying")},
    **{one: ({"entry": "entry"}, SAMPLE | {"method": one, "strata": ["sex"]}) for one in ("borgan-i", "borgan-ii")},
    "fine-gray": (COMPETING, SAMPLE | {"model": "fine-gray"}),
    "fine-gray with entry": (COMPETING | {"entry": "entry"}, SAMPLE | {"model": "fine-gray"}),
    "two-phase": ({}, ROW_DESIGNS["two-phase"]),
    "two-phase, not saturated": ({"entry": "entry"}, ROW_DESIGNS["two-phase"] | {"sampling": "died + sex + age"}),
    "synthetic": ({}, {"kind": "synthetic"}),
    "summary": ({"covariates": ["arm*sex", "age"]}, {"kind": "summary"}),
}


def run_r(folder, **environment):
    script = "options(warn = 2); source('analysis.R'); cat('---\\n'); write.csv(result[-1], row.names = FALSE)"
    done = subprocess.run(
        [rscript(), "-e", script], cwd=folder, capture_output=True, text=True, env=os.environ | environment
    )
    assert done.returncode == 0, done.stderr
    return pd.read_csv(io.StringIO(done.stdout.rpartition("---\n")[2]))


def write_kit(desk, folder, **request):
    """The outgoing files without the report, which takes most of a release's time."""
    asked = read_request(desk.write(**request))
    case = engine._read(asked, desk.folder, desk.home, engine.quietly)
    audited = case.attempt(asked.design)
    for name, data in (kit_files(audited, "Site", "id") | {"extract.csv": audited.built.data}).items():
        (folder / name).write_bytes(data)
    return audited.evidence.extract_fit


def assert_same(found, fit):
    np.testing.assert_allclose(found.coef / fit.se, fit.coef / fit.se, atol=1e-4)
    np.testing.assert_allclose(found.se, fit.se, rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("cohort", "design"), CASES.values(), ids=CASES)
def test_r_gives_the_reports_estimates_and_errors(quiet_desk, tmp_path, cohort, design):
    fit = write_kit(quiet_desk, tmp_path, cohort=TRIAL | cohort, design=design)
    assert_same(run_r(tmp_path), fit)


@pytest.mark.slow
@pytest.mark.parametrize("design", [POOLS, ROW_DESIGNS["ncc"]], ids=["pooled", "rows"])
def test_names_and_levels_stay_text(quiet_desk, tmp_path, design):
    names = {"age": 'Âge "); file.create("made\\', "arm": "=if else {{ x }}"}
    people = trial().assign(arm=lambda own: own.arm.map({"control": "+ctl", "treated": '治 "); q("no'}))
    cohort = TRIAL | {"file": quiet_desk.save("odd.csv", people.rename(columns=names)), "covariates": [*names.values()]}
    fit = write_kit(quiet_desk, tmp_path, cohort=cohort, design=design, title="A\nsystem('x')\x1b[2J")
    assert_same(run_r(tmp_path, LC_ALL="C"), fit)
    assert {path.name for path in tmp_path.iterdir()} == {"README.txt", "analysis.R", "extract.csv"}
    assert (tmp_path / "README.txt").read_text().startswith("A system('x') [2J\n")


def test_the_kit_is_signed_and_every_part_warns_that_a_pooled_column_is_a_sum(desk):
    out = desk.release().out
    texts = [" ".join((out / name).read_text().split()) for name in ("README.txt", "datapackage.json")]
    assert all("R fits such a model without a warning" in text for text in [*texts, pdf_text(out / "report.pdf")])
    assert {"README.txt", "analysis.R"} <= set(verify_release(out, trust=desk.home.anchor).manifest.files)
