"""Replies, notes and attachments. The ledger holds each one's hash, so an archive or export holds none of the text."""

import secrets
from collections.abc import Sequence
from pathlib import Path, PurePath

from pydantic import BaseModel
from starlette.exceptions import HTTPException

from estimators.core.errors import InputError
from release.custody.frozen import read_recorded
from release.custody.refusal import NotAllowed
from release.custody.signoff import LONGEST_REASON
from release.site.home import Home
from release.site.ledger.entries import Entry, storable
from release.site.ledger.records import Record
from release.site.storage import sha256, write_file
from release.web import store
from release.web.configuration import MB, megabytes
from release.web.uploads import Upload, harmless_name
from release.web.visit import Visit

COMMENTED = "commented"
MOST_MESSAGES, MOST_ATTACHMENTS, ATTACHMENT_BYTES = 200, 5, 10 * MB
MESSAGE_BYTES = MOST_ATTACHMENTS * ATTACHMENT_BYTES + MB
# No kind of table, so that a cohort is not attached by a slip and then read without an audit.
STARTS = {".pdf": b"%PDF", ".docx": b"PK", ".odt": b"PK", ".png": b"\x89PNG", ".jpg": b"\xff\xd8", ".jpeg": b"\xff\xd8"}


class Attachment(BaseModel):
    id: str
    name: str
    size: int
    sha256: str


class Message(store.Stored):
    """`id` is random, so the hash in the ledger confirms no guess at the text."""

    id: str
    text: str
    attachments: tuple[Attachment, ...]


def post(visit: Visit, record: Record, text: str, uploads: Sequence[Upload], reviewers_only: bool) -> None:
    home, text = visit.home, str(storable(text)).strip()
    if reviewers_only and not visit.reviews(record):
        raise HTTPException(403, "Only a reviewer of this request can write a note for reviewers.")
    if not (text or uploads):
        raise InputError("Write something, or attach a file.")
    if len(text) > LONGEST_REASON:
        raise InputError(f"The message has {len(text):,} characters. Keep it to {LONGEST_REASON:,}, or attach it.")
    if len(uploads) > MOST_ATTACHMENTS:
        raise InputError(f"A message takes {MOST_ATTACHMENTS} files. Send the rest with another.")
    earlier = home.ledger.entries(release_id=record.release_id, events=[COMMENTED])
    if sum(visit.is_called(str(entry.actor)) for entry in earlier) >= MOST_MESSAGES:
        raise NotAllowed(f"You have written {MOST_MESSAGES} messages on this submission, which is the limit.")
    files = [_checked(upload) for upload in uploads]
    message = Message(id=secrets.token_hex(16), text=text, attachments=tuple(attachment for attachment, _ in files))
    written = message.model_dump_json(indent=2).encode()
    for name, data in (*((one.id, data) for one, data in files), (f"{message.id}.json", written)):
        write_file(_folder(home, record.release_id) / name, data)
    details = {"message": message.id, "sha256": sha256(written), "reviewers_only": reviewers_only}
    home.ledger.append(COMMENTED, release_id=record.release_id, actor=visit.name, details=details)


def read_message(home: Home, entry: Entry) -> Message:
    path = _folder(home, str(entry.release_id)) / f"{entry.details['message']}.json"
    return Message.model_validate_json(read_recorded(path, entry.details["sha256"]))


def read_attachment(home: Home, entry: Entry, attachment: Attachment) -> bytes:
    return read_recorded(_folder(home, str(entry.release_id)) / attachment.id, attachment.sha256)


def _checked(upload: Upload) -> tuple[Attachment, bytes]:
    name, data = harmless_name(upload.name), upload.file.read(ATTACHMENT_BYTES + 1)
    if len(data) > ATTACHMENT_BYTES:
        raise InputError(f"{name} is past the limit of {megabytes(ATTACHMENT_BYTES)} for an attachment. Send less.")
    start = STARTS.get(PurePath(name).suffix.lower())
    if start is None or not data.startswith(start):
        raise InputError(
            f"{name} is not a PDF, DOCX, ODT, PNG or JPEG file. Save it as one, and attach no patient data."
        )
    return Attachment(id=secrets.token_hex(16), name=name, size=len(data), sha256=sha256(data)), data


def _folder(home: Home, release_id: str) -> Path:
    return store.shelf(home, "messages") / release_id
