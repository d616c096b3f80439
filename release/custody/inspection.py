"""Hold the ledger against what is kept elsewhere: checkpoints, released folders, archives and the home's own files."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from estimators.core.errors import InputError
from release.custody.archive.contents import SEAL, is_bag, read_seal
from release.custody.frozen import Damaged, dossier_files, frozen_files
from release.custody.governance.recalling import notice
from release.recipient.folder import Folder, additions, alterations
from release.signing.manifest import Manifest
from release.site.budget import drawn_tables
from release.site.governance import vault
from release.site.governance.datasets import datasets
from release.site.governance.projects import projects
from release.site.home import Home
from release.site.ledger.entries import Checkpoint, Event, LedgerError
from release.site.ledger.records import OUT, Record, records


def inspect(home: Home, witnesses: Sequence[str] = (), with_files: bool = False) -> list[str]:
    """All that is wrong. A witness is a checkpoint, a file that holds one, a released folder or an archive."""
    heard = [_witness(text) for text in witnesses]
    try:
        if problems := home.ledger.problems(checkpoint for checkpoint, _ in heard):
            return problems
        known = records(home.ledger.entries())
    except LedgerError as error:
        return [str(error)]
    for release_id, folder in (release for _, release in heard if release):
        record = known.get(release_id)
        if record is None or record.state not in OUT:
            problems.append(f"{release_id} is out, and the ledger does not record its release: it has been cut.")
        else:
            differences = [*alterations(folder, record.files), *additions(folder, record.files)]
            problems += [f"The folder is not {release_id} as it was released: {one}" for one in differences]
    return [*problems, *_floor(home), *(_damage(home) if with_files else ())]


def _witness(text: str) -> tuple[Checkpoint, tuple[str, Folder] | None]:
    if os.path.isdir(text):  # noqa: PTH112  Unlike Path's, this takes text that is too long for a name.
        folder = Folder(Path(text))
        if not is_bag(folder):
            manifest = _manifest(folder, text)
            return manifest.checkpoint, (manifest.release_id, folder)
        if seal := read_seal(folder):
            return seal.checkpoint, None
        raise InputError(f"The archive {text} has no readable {SEAL}.")
    said = Path(text).read_bytes() if os.path.isfile(text) else text.encode(errors="replace")  # noqa: PTH113
    encoding = "utf-16" if said.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    if checkpoint := Checkpoint.parse(said.decode(encoding, errors="replace")):
        return checkpoint, None
    raise InputError(f"{text} is no checkpoint. Give what `poolgate ledger checkpoint` printed, or a released folder.")


def _manifest(folder: Folder, name: str) -> Manifest:
    from release.recipient.verify import verify_files

    # The ledger vouches for the bytes here, so the report need not verify: its certificate may have expired.
    manifest = verify_files(folder, []).manifest
    if manifest is None or manifest.edition != "outgoing":
        raise InputError(f"{name} is not a released folder with a readable report, so it carries no checkpoint.")
    return manifest


def _floor(home: Home) -> Iterator[str]:
    pinned = [entry.details["policy"] for entry in home.ledger.entries(events=[Event.FLOOR_CHANGED])]
    present = home.floor_policy.read_bytes().decode(errors="replace") if home.floor_policy.exists() else None
    if present != (pinned[-1] if pinned else None):
        yield f"{home.floor_policy} is not the floor policy that the ledger records. Pin it with `poolgate policy pin`."


def _damage(home: Home) -> Iterator[str]:
    for table in drawn_tables(home):
        try:
            for name in table.files:
                table.read(home, name)
        except LedgerError as error:
            yield str(error)
    for record in (known := home.ledger.releases()):
        for read in (frozen_files, dossier_files, *([notice] if record.recall and record.recall.notice else [])):
            try:
                read(home, record)
            except Damaged as error:
                yield str(error)
    yield from filter(None, (vault.damage(home, reference) for reference in dict.fromkeys(_in_vault(home, known))))


def _in_vault(home: Home, known: Sequence[Record]) -> Iterator[str]:
    for dataset in datasets(home):
        yield from (one.sealed for one in dataset.versions)
        yield from (sealed for one in dataset.exclusions for sealed in one.files)
    yield from (one["sealed"] for project in projects(home).values() for one in project.documents)
    yield from (one.destruction.evidence["sealed"] for one in known if one.destruction and one.destruction.evidence)
