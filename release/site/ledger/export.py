"""Entries as JSON or CSV. Both keep all that is needed to check each hash and signature."""

from collections.abc import Sequence

from release.site.ledger.entries import FORMAT, Entry, canonical, storable
from release.site.storage import json_bytes

COLUMNS = ("sequence", "time", "event", "release_id", "actor", "title", "reason", "details")
PROOF = ("format", "previous", "signer", "hash", "signature")


def to_json(entries: Sequence[Entry]) -> bytes:
    return json_bytes({"format": FORMAT, "entries": [entry.to_json() for entry in entries]})


def to_csv(entries: Sequence[Entry]) -> bytes:
    """`title` and `reason` repeat what `details` holds, for reading."""
    import pandas as pd

    from release.reading.csv_out import to_csv_bytes

    rows = [
        vars(entry)
        | {name: storable(entry.details.get(name)) for name in ("title", "reason")}
        | {"details": canonical(entry.details)}
        for entry in entries
    ]
    return to_csv_bytes(pd.DataFrame(rows, columns=[*COLUMNS, *PROOF]))
