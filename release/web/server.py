"""Running the service: a socket, the pages and the workers."""

import logging
import os
import shlex
import signal
import socket
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

import uvicorn

from estimators.core.errors import InputError
from release.intake.policies import load_policy
from release.site.governance.requirements import requirements
from release.site.home import Home
from release.site.names import person
from release.site.storage import make_folder
from release.web import store
from release.web.accounts import accounts, vacant_roles
from release.web.app import create_app
from release.web.catalogue import catalogue
from release.web.configuration import LOOPBACK, Options
from release.web.mail.sending import posting
from release.web.sso.people import unrecognisable
from release.web.workers import working

GRACE_SECONDS = 20


def listen(host: str, port: int, options: Options) -> socket.socket:
    if host not in LOOPBACK and options.url is None:
        raise InputError(
            f"On {host}, passwords and cohorts would cross the network in the clear. "
            "Put an HTTPS proxy in front, and give its address with --url."
        )
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise InputError(f"Cannot listen on {host}, port {port}: {cause}. Choose another with --port.") from error


def cautions(home: Home, options: Options) -> Iterator[str]:
    if not options.provider and not any(account.active for account in accounts(home)):
        yield "Nobody can sign in yet. Run `poolgate account add NAME --role ROLE`."
    if not (options.signoff or requirements(home).signoff):
        yield "Under a policy that names no sign-off, a requester gets data that no reviewer has seen."
    if passed_by := _not_in_terminal(home, options):
        flags = " ".join(f"--signoff {shlex.quote(role)}" for role in (*requirements(home).signoff, *passed_by))
        yield (
            f"`poolgate release` in a terminal can release without sign-off by {' or '.join(passed_by)}. "
            f"To ask it of the whole site, run `poolgate site require {flags}`."
        )
    if options.provider and (names := unrecognisable(home)):
        yield f"Single sign-on adds no newcomer until these have an --email or a --subject: {', '.join(names)}."
    if options.smtp and (names := [one.name for one in accounts(home) if one.active and not one.email]):
        yield f"These accounts get no mail until `poolgate account change NAME --email ADDRESS`: {', '.join(names)}."
    for role in vacant_roles(home, options.signoff):
        yield f"Nobody can sign as {role} yet, so requests will wait. Run `poolgate reviewer add NAME --role {role}`."


def _not_in_terminal(home: Home, options: Options) -> list[str]:
    floor = load_policy(str(home.floor_policy), Path()).roles if home.floor_policy.exists() else ()
    asked = set(map(person, (*floor, *requirements(home).signoff)))
    return [role for role in options.signoff if person(role) not in asked]


def run(home: Home, options: Options, listener: socket.socket, workers: int, say: Callable[[str], None]) -> None:
    """Serve until interrupted or terminated."""
    home.ledger.checkpoint()  # Better to fail now than on every page.
    catalogue(home)  # Read now, so that the first reviewer does not wait for it.
    make_folder(spool := store.shelf(home, "spool"))
    tempfile.tempdir = str(spool)  # Uploads and archives in transit are patient data, and stay in the home.
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    config = uvicorn.Config(
        create_app(home, options),
        lifespan="off",
        log_config=None,
        server_header=False,
        timeout_graceful_shutdown=GRACE_SECONDS,
    )
    host, port = listener.getsockname()[:2]
    address = options.url or f"http://{f'[{host}]' if ':' in host else host}:{port}"
    # Uvicorn raises a signal again once it has stopped. As an interrupt, that still lets the workers be stopped.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), listener, working(home, workers), posting(home, options, address):
        say(f"Serving {home.site} at {address} (Ctrl+C stops it)")
        uvicorn.Server(config).run([listener])
