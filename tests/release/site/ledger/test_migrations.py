"""The first version's ledger, in either database, opens whole and takes the new acts."""

import json
import shutil
import sqlite3
from contextlib import closing
from unittest import mock

import pandas as pd
import pytest
from alembic import command, op

from release import Steward
from release.custody.governance.listing import Wanted
from release.custody.inspection import inspect
from release.site.governance.datasets import datasets
from release.site.home import Home
from release.site.ledger import tables
from release.site.ledger.database import Database
from release.site.ledger.entries import LedgerError
from tests.homes import DATABASES, PASSPHRASE, make_board, new_database, release
from tests.stored import FIXTURES

UPGRADE = command.upgrade


def first_schema():
    return mock.patch.object(command, "upgrade", lambda config, _: UPGRADE(config, "0001"))


def moved_to_postgres(root):
    """The fixture's own rows, in the tables that the first version made."""
    database = Database(url := new_database(), root)
    with first_schema():
        database.create()
    with closing(sqlite3.connect(root / "ledger.sqlite")) as old, database._connect() as new:
        old.row_factory = sqlite3.Row
        for table in (tables.entries, tables.footprints):
            new.execute(table.insert(), [dict(row) for row in old.execute(f"SELECT * FROM {table.name}")])
    (root / "ledger.sqlite").unlink()
    settings = json.loads((root / "settings.json").read_text())
    (root / "settings.json").write_text(json.dumps(settings | {"ledger_url": url}))


@pytest.fixture(params=DATABASES)
def old(request, tmp_path):
    root = shutil.copytree(FIXTURES / "format-1/home", tmp_path / "home")
    if request.param == "postgres":
        moved_to_postgres(root)
    assert Home.open(root).ledger.database._revision() == "0001"
    return root


def test_it_opens_whole_and_names_its_columns(old):
    home = Home.open(old)
    assert not inspect(home, [str(FIXTURES / "format-1/bag")], with_files=True)
    assert home.ledger.database._revision() == "0002"
    assert [one.design for one in Wanted(column="age").among(home, home.ledger.releases())] == ["pooled"]


def test_a_migration_that_is_cut_off_changes_nothing(old):
    def cut_off(*arguments, real=op.create_index, **settings):
        real(*arguments, **settings)
        raise KeyboardInterrupt

    with mock.patch.object(op, "create_index", cut_off), pytest.raises(KeyboardInterrupt):
        Home.open(old).ledger.entries()
    assert Home.open(old).ledger.database._revision() == "0001"
    assert not inspect(Home.open(old), with_files=True)


def test_a_person_is_found_in_the_first_versions_releases(old, tmp_path):
    """The fixture has no key to sign with, so another home with its secret holds the dataset."""
    keeper = make_board(tmp_path / "keeper")
    Steward(keeper).add_dataset("trial", FIXTURES / "format-1/cohort.csv", id="id")
    shutil.copytree(keeper.root / "vault", old / "vault")
    (old / "keys").mkdir()
    shutil.copy(keeper.root / "keys" / "secret", old / "keys")
    inside = {path.parent.name: set(pd.read_csv(path, dtype=str).id) for path in old.glob("dossiers/*/members.csv")}
    out = [one.release_id for one in Home.open(old).ledger.releases(state="released")]
    with mock.patch("release.site.governance.datasets.datasets", return_value=datasets(keeper)):
        for someone in (min(inside[out[0]] - inside[out[1]]), min(inside[out[0]] & inside[out[1]])):
            found = Steward(old).person(someone, "trial")
            assert [one["release_id"] for one in found["releases"]] == [one for one in out if someone in inside[one]]
            assert not found["unsearchable"] and "age" in found["releases"][0]["columns"]


@pytest.mark.parametrize("database", DATABASES)
def test_a_migrated_ledger_takes_one_recall_of_a_release(tmp_path, database):
    with first_schema():
        one = release(make_board(tmp_path / "home", database=database), None).release_id
    home = Home.open(tmp_path / "home")
    assert home.ledger.database._revision() == "0001"
    assert Steward(home, name="first").recall(one, passphrase=PASSPHRASE, reason="Ended")["state"] == "recalled"
    with pytest.raises(LedgerError):
        home.ledger.append("recalled", release_id=one)
    assert not inspect(home, with_files=True)
