"""Every design's reports pass veraPDF as PDF/A-3b and PDF/UA-1. A new design needs one line in DESIGNS."""

import io
import json
import os
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pikepdf
import pytest

from audit.policy.design import KINDS
from release import analyze_releases
from release.custody.signoff import approve
from release.recipient.study_report import study_report
from release.report.charts import Interval, forest_chart
from release.report.outlines import with_outlines
from release.report.pdf import render_pdf
from release.site.reviewers import add_reviewer
from tests.authorities import timestamp_service
from tests.desk import POOLS, ROW_DESIGNS, TRIAL, Desk, trial
from tests.homes import PASSPHRASE, cheap_keys
from tests.tables import TABLE

DESIGNS = {
    "private-table": {
        "design": TABLE | {"levels": {"arm": ["Плацебо 🙂", "טיפול علاج"]}},
        "disclosure": {"max_epsilon": 3},
    },
    "pooled": {"design": POOLS},
    **{kind: {"design": {"kind": kind}} for kind in ("synthetic", "summary")},
    **{kind: {"design": ROW_DESIGNS[kind]} for kind in ("ncc", "case-cohort", "two-phase")},
}
SCRIPTS = "Исход 研究 מחקר دراسة 🙂"
REVIEWERS = {"李 כהן": "reviewer", "ليلى Ωμέγα 🙂": "governance"}


@pytest.fixture(scope="module")
def verapdf():
    """One run of Java takes every file, and gives the clauses that each one fails."""
    if not (program := shutil.which(os.environ.get("POOLGATE_TEST_VERAPDF", "verapdf"))):
        (pytest.fail if os.environ.get("POOLGATE_TEST_ALL") == "1" else pytest.skip)("veraPDF is not on PATH")

    # A conda environment keeps its Java beside the program.
    beside = os.environ | {"PATH": f"{Path(program).parent}{os.pathsep}{os.environ['PATH']}"}

    def failures(paths):
        done = subprocess.run([program, "--format", "json", *paths], capture_output=True, text=True, env=beside)
        return {
            (Path(job["itemDetails"]["name"]).stem, result["profileName"].split()[0]): [
                f"{rule['clause']}-{rule['testNumber']}: {rule['description']}"
                for rule in result["details"]["ruleSummaries"]
            ]
            for job in json.loads(done.stdout)["report"]["jobs"]
            for result in job["validationResult"]
        }

    return failures


def test_every_design_is_listed():
    assert set(DESIGNS) == set(KINDS)


@pytest.mark.slow
def test_every_report_is_archival_and_accessible(verapdf, tmp_path):
    reports = {}
    with timestamp_service() as (url, root, _), cheap_keys():
        desk = Desk(tmp_path, SCRIPTS)
        for name, role in REVIEWERS.items():
            add_reviewer(desk.home, name, role, PASSPHRASE)
        for seed, (kind, request) in enumerate(DESIGNS.items()):
            if seed == 1:
                desk.home = desk.home.configure(replace(desk.home.settings, timestamp_url=url), [root])
            people = trial(900, seed)
            people = people.assign(
                id=people.id + kind, arm=people.arm.map({"control": "Плацебо 🙂", "treated": "טיפול علاج"})
            )
            asked = {"cohort": TRIAL | {"file": desk.save(f"{kind}.csv", people)}, "title": SCRIPTS}
            pending = desk.release(**asked | request, rules={"signoff": {"roles": [*REVIEWERS.values()]}})
            outs = [approve(desk.home, pending.release_id, name, PASSPHRASE).out for name in REVIEWERS]
            reports |= {kind: outs[-1] / "report.pdf", f"{kind}-full": pending.dossier / "report.pdf"}
        reports["refused"] = desk.release(disclosure={"min_pool_size": 9}).dossier / "report.pdf"
    study = analyze_releases([reports[kind].parent for kind in ("pooled", "ncc", "summary")], trust=desk.home.anchor)
    reports["study"] = tmp_path / "written.pdf"
    reports["study"].write_bytes(study_report(study))
    paths = [shutil.copy(path, tmp_path / f"{name}.pdf") for name, path in reports.items()]
    with pikepdf.open(paths[0]) as pdf:  # The validator must be able to fail.
        del pdf.Root.MarkInfo
        pdf.save(tmp_path / "unmarked.pdf", fix_metadata_version=False)
    found = verapdf([*paths, tmp_path / "unmarked.pdf"])
    assert found.pop(("unmarked", "PDF/UA-1")) and found.pop(("unmarked", "PDF/A-3b"))
    assert found == {(name, profile): [] for name in reports for profile in ("PDF/A-3b", "PDF/UA-1")}


def test_only_labels_that_need_shaping_become_outlines():
    chart = forest_chart([("arm[טיפול]", [Interval(0, -1, 1)]), ("age", [Interval(0, -1, 1)])], ["Extract"])
    drawn = with_outlines(chart)
    assert "טיפול]</text>" in chart and "טיפול]</text>" not in drawn and ">age</text>" in drawn
    assert "טיפול" in drawn.partition("</title>")[0]


def test_a_footer_is_an_artifact_and_a_heading_has_its_scope(tmp_path):
    page = '<style>@page { @bottom-left { content: "Foot" } }</style><table><tr><th>A</th><td>B</td></tr></table>'
    (tmp_path / "a.pdf").write_bytes(render_pdf(page, "own.json", b"{}").pdf)
    with pikepdf.open(tmp_path / "a.pdf") as pdf:
        marks = [str(operands[0]) for operands, _ in pikepdf.parse_content_stream(pdf.pages[0], "BDC")]
        scopes = [one.A.Scope for one in pdf.objects if isinstance(one, pikepdf.Dictionary) and one.get("/S") == "/TH"]
    assert sorted(marks) == ["/Artifact", "/Span", "/Span"] and scopes == ["/Row"]


def test_streams_are_compressed_and_objects_are_not_packed():
    with pikepdf.open(io.BytesIO(render_pdf("<p>A</p>", "own.json", b"{}").pdf)) as pdf:
        streams = [one for one in pdf.objects if isinstance(one, pikepdf.Stream)]
        assert [str(one.get("/Type")) for one in streams if "/Filter" not in one] == ["/Metadata"]
        assert not any(one.get("/Type") == "/ObjStm" for one in streams)
