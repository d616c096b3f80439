"""The ledger finds an entry that was edited, removed, reordered or forged, and a tail that was cut off."""

import csv
import hashlib
import io
import json
import shutil
from dataclasses import replace
from datetime import date

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from cryptography import x509

from estimators.core.errors import InputError
from release.custody import signoff
from release.custody.inspection import inspect
from release.custody.lodge import lodge
from release.site.home import Home
from release.site.ledger import export, tables
from release.site.ledger.entries import LedgerError, canonical
from tests.homes import DATABASES, ROLES, make_home, needs_postgres, new_database, release, submission


@pytest.fixture(params=DATABASES)
def home(request, tmp_path):
    """Five entries."""
    home = make_home(tmp_path / "home", database=request.param)
    for number in range(4):
        home.ledger.append("viewed", actor=f"reader {number}", details={"page": number})
    return home


def run(home, *statements):
    with home.ledger.database.transaction() as connection:
        for statement in statements:
            connection.execute(sa.text(statement))


def renumber(old, new):
    return f"UPDATE entries SET sequence = {new} WHERE sequence = {old}"


@pytest.mark.parametrize(
    ("statements", "named"),
    [
        (["UPDATE entries SET actor = 'other' WHERE sequence = 3"], "Entry 3 has been edited"),
        (["UPDATE entries SET details = 'not JSON' WHERE sequence = 2"], "Entry 2 has been edited"),
        (["UPDATE entries SET details = details || ' ' WHERE sequence = 2"], "Entry 2 has been edited"),
        (["""UPDATE entries SET details = '{"page"\\:9,"page"\\:0}' WHERE sequence = 2"""], "Entry 2 has been edited"),
        (["UPDATE entries SET signature = upper(signature) WHERE sequence = 5"], "Entry 5 does not bear"),
        (["UPDATE entries SET signature = 'zz' WHERE sequence = 5"], "Entry 5 does not bear"),
        (["DELETE FROM entries WHERE sequence = 3"], "Entry 3 is missing"),
        (["DELETE FROM entries WHERE sequence = 1"], "Entry 1 is missing"),
        (["DELETE FROM entries WHERE sequence = 5"], "has been cut"),
        (["DELETE FROM entries"], "empty"),
        ([renumber(2, 9), renumber(3, 2), renumber(9, 3)], "edited or moved"),
    ],
)
def test_a_changed_ledger_is_named_and_stops_decisions(home, statements, named):
    assert not inspect(home)
    run(home, *statements)
    assert named in " ".join(inspect(home))
    with pytest.raises(LedgerError):
        lodge(home, submission(), None)


def test_a_forged_entry_with_a_true_hash_is_never_built_upon(home):
    last = home.ledger.history()[-1]
    forged = replace(last, sequence=6, previous=last.hash, actor="forger")
    forged = replace(forged, hash=forged.digest())
    with home.ledger.database.transaction() as connection:
        connection.execute(tables.entries.insert(), vars(forged) | {"details": canonical(forged.details)})
    assert inspect(home) == ["Entry 6 does not bear this site's signature."]
    with pytest.raises(LedgerError):
        home.ledger.append("viewed")


def test_a_rolled_back_home_is_found_by_what_was_kept_elsewhere(home, tmp_path):
    earlier, out = str(home.ledger.checkpoint()), release(home, tmp_path / "out").out
    (kept := tmp_path / "kept.txt").write_text(f"{home.ledger.checkpoint()}\r\n", encoding="utf-16")
    assert not inspect(home, [earlier, str(out), str(kept)])
    run(home, "DELETE FROM entries WHERE sequence > 5")
    (home.root / "checkpoint").write_text(earlier)
    assert not inspect(home) and not inspect(home, [earlier])
    assert "has been cut" in inspect(home, [str(out)])[0] and "has been cut" in inspect(home, [str(kept)])[0]
    for _ in range(2):
        home.ledger.append("viewed")
    assert "was rewritten" in inspect(home, [str(kept)])[0]
    with pytest.raises(InputError, match="no checkpoint"):
        inspect(home, ["5:" + "f" * 300])


def test_it_vouches_for_a_released_folder_and_the_homes_own_files(home, tmp_path):
    outcome = release(home, tmp_path / "out")
    (outcome.out / "extract.csv").write_text("other")
    assert "extract.csv has been changed" in inspect(home, [str(outcome.out)])[0]
    assert not inspect(home, with_files=True)
    (outcome.dossier / "members.csv").unlink()
    assert "members.csv is missing" in inspect(home, with_files=True)[0]


