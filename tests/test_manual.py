"""The manual's own examples, run as they stand."""

import doctest
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import poolgate
from audit.review import ALWAYS, RULES
from scripts import references

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text()


def blocks(name, language):
    return "".join(re.findall(rf"^```{language}\n(.*?)^```", page(name), re.DOTALL | re.MULTILINE))


def shell(script, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["sh", "-ec", script], cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
def test_the_tutorial_and_the_python_interface(tmp_path, monkeypatch):
    said = shell(blocks("tutorial/first-release", "sh"), tmp_path)
    assert "exit 3" in said and "Released as" in said and (tmp_path / "survival.svg").exists()

    monkeypatch.chdir(tmp_path)
    section = page("reference/api").split("## Releasing and receiving")[1]
    failed, tried = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(section, {}, "api", None, 0))
    assert tried and not failed


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_rs_clogit_on_the_extract_gives_the_reports_figures(desk):
    cohort = {"file": "wilms.csv", "id": "seqno", "time": "edrel", "time_unit": "days", "event": "rel"}
    decision = desk.release(
        cohort=cohort | {"covariates": ["histol", "stage", "age"], "categorical": ["stage"]}, policy="baseline"
    )
    script = """library(survival); pools <- read.csv("extract.csv")
        terms <- paste(names(pools)[-(1:6)], collapse = "+")
        fit <- clogit(as.formula(paste("case ~", terms, "+ strata(pool_id)")), pools)
        cat("[", paste(sprintf("%.12g", rbind(coef(fit), sqrt(diag(vcov(fit))))), collapse = ","), "]")"""
    said = subprocess.run(["Rscript", "-"], input=script, cwd=decision.out, capture_output=True, text=True, check=True)
    ours = [value for term in decision.to_dict()["utility"]["terms"].values() for value in term["extract"].values()]
    assert ours == pytest.approx(json.loads(said.stdout), rel=1e-6)


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_every_link_leads_somewhere(path):
    for target, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\((?!https?:)([^)]+)\)", path.read_text())
    ):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE) if anchor else []
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in headings]


def test_every_page_is_in_the_navigation():
    listed = re.findall(r"[\w/-]+\.md", (ROOT / "mkdocs.yml").read_text())
    assert sorted(listed) == sorted(path.relative_to(ROOT / "docs").as_posix() for path in PAGES[1:])


@pytest.mark.parametrize("name", ["explanation/architecture", "how-to/extending"])
def test_the_paths_that_guide_a_newcomer_exist(name):
    paths = re.findall(r"`((?:poolgate|release|audit|estimators|templates|tests)/[a-z0-9_/.-]*)`", page(name))
    assert paths and [path for path in paths if not (ROOT / path).exists()] == []


def test_the_picture_of_the_layout_shows_each_part_of_each_package():
    picture = ElementTree.parse(ROOT / "docs" / "images" / "layout.svg")
    for package in "release", "audit", "estimators":
        drawn = {one.text.rstrip("/") for one in picture.findall(f".//*[@id='{package}']//*[@class='name']")}
        assert drawn == {path.name for path in (ROOT / package).glob("[a-z]*")}


def test_the_generated_references_are_fresh():
    stale = [name for name, text in references.pages().items() if (references.FOLDER / name).read_text() != text]
    assert stale == [], "run python -m scripts.references"


def test_every_public_name_is_in_the_manual():
    assert [name for name in poolgate.__all__ if f"`{name}" not in page("reference/api")] == []


def test_every_key_has_a_description():
    assert references.undescribed() == []


def test_every_rule_has_a_row_on_refusals():
    assert [rule for rule in (*ALWAYS, *RULES) if f"`{rule}`" not in page("how-to/refusals")] == []
