"""The site's key on a SoftHSM token. Each command is a process, since a PKCS#11 library reads its settings once."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from cryptography.hazmat.primitives import serialization

from release.recipient.verify import verify_release
from release.site.home import Home
from tests.homes import rsa_key

MODULE = Path("/usr/lib/softhsm/libsofthsm2.so")
RELEASE = (
    "import sys; from pathlib import Path; from release.site.home import Home; from tests.homes import release; "
    "release(Home.open(None), Path(sys.argv[1]))"
)
pytestmark = pytest.mark.skipif(not (MODULE.exists() and shutil.which("softhsm2-util")), reason="needs softhsm2")


def test_the_key_stays_on_the_token(tmp_path):
    pytest.importorskip("pkcs11")
    (tmp_path / "softhsm.conf").write_text(f"directories.tokendir = {tmp_path}\n")
    plain = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    (tmp_path / "key.pem").write_bytes(rsa_key("token").private_bytes(*plain))
    settings = {"SOFTHSM2_CONF": str(tmp_path / "softhsm.conf"), "POOLGATE_HOME": str(tmp_path / "home")}

    def run(*command, pin="trial-pin"):
        env = os.environ | settings | {"POOLGATE_TOKEN_PIN": pin}
        return subprocess.run(command, env=env, cwd=Path(__file__).parents[3], capture_output=True, text=True)

    util = "softhsm2-util", "--pin", "trial-pin"
    assert not run(*util, "--init-token", "--free", "--label", "site", "--so-pin", "officer").returncode
    assert not run(
        *util, "--import", tmp_path / "key.pem", "--token", "site", "--label", "key", "--id", "01"
    ).returncode
    init = sys.executable, "-c", "from poolgate.commands.main import main; main()", "init", "--site", "Site"
    init += "--token-module", MODULE, "--token-label", "site", "--token-key", "key"
    for pin in ("", "wrong"):
        refused = run(*init, pin=pin)
        assert refused.returncode == 2 and "POOLGATE_TOKEN_PIN" in refused.stderr
    assert not run(*init).returncode
    assert run(sys.executable, "-c", RELEASE, tmp_path / "out").stderr == ""
    home = Home.open(tmp_path / "home")
    assert verify_release(tmp_path / "out", [home.trusted]).verified
    assert home.certificate().public_key() == rsa_key("token").public_key()
    stored = (home.keys / "site.json").read_text()
    assert "trial-pin" not in stored and len(stored.split("END CERTIFICATE")[1]) < 200