def test_a_floor_policy_changed_by_hand_is_named(home):
    home.pin_floor(b"name: floor\r\n")
    assert not inspect(home)
    home.floor_policy.unlink()
    assert "floor policy" in inspect(home)[0]
    home.pin_floor(None)
    assert not inspect(home)
    home.floor_policy.write_text("name: other\n")
    assert "floor policy" in inspect(home)[0]


def test_a_lost_footprint_stops_the_next_audit(home):
    released = release(home, None).release_id
    assert home.ledger.footprints() == [(released, b"keyed hashes")]
    run(home, "DELETE FROM footprints")
    assert "footprint" in inspect(home)[0]
    with pytest.raises(LedgerError, match="footprint"):
        home.ledger.footprints()


def test_the_database_itself_refuses_a_second_decision(home):
    with pytest.raises(LedgerError):
        home.ledger.append("released", release_id=release(home, None).release_id)
    assert not inspect(home)


def test_text_stays_text_and_identifiers_stay_out(home):
    title, reason = '=HYPERLINK("x")\'; DROP TABLE entries; --', "@sum, 李\n<b>\x00\udcff"
    pending = lodge(home, submission(ROLES, title=title, requester="+a\x00"), None).release_id
    signoff.withdraw(home, pending, "+a\x00", reason)
    record, entries = home.ledger.release(pending), home.ledger.history()
    assert (record.title, record.reason) == (title, reason)
    *_, submitted, withdrawn = csv.DictReader(io.StringIO(export.to_csv(entries).decode()))
    assert (submitted["title"], submitted["actor"]) == ("'" + title, "'+a\ufffd")
    assert withdrawn["reason"] == "'@sum, 李\n<b>\ufffd\ufffd" and json.loads(withdrawn["details"])["reason"] == reason
    assert b"patient-0417" not in export.to_json(entries)


def test_an_export_can_be_checked_without_poolgate(home):
    previous = "0" * 64
    for entry in json.loads(export.to_json(home.ledger.history()))["entries"]:
        digest, signature = entry.pop("hash"), bytes.fromhex(entry.pop("signature"))
        assert hashlib.sha256(json.dumps(entry, sort_keys=True, separators=(",", ":")).encode()).hexdigest() == digest
        certificate = x509.load_pem_x509_certificate((home.certificates / f"{entry['signer']}.pem").read_bytes())
        certificate.public_key().verify(signature, b"poolgate entry " + digest.encode())
        assert entry["previous"] == previous
        previous = digest


def test_search(home):
    release(home, None, title="Wilms Tumour 100%")
    lodge(home, submission(ROLES, title="Myeloma"), None)
    for text, filters, titles in [
        ("tumour  WILMS", {}, ["Wilms Tumour 100%"]),
        ("%", {}, ["Wilms Tumour 100%"]),
        ("centre", {"state": "pending"}, ["Myeloma"]),
        ("", {"until": date(2001, 1, 1)}, []),
        ("", {"since": date(2001, 1, 1)}, ["Wilms Tumour 100%", "Myeloma"]),
    ]:
        assert [one.title for one in home.ledger.releases(text, **filters)] == titles


def test_the_migrations_make_the_tables_that_are_used(home):
    with home.ledger.database.transaction() as connection:
        differences = compare_metadata(MigrationContext.configure(connection), tables.metadata)
    assert {kind for kind, *_ in differences} <= {"remove_index"}


def test_a_newer_ledger_is_left_alone(home):
    run(home, "UPDATE alembic_version SET version_num = '9999'")
    assert "Upgrade poolgate" in inspect(Home.open(home.root))[0]


@pytest.mark.parametrize("content", [None, b"", b"not a database" * 99])
def test_a_lost_database_is_not_taken_for_an_empty_ledger(tmp_path, content):
    home = make_home(tmp_path / "home")
    path = home.root / "ledger.sqlite"
    path.unlink() if content is None else path.write_bytes(content)
    assert inspect(Home.open(home.root))
    with pytest.raises(LedgerError):
        Home.open(home.root).ledger.releases()


def test_a_home_without_its_keys_is_read_and_never_written(tmp_path):
    home = make_home(tmp_path / "home")
    outcome = release(home, tmp_path / "out")
    shutil.rmtree(home.keys)
    moved = Home.open(home.root.rename(tmp_path / "moved"))
    assert not inspect(moved, [str(outcome.out)], with_files=True) and len(moved.ledger.releases()) == 1
    with pytest.raises(InputError, match="private key"):
        release(moved, None)


@needs_postgres
def test_two_sites_cannot_share_a_database(tmp_path):
    Home.create(tmp_path / "one", "One", ledger_url=(url := new_database()))
    with pytest.raises(LedgerError, match="already holds a ledger") as refusal:
        Home.create(tmp_path / "two", "Two", ledger_url=url)
    assert sa.make_url(url).password not in str(refusal.value) and not (tmp_path / "two").exists()
