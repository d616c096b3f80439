import shutil

import pytest

from tests.governed import Governed, bare_reports


@pytest.fixture(scope="module")
def standing(tmp_path_factory):
    """One site for a module, since putting its folder back is quicker than making another."""
    site = Governed(tmp_path_factory.mktemp("governed") / "desk")
    return site, shutil.copytree(site.folder, site.folder.with_name("backup"))


@pytest.fixture
def site(standing):
    site, backup = standing
    shutil.rmtree(site.folder)
    shutil.copytree(backup, site.folder)
    with bare_reports():
        yield site
