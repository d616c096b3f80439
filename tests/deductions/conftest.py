import pytest

from tests.deductions.asking import Site


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path / "audited")


@pytest.fixture
def careless(tmp_path):
    """A second site, for the requests that go unaudited."""
    return Site(tmp_path / "careless")
