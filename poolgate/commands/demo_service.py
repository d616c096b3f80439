"""The demo's service: throwaway sign-ins, and sample requests in several states."""

import secrets
from pathlib import Path
from typing import Any

from release.cli.terminal import print_table, progress, say
from release.custody.signoff import return_for_changes
from release.reading.documents import read_document
from release.site.home import Home
from release.site.reviewers import add_reviewer
from release.web import server, submitting
from release.web.accounts import Role, add_account
from release.web.configuration import LOOPBACK, WORKERS, Options
from release.web.jobs import Task
from release.web.uploads import Upload
from release.web.visit import Visit
from release.web.workers import work_once

PEOPLE = {"analyst": Role.REQUESTER, "first": Role.REVIEWER, "archivist": Role.ARCHIVIST}
REASON = "The recipient's data-sharing agreement is not named. Add its reference to the purpose, and send it again."


def serve_demo(home: Home, request: Path, port: int) -> None:
    options = Options()
    listener = server.listen(LOOPBACK[0], port, options)
    passwords = {name: "-".join(secrets.token_hex(3) for _ in range(3)) for name in PEOPLE}
    with progress() as step:
        step("Adding sign-ins and sample requests")
        add_reviewer(home, "first", options.signoff[0], passwords["first"])
        for name, role in PEOPLE.items():
            add_account(home, name, [role], passwords[name])
        _add_samples(Visit(home, options, "", "", name="analyst"), request, passwords["first"])
    say()
    print_table(["Sign in as", "Role", "Password"], [(name, role, passwords[name]) for name, role in PEOPLE.items()])
    say("\nIn this demo, the reviewer's password is also the passphrase of their signing key.")
    server.run(home, options, listener, WORKERS, say)


def _add_samples(visit: Visit, request: Path, passphrase: str) -> None:
    """The first is decided here, to be returned. The workers decide the rest as the service opens."""
    document = read_document(request).data

    def send(task: Task, **changes: Any) -> str:
        cohort = request.parent / document["cohort"]["file"]
        with cohort.open("rb") as file:
            return submitting.start(visit, {"cohort": Upload(cohort.name, file)}, document | changes, task).id

    first = send("submit", title="Screening trial, for a meta-analysis", recipient="Evidence review group")
    work_once(visit.home)
    return_for_changes(visit.home, str(submitting.own_job(visit, first).release_id), "first", passphrase, REASON)
    send("submit", title="Screening and lung cancer death, for a second centre", recipient="Northern cancer registry")
    send("submit", title="Screening trial, in pools of two", design=document["design"] | {"pool_size": "2"})
    send("read", title="Smoking history and lung cancer death")
