import pytest

from tests import cohorts
from tests.homes import PASSPHRASE
from tests.test_manual import blocks, shell


@pytest.mark.slow
def test_the_stewards_guide_runs_as_it_stands(tmp_path, monkeypatch):
    monkeypatch.setenv("POOLGATE_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("POOLGATE_PASSPHRASE", PASSPHRASE)
    cohorts.nwtco().to_csv(tmp_path / "wilms.csv", index=False)
    (tmp_path / "request.yaml").write_text(blocks("how-to/stewards", "yaml"))
    said = shell(blocks("how-to/stewards", "sh"), tmp_path)
    assert "Verified: the recall of" in said and "was destroyed" in said
    assert "Which kidney tumours come back?" in (tmp_path / "register.html").read_text()
