"""Who is left out along with those who object.

A recipient who holds people's rows sees which are gone from the next release. A row that went alone would be the
objector's, so rows that look like it go too. They are chosen once: two choices would share only the objector.
"""

import io
from collections.abc import Iterator

import numpy as np
import pandas as pd

from audit.tables.cell_guard import unguard
from estimators.core.arrays import Tokens
from release.custody.frozen import dossier_file, frozen_file
from release.custody.governance.accounting import Part, Search, cohort_asked
from release.intake.holdings import Holding
from release.report.codebook import CODEBOOK, EXTRACT, read_codebook
from release.site.ledger.records import OUT, Record, records

CROWD = 5


def cover_for(holding: Holding, objectors: Tokens) -> Tokens:
    """Enough others that, in each release, a group of look-alikes loses none, all, or at least CROWD of its rows."""
    held = list(_rows_out(holding, objectors))
    if not held:
        return np.zeros(0, np.uint64)
    # People in the very same groups of the very same releases stay look-alikes to someone who holds them all.
    marks = [pd.util.hash_array(groups.to_numpy() * len(held) + n) for n, groups in enumerate(held)]
    kind = pd.Series(np.concatenate(marks), np.concatenate([groups.index for groups in held])).groupby(level=0).sum()
    gone, spent = set(objectors.tolist()), holding.left_out()
    for groups in held:
        groups = groups[~np.isin(groups.index, spent) | np.isin(groups.index, objectors)]
        hit = groups[groups.isin(groups[np.isin(groups.index, objectors)])]
        for people in (*(one.index for _, one in hit.groupby(hit)), groups.index):
            is_gone = np.array([token in gone for token in people.tolist()])
            unlike = ~kind[people].isin(kind[people[is_gone]]).to_numpy()
            nearest = people[np.lexsort((people, unlike, is_gone))][: int((~is_gone).sum())]
            gone.update(nearest[: max(CROWD - int(is_gone.sum()), 0)].tolist())
    return np.setdiff1d(np.array(sorted(gone), np.uint64), objectors)


def _rows_out(holding: Holding, objectors: Tokens) -> Iterator["pd.Series[int]"]:
    out = {one.files.get(EXTRACT): one for one in records(holding.home.ledger.history()).values() if one.state in OUT}
    for drawn in Search(holding, objectors).through(list(out.values())):
        if drawn.part == Part.ROW and np.isin((groups := _look_alikes(holding, drawn.record)).index, objectors).any():
            yield groups


def _look_alikes(holding: Holding, record: Record) -> "pd.Series[int]":
    """By each person's token, a number for their quasi-identifiers as released, and for whether they are a case."""
    home = holding.home
    rows, members = _table(frozen_file(home, record, EXTRACT)), _table(dossier_file(home, record, "members.csv"))
    columns = read_codebook(frozen_file(home, record, CODEBOOK), record.release_id).plan.columns
    known = {
        *(cohort_asked(home, record).get("quasi_identifiers") or columns),
        *holding.dataset.current.quasi_identifiers,
    }
    is_case = rows["event" if "event" in rows else "case"].eq("1").groupby(rows["person"]).transform("any")
    group = rows.groupby([is_case, *(rows[name] for name in columns if name in known)]).ngroup()
    tokens = home.key.derive("people").tokens(members["id"].map(unguard))
    found = pd.Series(members["person"].map(group.groupby(rows["person"]).first()).to_numpy(), tokens)
    return found[~found.index.duplicated()].dropna().astype(np.int64)


def _table(data: bytes) -> pd.DataFrame:
    return pd.read_csv(io.BytesIO(data), dtype=str, keep_default_na=False).rename(columns=unguard)
