"""What import-linter cannot hold: the size of each package, a design's parts, and the one name to import."""

import subprocess
import sys
from pathlib import Path

import pytest

import estimators
import poolgate
import release
from audit.extracts.kinds import EXTRACTS
from audit.policy.design import KINDS
from release.designs.kinds import BUILDERS

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(("package", "most"), [("release", 15), ("audit", 10), ("estimators", 10), ("poolgate", 10)])
def test_a_package_can_be_taken_in_at_a_glance(package, most):
    assert len([path for path in (ROOT / package).iterdir() if path.name != "__pycache__"]) <= most


def test_each_design_has_an_audit_side_a_builder_and_sentences():
    sentences = {path.stem for path in (ROOT / "templates/report/designs").iterdir()}
    kits = {path.stem for path in (ROOT / "templates/kit/designs").iterdir()}
    assert set(KINDS) == set(EXTRACTS) == set(BUILDERS) == sentences == kits


def test_poolgate_offers_both_public_lists():
    assert set(poolgate.__all__) == {*estimators.__all__, *release.__all__}
    for package in estimators, release:
        assert all(getattr(poolgate, name) is getattr(package, name) for name in package.__all__)
    assert not hasattr(poolgate, "engine")


def test_importing_poolgate_loads_nothing_heavy():
    script = "import sys, poolgate; print({'numpy', 'pandas', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True) == "set()\n"


def test_the_package_runs_as_the_command():
    said = subprocess.check_output([sys.executable, "-m", "poolgate", "--help"], cwd=ROOT, text=True)
    assert said.startswith("Usage: poolgate ")
