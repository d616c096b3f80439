"""What each edition of the report says, and what the outgoing folder must not."""

import json
import re

import numpy as np
import pandas as pd
import pikepdf
import pytest
from pypdf import PdfReader

from estimators.core.results import Fit
from estimators.curves.curve import Curve
from estimators.curves.kaplan_meier import fit_kaplan_meier
from release.report.digits import hazard_ratio
from release.report.discretion import Outgoing
from release.site.storage import sha256
from tests.desk import POOLS, TRIAL, Desk, pdf_text, trial

HOSTILE = '<img src="file:///etc/hostname"> {{ 7*7 }} =1+1 ../x Ωμέγα Привет'


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("report"))
    people = trial(1573).astype({"age": float})
    people.loc[:2, "age"], people.loc[5, "age"] = np.nan, 103.7
    cohort = TRIAL | {"file": desk.save("ward-7-export.csv", people)}
    decision = desk.release(cohort=cohort, policy="cms")
    return desk, decision, people.dropna()


def outgoing_text(decision):
    attached = [
        data.decode() for files in PdfReader(decision.out / "report.pdf").attachments.values() for data in files
    ]
    files = [(decision.out / name).read_text() for name in ("datapackage.json", "policy.yaml")]
    return " ".join([pdf_text(decision.out / "report.pdf"), *attached, *files])


def test_the_outgoing_folder_keeps_the_sites_secrets(released):
    desk, decision, people = released
    text, result = outgoing_text(decision), decision.to_dict()
    local = result["utility"]["terms"]["arm[treated]"]["local"]
    words = ["MRN", str(desk.folder), "ward-7", b"trial secret".hex(), "103.7", f"{local['coef']:.4f}"]
    words += [sha256((desk.folder / "ward-7-export.csv").read_bytes()), hazard_ratio(local["coef"], local["se"])]
    assert [word for word in words if word in text] == []

    plain = re.sub(r"[0-9a-f]{64}|\d{8}-\d{6}-\w{4}|\d{4}-\d\d-\d\d.[\d:]{8}|\"bytes\": \d+", "", text)
    numbers = {int(number.replace(",", "")) for number in re.findall(r"(?<![\d.])\d[\d,]*\d(?!\.?\d)", plain)}
    counts = [1573, len(people), people.died.sum(), result["flow"]["extract_people"], people.exit.max()]
    assert not numbers & {*counts, *people.exit[people.died == 1][lambda time: time % 50 > 0][lambda time: time > 300]}
    assert "Left out as incomplete: fewer than 11" in text and "Cases not used as cases: fewer than 11" in text
    assert all(int(count.replace(",", "")) % 20 == 0 for count in re.findall(r"about ([\d,]+)", text))


def test_the_full_edition_has_the_detail(released):
    _, decision, people = released
    text, local = pdf_text(decision.dossier / "report.pdf"), decision.to_dict()["utility"]["terms"]["age"]["local"]
    assert "Left out as incomplete: 3" in text and f"{len(people):,}, with {people.died.sum()} events" in text
    assert hazard_ratio(local["coef"], local["se"]) in text and "do not send it outside" in text
    assert json.loads((decision.dossier / "reading.json").read_text())["cohort"]


def test_page_one_is_enough_to_decide(released):
    page = " ".join(PdfReader(released[1].out / "report.pdf").pages[0].extract_text().split())
    assert all(words in page for words in ("Approved for release", "Centre", "A test", "cms, version 2", "Who signed"))


def test_the_report_gives_the_extracts_own_figures(released):
    extract = released[1].to_dict()["utility"]["terms"]["arm[treated]"]["extract"]
    assert f"{extract['coef']:.4f} ({extract['se']:.4f})" in pdf_text(released[1].out / "report.pdf")


def test_it_is_written_as_pdf_a_with_its_fonts(released):
    with pikepdf.open(released[1].out / "report.pdf") as pdf:
        assert pdf.open_metadata().pdfa_status == "3B" and list(pdf.attachments) == ["manifest.json"]
        fonts = [
            one for one in pdf.objects if isinstance(one, pikepdf.Dictionary) and one.get("/Type") == "/FontDescriptor"
        ]
        assert fonts and all("/FontFile2" in font or "/FontFile3" in font for font in fonts)


def test_the_codebook_describes_the_file(released):
    out = released[1].out
    resource = json.loads((out / "datapackage.json").read_text())["resources"][0]
    assert [field["name"] for field in resource["schema"]["fields"]] == list(pd.read_csv(out / "extract.csv"))
    assert resource["hash"] == "sha256:" + sha256((out / "extract.csv").read_bytes())


def test_a_refusal_says_what_to_change(desk):
    decision = desk.release(design=POOLS | {"pool_size": 2})
    page = " ".join(PdfReader(decision.dossier / "report.pdf").pages[0].extract_text().split())
    assert "Refused" in page and "Set “pool size” to 4 or more" in page
    assert [key for key in ("design.", "cohort.", "min_", "max_") if key in page.replace("cohort. ", "")] == []
    assert decision.out is None and not list(desk.folder.glob("out-*"))


def test_an_extract_that_cannot_be_read_still_gets_its_report(desk):
    decision = desk.release(extract=desk.bring(pd.DataFrame({"a": [1], "b": [2]}), desk.build()[1]), policy="baseline")
    assert {"columns", "integrity", "max_shift"} <= set(decision.failed)
    assert "could not be compared" in pdf_text(decision.dossier / "report.pdf")


def test_text_stays_text(desk):
    people = trial().assign(arm=lambda rows: rows.arm.map({"control": "=1+1", "treated": "<b>{{x}}</b>"}))
    cohort = TRIAL | {
        "file": desk.save("odd.csv", people.rename(columns={"age": "@age"})),
        "covariates": ["arm", "@age"],
    }
    decision = desk.release(cohort=cohort, design={"kind": "ncc"}, title=HOSTILE, purpose="a\u202eb \U0010fffd")
    text = pdf_text(decision.out / "report.pdf")
    assert HOSTILE in text and "<b>{{x}}</b>" in text and "a[U+202E]b [U+10FFFD]" in text
    cells = re.split("[,\n]", (decision.out / "extract.csv").read_text().replace('"', ""))
    assert "'=1+1" in cells and not any(cell.startswith(("=", "@")) for cell in cells)


@pytest.mark.parametrize(
    ("count", "shown"), [(0, "fewer than 8"), (7, "fewer than 8"), (8, "about 10"), (12, "about 10"), (13, "about 15")]
)
def test_counts_are_redacted_and_then_rounded(count, shown):
    assert Outgoing(8, 5).count(count) == shown
    assert Outgoing(11, 10).count(12) == "about 20"  # Never "about 10", which is itself too small.


def test_close_estimates_are_shown_alike():
    one, other = (
        Outgoing(5, 5).fit(Fit(("x",), np.array([coef]), np.array([[0.0887**2]]))) for coef in (1.5839, 1.5791)
    )
    assert (*one.coef, *one.se) == (*other.coef, *other.se) == pytest.approx((1.58, 0.089))


def test_the_cohorts_curve_is_a_few_round_points_with_enough_events_between():
    people = trial(300)
    whole = fit_kaplan_meier(people.exit.to_numpy(float), people.died.to_numpy() == 1)
    shown = Outgoing(5, 5).curve(whole, 2000)
    assert len(shown.time) > 2 and (shown.time % 200 == 0).all()
    assert people.exit[people.died == 1].groupby(pd.cut(people.exit, shown.time)).size().min() >= 10
    assert np.abs(shown.survival - Curve.at(whole, shown.time)).max() < 0.02
