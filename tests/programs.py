"""Programs that some tests need. Without one they skip, except where every test must run."""

import os
import shutil

import pytest


def rscript():
    if not (program := shutil.which("Rscript")):
        (pytest.fail if os.environ.get("POOLGATE_TEST_ALL") == "1" else pytest.skip)("R is not installed")
    return program
