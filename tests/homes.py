"""Cheap sites, and submissions with a bare report, for tests."""

import itertools
import os
import secrets
from contextlib import contextmanager
from functools import cache
from io import BytesIO
from unittest import mock

import pikepdf
import pytest
import sqlalchemy as sa
from cryptography.hazmat.primitives.asymmetric import rsa

from release.custody.lodge import lodge
from release.custody.signoff import approve
from release.custody.submission import Submission, new_release_id
from release.signing.rendered import Box, Rendered
from release.site import keys
from release.site.home import Home
from release.site.reviewers import add_reviewer

PASSPHRASE = "a long trial passphrase"
ROLES = ("reviewer", "governance")
POSTGRES = os.environ.get("POOLGATE_TEST_POSTGRES")
needs_postgres = pytest.mark.skipif(not POSTGRES, reason="see .ci/postgres")
DATABASES = ["sqlite", pytest.param("postgres", marks=needs_postgres)]
_turn = itertools.count()


@cache
def rsa_key(number):
    return rsa.generate_private_key(65537, 2048)


@contextmanager
def cheap_keys():
    """Keys come from a ring that is made once, so any twelve in a row differ; passphrases are barely stretched."""
    with (
        mock.patch.object(keys, "new_rsa_key", lambda: rsa_key(next(_turn) % 12)),
        mock.patch.object(keys, "ARGON2", {"time_cost": 1, "memory_cost": 8, "parallelism": 1}),
    ):
        yield


def make_home(path, site="Trial site", *, secret=b"trial secret", reviewers=(), database="sqlite", **settings):
    """`reviewers` are (name, role) pairs, who all get PASSPHRASE."""
    with cheap_keys():
        url = new_database() if database == "postgres" else None
        home = Home.create(path, site, secret=secret, ledger_url=url, **settings)
        for name, role in reviewers:
            add_reviewer(home, name, role, PASSPHRASE)
    return home


def make_board(path, **settings):
    """A home whose reviewers "first" and "second" hold ROLES."""
    return make_home(path, reviewers=zip(("first", "second"), ROLES, strict=True), **settings)


def new_database():
    url, name = sa.make_url(POSTGRES), f"poolgate_{secrets.token_hex(8)}"
    server = url.set(drivername="postgresql+psycopg")
    with sa.create_engine(server, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool).connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
    return url.set(database=name).render_as_string(hide_password=False)


def bare_report(edition, manifest):
    pdf, saved = pikepdf.new(), BytesIO()
    pdf.add_blank_page(page_size=(595, 842))
    pdf.docinfo["/Title"] = f"The {edition} report"
    pdf.attachments["manifest.json"] = manifest.to_bytes()
    pdf.save(saved, min_version="1.7")
    names = ["site", *(f"role-{slot}" for slot in range(len(manifest.signing_roles)))]
    boxes = {name: Box(0, 50, 700 - 70 * row, 290, 758 - 70 * row) for row, name in enumerate(names)}
    return Rendered(saved.getvalue(), boxes)


def submission(roles=(), **changes):
    policy = "name: trial\n" + (f"signoff:\n  roles: {list(roles)}\n" if roles else "")
    release_id = new_release_id()
    plain = {
        "release_id": release_id,
        "title": "Relapse",
        "purpose": "Trial",
        "requester": "analyst",
        "recipient": "Centre",
        "policy": "trial",
        "design": "pooled",
        "passed": True,
        "roles": tuple(roles),
        "files": {"extract.csv": b"pool_id,age\n1,40\n", "datapackage.json": b"{}\n", "policy.yaml": policy.encode()},
        "dossier": {"members.csv": b"pool_id,id\n1,patient-0417\n"},
        "footprint": b"keyed hashes",
        "cohort": "keyed hash",
        "related": (),
        "failed": (),
        "request_key": release_id,
        "render": bare_report,
    }
    return Submission(**plain | changes)


def release(home, out, roles=(), **changes):
    """Lodge a submission, and have "first" and then "second" approve it if it names their roles."""
    outcome = lodge(home, submission(roles, **changes), out)
    for name in ("first", "second")[: len(roles)]:
        outcome = approve(home, outcome.release_id, name, PASSPHRASE)
    return outcome


def read_folder(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}
