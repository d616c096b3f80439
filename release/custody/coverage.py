"""How far the release that a request follows, and those before it, followed each person."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from audit.policy.declared import DAYS
from estimators.core.errors import InputError
from release.custody.frozen import dossier_file, frozen_file
from release.designs.draws import Draws
from release.intake.cohort import read_cohort
from release.intake.request import CohortFile, Request
from release.intake.sequel import Followed
from release.reading.documents import Document, parse_document
from release.report.codebook import CODEBOOK, read_codebook
from release.report.result import RESULT
from release.site.footprints.census import CENSUS, COVERED, Census, read_census, recovered
from release.site.footprints.footprint import read_footprint
from release.site.governance import vault
from release.site.governance.datasets import dataset_called
from release.site.home import Home
from release.site.ledger.records import OUT, Record, records


def followed_by(request: Request, folder: Path, home: Home) -> Followed | None:
    if request.follows is None:
        return None
    try:
        record = home.ledger.release(request.follows)
    except InputError as error:
        raise InputError(f"follows: {error}") from error
    if record.state not in OUT:
        raise InputError(
            f"follows: {record.release_id} is {record.state}, so none of its time has left. "
            "Name a release that has left, or leave out follows."
        )
    plan = read_codebook(frozen_file(home, record, CODEBOOK), record.release_id).plan
    covered = census_of(home, record) or _without_census(record, request, folder, home)
    if end := getattr(plan.design, "follow_up", None):
        covered = covered.until(end * DAYS[plan.time_unit])
    if COVERED in record.dossier:
        covered = covered.joined(read_census(home.key, record.release_id, dossier_file(home, record, COVERED)))
    return Followed((*plan.follows, record.release_id), covered)


def census_of(home: Home, record: Record) -> Census | None:
    """None for a release of 0.1.0, which kept only its footprint."""
    if CENSUS not in record.dossier:
        return None
    return read_census(home.key, record.release_id, dossier_file(home, record, CENSUS))


def declared_in(home: Home, record: Record) -> CohortFile:
    """The cohort's section alone, which already has what any protocol or dataset gave it."""
    return CohortFile.model_validate(_asked(home, record).data["cohort"])


def _asked(home: Home, record: Record) -> Document:
    return parse_document(dossier_file(home, record, "request.yaml"), record.release_id)


def _without_census(record: Record, request: Request, folder: Path, home: Home) -> Census:
    then = _asked(home, record).validate(Request)
    if (found := next(filter(None, _stand_ins(record, then, request, folder, home)), None)) is not None:
        return found
    back = f"Put that file, unchanged, back beside this request as {Path(then.cohort.file).name}"
    if request.cohort.dataset:
        back = f"Have that file added as a version of {request.cohort.dataset}, before the one that this request uses"
    elif Path(then.cohort.file).name == Path(request.cohort.file).name:
        back += ", and give the newer file another name"
    raise InputError(
        f"follows: poolgate 0.1.0 made {record.release_id}, and did not keep how far it followed everyone. That can be "
        f"worked out from the file that it was made from, which was not found as it was then. {back}. "
        "Without it, the new time at risk cannot be told from the old."
    )


def _stand_ins(record: Record, then: Request, request: Request, folder: Path, home: Home) -> Iterator[Census | None]:
    """What another release keeps of the same people, their file itself, or a footprint that holds them all."""
    for one in records(home.ledger.history()).values():
        if one.cohort == record.cohort:
            yield census_of(home, one)
        elif COVERED in one.dossier and _asked(home, one).data["follows"] == record.release_id:
            yield read_census(home.key, one.release_id, dossier_file(home, one, COVERED))
    for name in dict.fromkeys([then.cohort.file, Path(then.cohort.file).name]):
        moved = then.model_copy(update={"cohort": then.cohort.model_copy(update={"file": name})})
        yield _read_again(record, moved, folder, home, None)
    for version in dataset_called(home, request.cohort.dataset).versions if request.cohort.dataset else ():
        yield _read_again(record, then, folder, home, vault.get(home, version.sealed))
    sealed = next(home.ledger.stored_footprints([record]))[1]
    roster = sealed and read_footprint(home.key, record.release_id, sealed).roster
    if roster and len(roster) == json.loads(dossier_file(home, record, RESULT))["flow"]["people"]:
        yield from (recovered(home.key, roster, step) for step in (1.0, DAYS[then.cohort.time_unit]))


def _read_again(record: Record, then: Request, folder: Path, home: Home, held: bytes | None) -> Census | None:
    """The ledger's keyed hash of the people and their outcomes says whether it is the same file."""
    with suppress(InputError):
        intake = read_cohort(then, folder, home.key, held)
        if Draws(home.key, intake.tokens, intake.cohort).outcomes.fingerprint() == record.cohort:
            return Census(intake.tokens, intake.cohort.time * DAYS[then.cohort.time_unit], intake.cohort.event)
    return None
