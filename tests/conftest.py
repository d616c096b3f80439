import pytest

from tests.desk import Desk


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


@pytest.fixture(scope="session")
def quiet_desk(tmp_path_factory):
    """Shared by tests that release nothing, so its ledger stays empty."""
    return Desk(tmp_path_factory.mktemp("quiet"))
