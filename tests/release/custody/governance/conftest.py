import pytest

from tests.governed import Governed, bare_reports


@pytest.fixture
def site(tmp_path):
    with bare_reports():
        yield Governed(tmp_path)
