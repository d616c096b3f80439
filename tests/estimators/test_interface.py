import doctest
import subprocess
import sys
from pathlib import Path

import pytest

import estimators

MANUAL = Path(__file__).parents[2] / "docs" / "reference" / "api.md"


@pytest.mark.parametrize("name", estimators.__all__)
def test_each_public_name_exists(name):
    assert getattr(estimators, name).__name__ == name


def test_other_names_are_not_offered():
    assert not hasattr(estimators, "fit_cox")
    assert dir(estimators) == sorted(estimators.__all__)


def test_the_examples_run():
    section = MANUAL.read_text().split("\n## Estimators\n")[1].split("\n## ")[0].replace("```", "")
    for text in (estimators.__doc__, section):
        failed, tried = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, "example", None, 0))
        assert (failed, tried > 0) == (0, True)


def test_help_loads_no_heavy_library():
    code = (
        "import sys; from poolgate.commands.main import main\n"
        "for group in ('fit', 'sample'): main([group, '--help'], standalone_mode=False)\n"
        "sys.exit(' '.join({'numpy', 'pandas', 'pydantic'} & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
