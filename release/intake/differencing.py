"""Whom this request's filter and those of earlier releases set apart between them.

The earlier filters are applied to the present file, so a corrected record or a withdrawal makes no difference here.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from audit.evidence.filters import Apart
from estimators.core.arrays import Bools, Ints, Tokens
from estimators.core.errors import InputError
from estimators.core.grammar.parser import parse_expression
from release.intake.cohort import Intake
from release.intake.filtering import meets_filter
from release.intake.recoding import recoded
from release.intake.request import CohortFile
from release.reading.table import read_header, read_table
from release.site.footprints.census import Census

OUT, IN, NEW = 0, 1, 2  # A newcomer meets the earlier filter, but was not in that release's file.
FEWEST_FOUND = 0.5  # Of a census or of the file. Below it, the identifiers have changed.


@dataclass(frozen=True)
class EarlierFilter:
    release_id: str
    declared: CohortFile
    census: Census | None


def set_apart(intake: Intake, declared: CohortFile, earlier: Sequence[EarlierFilter], crowd: int) -> tuple[Apart, ...]:
    """Each group that a difference isolates. Its people are counted exactly up to a `crowd`."""
    rows = np.append(intake.rows, intake.filtered_rows)
    tokens = np.append(intake.tokens[intake.cohort.owners(np.arange(len(intake.rows)))], intake.filtered_out)
    states = {}
    for one in earlier:
        if (state := _state(intake, declared, one, rows, tokens)) is not None:
            states[state.tobytes()] = one.release_id, state
    table = pd.DataFrame({"now": np.arange(len(rows)) < len(intake.rows), **dict(states.values())})
    # A crowd of each kind of row is enough to tell a few from many.
    table = table.assign(token=tokens).drop_duplicates().groupby(list(table.columns), sort=False).head(crowd)
    now, tokens = table["now"].to_numpy(), table["token"].to_numpy()
    then = {release_id: table[release_id].to_numpy() for release_id, _ in states.values()}
    if any(((state == IN) == now)[state != NEW].all() for state in then.values()):
        return ()  # These very people have left before.
    return tuple(Apart(len(np.unique(tokens[piece])), among) for among, piece in _pieces(now, then) if piece.any())


def _pieces(now: Bools, then: dict[str, Ints]) -> Iterator[tuple[tuple[str, ...], Bools]]:
    """Those who are in just one of two releases, or of three."""
    for release_id, state in then.items():
        yield (release_id,), now & (state == OUT)
        yield (release_id,), ~now & (state == IN)
    for (first, one), (second, other) in combinations(then.items(), 2):
        yield (first, second), now & (one == OUT) & (other == OUT)
        for only in (one == IN) & (other == OUT), (one == OUT) & (other == IN):
            if (only & now).any():
                yield (first, second), only & ~now


def _state(intake: Intake, declared: CohortFile, earlier: EarlierFilter, rows: Ints, tokens: Tokens) -> Ints | None:
    listed = None
    if earlier.census is not None:
        found = earlier.census.find(tokens)[1]
        if found.sum() >= FEWEST_FOUND * min(len(earlier.census.tokens), len(found)):
            listed = found
    try:
        meets = meets_earlier(intake, declared, earlier.declared, rows)
    except InputError:  # Its columns have gone, so whoever is not in its census is taken to have failed it.
        return None if listed is None else np.where(listed, IN, OUT).astype(np.int8)
    return np.where(meets, IN if listed is None else np.where(listed, IN, NEW), OUT).astype(np.int8)


def meets_earlier(intake: Intake, declared: CohortFile, then: CohortFile, rows: Ints) -> Bools:
    """Which of these rows of the present file meet the filter of an earlier request."""
    if then.where is None:
        return np.ones(len(rows), bool)
    declared = declared.model_copy(update={"columns": then.columns, "multiply": then.multiply})
    tree = parse_expression(then.where, read_header(intake.path, declared))
    table = read_table(intake.path, [*dict.fromkeys([declared.id, *tree.columns])], declared)
    coded = {
        name: recoded(table.categories(name), name, changes, [])
        for name, changes in then.recode.items()
        if name in tree.columns
    }
    as_then = declared.model_copy(update={"where": then.where, "categorical": (*then.categorical, *then.reference)})
    return np.asarray(meets_filter(table, as_then, tree, coded)[rows] == 1)
