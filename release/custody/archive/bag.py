"""Write releases and their record as a BagIt bag, sealed by the ledger entry that records it."""

from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

from audit.findings import counted
from estimators.core.errors import InputError
from release.custody.archive import contents
from release.custody.frozen import dossier_file, dossier_files, frozen_files
from release.custody.governance.recalling import notice
from release.signing.manifest import POLICY
from release.site.governance.projects import PROJECT_EVENTS
from release.site.governance.requirements import CHANGED
from release.site.home import Home
from release.site.ledger import export
from release.site.ledger.book import Draft
from release.site.ledger.entries import SITE_EVENTS, Event
from release.site.ledger.records import Record, State, records
from release.site.location import ANCHOR
from release.site.storage import digests, json_bytes, new_folder, sha256, write_file

NamedBytes = Iterator[tuple[str, bytes]]


def write_bag(
    home: Home, chosen: Sequence[Record], out: Path, *, with_dossier: bool = False, retain_until: date | None = None
) -> None:
    out = out.absolute()
    tag = "bag-" + sha256(bytes(out))[:16]
    with home.ledger.lock(f"destination {out.resolve()}"), new_folder(out, tag) as folder:
        for name, data in bag_files(home, chosen, with_dossier=with_dossier, retain_until=retain_until):
            write_file(folder / name, data)


def bag_files(
    home: Home,
    chosen: Sequence[Record],
    *,
    actor: str | None = None,
    with_dossier: bool = False,
    retain_until: date | None = None,
) -> NamedBytes:
    """Each file of the bag in turn. The archive is recorded before the last two, so pass none on until the end."""
    ids = [record.release_id for record in chosen]
    retain_until = retention_date(home, chosen, retain_until)
    hashes, size = {}, 0
    for name, data in _payload(home, ids, with_dossier):
        hashes[name], size = sha256(data), size + len(data)
        yield name, data
    info = {
        "Source-Organization": home.site,
        "External-Description": f"{counted(len(ids), 'decision')} on survival cohort extracts, with their record",
        "Bagging-Date": datetime.now(UTC).date(),
        "Bag-Software-Agent": f"poolgate {version('poolgate')}",
        "Payload-Oxum": f"{size}.{len(hashes)}",
        "Poolgate-Format": contents.FORMAT,
        "Retain-Until": retain_until,
        "Contains-Private-Dossiers": "yes" if with_dossier else "no",
    }
    tags = {
        contents.DECLARATION: b"BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n",
        contents.INFO: "".join(f"{label}: {value}\n" for label, value in info.items()).encode(),
        contents.MANIFEST: contents.manifest_bytes(hashes),
    }
    yield from tags.items()
    said = {
        "bag_format": contents.FORMAT,
        "tags": digests(tags),
        "retain_until": str(retain_until),
        "dossiers": with_dossier,
    }
    seal = json_bytes(home.ledger.extend([Draft(Event.ARCHIVED, one, actor, said) for one in ids])[-1].to_json())
    yield contents.SEAL, seal
    yield contents.TAG_MANIFEST, contents.manifest_bytes(digests(tags | {contents.SEAL: seal}))


def retention_date(home: Home, chosen: Sequence[Record], asked: date | None = None) -> date:
    """The date asked for, else the site's retention period after the latest decision."""
    latest = max(day for record in chosen if (day := record.decided_on))
    if asked is not None and asked < latest:
        raise InputError(f"The retention date {asked} is before the decision of {latest}. Name a later one.")
    start = date(latest.year, 3, 1) if (latest.month, latest.day) == (2, 29) else latest
    return asked or start.replace(year=start.year + home.settings.retention_years)


def _payload(home: Home, ids: Sequence[str], with_dossier: bool) -> NamedBytes:
    history = home.ledger.history()
    known, wanted = records(history), set(ids)
    yield "data/README.txt", files("release.custody.archive").joinpath("README.txt").read_bytes()
    for release_id in ids:
        yield from _release(home, known[release_id], with_dossier)
    under = {known[release_id].project for release_id in ids}
    entries = [
        entry
        for entry in history
        if entry.release_id in wanted
        or entry.event in (*SITE_EVENTS, CHANGED)
        or (entry.event in PROJECT_EVENTS and entry.details["project"] in under)
    ]
    yield "data/ledger/entries.json", export.to_json(entries)
    yield "data/ledger/entries.csv", export.to_csv(entries)
    yield contents.CERTIFICATES + ANCHOR, home.anchor.read_bytes()
    yield from ((contents.CERTIFICATES + path.name, path.read_bytes()) for path in home.certificates.glob("*.pem"))


def _release(home: Home, record: Record, with_dossier: bool) -> NamedBytes:
    """Only a release that went out has a folder under data/releases. A recalled one has its notice instead."""
    name = record.release_id
    outgoing = frozen_files(home, record) if record.state is State.RELEASED else {}
    yield f"data/decisions/{name}.json", json_bytes({"format": contents.FORMAT, **record.to_json()})
    yield f"data/policies/{name}.yaml", outgoing.get(POLICY) or dossier_file(home, record, POLICY)
    yield from ((f"{contents.RELEASES}{name}/{file}", data) for file, data in outgoing.items())
    if record.recall and record.recall.notice:
        yield f"data/notices/{name}.pdf", notice(home, record)
    if with_dossier:
        yield from ((f"{contents.DOSSIERS}{name}/{file}", data) for file, data in dossier_files(home, record).items())
