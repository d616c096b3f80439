"""What row-level and synthetic extracts give away."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree


def people(folder):
    return folder.rows.drop_duplicates("person")


def singled_out(rows, known, crowd=5):
    """The rows whose known columns fewer than `crowd` share."""
    return rows[rows.groupby([name for name in known if name in rows]).transform("size") < crowd]


def joined(one, other):
    """The people of two folders, side by side, wherever a time belongs to one person in each."""
    tables = [_timed(folder) for folder in (one, other)]
    keys = [name for name in ("entry", "time", "event") if all(name in table for table in tables)]
    left, right = (table.drop_duplicates(keys, keep=False) for table in tables)
    return left.merge(right, on=keys, suffixes=("", " again"))


def _timed(folder):
    if "time" in folder.rows:
        return people(folder)
    return folder.cases.rename(columns={"risk_time": "time"}).assign(event=1)


def matched_together(folder):
    """A label for each person. Those with one label are linked by sets, so they share whatever was matched on."""
    (sets, _), (person, names) = pd.factorize(folder.rows.set_id), pd.factorize(folder.rows.person)
    links = sparse.csr_array((np.ones(len(sets)), (person, sets)))
    return pd.Series(connected_components(links @ links.T)[1], names)


def cohort_size(folder):
    """A case-cohort's weight is the cohort over its subcohort."""
    rows = folder.rows
    return round(rows.sampling_weight[rows.event != 1].iloc[0] * rows.subcohort.sum())


def distances(folder, candidates):
    """From each candidate's whole record to the nearest row, in standard deviations."""
    both = pd.get_dummies(pd.concat([folder.rows[candidates.columns], candidates])).to_numpy(float)
    both /= both.std(axis=0)
    return KDTree(both[: len(folder.rows)]).query(both[len(folder.rows) :])[0]


def membership(folder, members, others):
    """The chance that a member lies nearer to the rows than someone like them who took no part. 0.5 is a guess."""
    rank = pd.Series(distances(folder, pd.concat([members, others]))).rank().to_numpy()
    return (rank[len(members) :].mean() - (len(others) + 1) / 2) / len(members)
