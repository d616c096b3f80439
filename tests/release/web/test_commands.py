import json
import re
import socket
from unittest import mock

import pytest
from click.testing import CliRunner

from poolgate.commands.demo_service import serve_demo
from poolgate.commands.main import main
from release import Steward
from release.web import server
from release.web.configuration import Options
from tests.homes import cheap_keys, make_home
from tests.release.web.service import PASSWORD, REQUEST, Service, cohort_csv


@pytest.fixture
def poolgate(home):
    def run(*words, password=PASSWORD):
        return CliRunner().invoke(main, words, env={"POOLGATE_HOME": str(home.root), "POOLGATE_PASSWORD": password})

    return run


def test_accounts_are_added_changed_listed_and_recorded(poolgate, service):
    assert poolgate("account", "add", "clerk", "--role", "archivist").output == "clerk can sign in as archivist.\n"
    assert service.api("clerk").get("/ledger/entries").status_code == 200
    assert poolgate("account", "change", "Clerk", "--disable").exit_code == 0
    listed = json.loads(poolgate("account", "list", "--json").stdout)["accounts"]
    unset = {"email": None, "subject": None, "second_factor": False}
    assert {"name": "clerk", "roles": ["archivist"], "active": False, **unset} in listed
    assert service.home.ledger.entries()[-1].event == "account-changed"


def test_changing_an_account_lifts_its_lockout(poolgate, service):
    browser = service.browser(None)
    assert [browser.sign_in("analyst", "wrong").status_code for _ in range(6)][-1] == 429
    poolgate("account", "change", "analyst", "--enable")
    assert browser.sign_in("analyst").status_code == 303


@pytest.mark.parametrize(
    ("command", "password", "cause"),
    [
        ("account add ANALYST --role archivist", PASSWORD, "already has an account"),
        ("account add clerk --role reviewer", PASSWORD, "no signing key yet"),
        ("account add clerk --role archivist", "short", "needs 12 to"),
        ("account add clerk --role archivist", None, "Set POOLGATE_PASSWORD"),
        ("account change clerk --disable", None, "No account is called"),
        ("account change analyst", None, "Give --role"),
        ("account change analyst --email a@example.org,b@example.org", None, "not an e-mail address"),
        ("account change analyst --email First@example.org", None, "already has that address"),
        ("account change analyst --subject 7 --password", PASSWORD, "signs in at the identity provider"),
        ("serve --smtp 127.0.0.1:25", None, "both --smtp and --mail-from"),
        ("serve --smtp 127.0.0.1 --mail-from a@example.org", None, "HOST:PORT"),
        ("serve --smtp mail.invalid:587 --mail-from a@example.org", None, "needs a login"),
        ("serve --host 0.0.0.0", None, "in the clear"),
        ("serve --url http://releases.example", None, "must be an https address"),
        ("serve --signoff reviewer --no-signoff", None, "not both"),
        ("serve --signoff reviewer --signoff Reviewer", None, "each role once"),
    ],
)
def test_bad_input_names_its_cause(poolgate, command, password, cause):
    poolgate("account", "change", "first", "--email", "first@example.org")
    with mock.patch.object(socket, "create_server", side_effect=AssertionError("It tried to listen.")):
        result = poolgate(*command.split(), password=password)
    assert (result.exit_code, cause in result.stderr) == (2, True), result.output


def test_a_port_in_use_is_named(poolgate):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = poolgate("serve", "--port", str(taken.getsockname()[1]))
    assert (result.exit_code, "Choose another with --port" in result.stderr) == (2, True)


def test_a_service_that_could_not_do_its_job_says_so_at_the_start(home, tmp_path):
    bare = make_home(tmp_path / "bare")
    said = [one[:18] for one in server.cautions(bare, Options())]
    assert said == ["Nobody can sign in", "`poolgate release`", "Nobody can sign as"]
    assert "no reviewer has seen" in next(server.cautions(home, Options(signoff=())))
    Steward(home).require(signoff=["reviewer"])
    assert list(server.cautions(home, Options())) == []


def test_the_demo_prints_sign_ins_that_work_and_has_requests_in_several_states(tmp_path, capsys):
    home = make_home(tmp_path / "demo")
    (tmp_path / "cohort.csv").write_bytes(cohort_csv())
    (tmp_path / "request.yaml").write_text(json.dumps(REQUEST | {"cohort": REQUEST["cohort"] | {"file": "cohort.csv"}}))
    with cheap_keys(), mock.patch.object(server, "run", lambda home, options, listener, *_: listener.close()):
        serve_demo(home, tmp_path / "request.yaml", 0)
    service, printed = Service(home), re.findall(r"^(\w+) +\w+ +([\w-]{20})$", capsys.readouterr().out, re.MULTILINE)
    service.work()
    assert [service.browser(None).sign_in(*one).status_code for one in printed] == [303] * 3
    assert [record.state for record in home.ledger.releases()] == ["returned", "pending", "refused"]
