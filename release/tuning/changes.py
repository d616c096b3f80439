"""When no design passes: small changes to the request, the smallest first, to be tried until one does."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from audit.findings import Finding
from audit.tables.cohort import is_category
from estimators.core.formula import formula_columns
from release.intake.request import Request
from release.reading.documents import dump_value
from release.report.audited import Audited

MOST_SUSPECTS, LONGEST_NAME = 2, 40
SKEWED = 4  # Standard deviations from the mean to the largest value.


@dataclass(frozen=True)
class Change:
    words: str
    request: Request

    def edits(self, asked: Request) -> dict[str, Any]:
        """The new value of each key that differs, such as `design.merge`."""
        old, new = (one.model_dump(mode="json", include={"cohort", "design"}) for one in (asked, self.request))
        edits = {f"{part}.{key}": value for part in new for key, value in new[part].items() if value != old[part][key]}
        return edits | ({} if self.request.follows == asked.follows else {"follows": self.request.follows})


def suspects(audited: Audited, failed: Sequence[Finding]) -> list[str]:
    """The columns that the failed rules name, in the order in which they name them."""
    said = " ".join(f"{one.judgement.seen} {one.judgement.cure}" for one in failed)
    places = {name: re.search(rf"(?<![\w.]){re.escape(name)}(?!\w)", said) for name in audited.intake.roles.model}
    return sorted((name for name, found in places.items() if found), key=lambda name: places[name].start())  # type: ignore[union-attr]


def changes(audited: Audited, failed: Sequence[Finding]) -> Iterator[Change]:
    request, cohort, rules = audited.request, audited.evidence.cohort, {one.rule for one in failed}
    if shorter := [one.release_id for one in audited.evidence.history.releases if one.outlived]:
        words = f"Send only the new time at risk, by adding follows: {shorter[-1]} to the request"
        yield Change(words, request.model_copy(update={"follows": shorter[-1]}))
    names, tops = suspects(audited, failed), {}
    names += [name for name in audited.intake.roles.model if not (name in names or is_category(cohort.columns[name]))]
    for name in names:
        column = cohort.columns[name]
        if isinstance(column.dtype, pd.CategoricalDtype):
            if "min_cell" in rules and not request.protocol:
                yield from _fewer_levels(request, name, column, cohort.event, audited.evidence.policy.crowd)
        elif not is_category(column) and column.max() > column.mean() + SKEWED * column.std():
            tops[name] = float(f"{np.quantile(column, 0.95):.2g}")
    if tops and "min_cell" not in rules:
        words = ", ".join(f"{name}: {top:g}" for name, top in tops.items())
        yield Change(f"Add design.top_code: {{{words}}}", _with(request, "design", "top_code", tops))
    header = audited.intake.roles.model
    for some in [[name] for name in names[:MOST_SUSPECTS]] + [names[:count] for count in range(2, len(names) + 1)]:
        kept = tuple(one for one in request.cohort.covariates if not {*some} & {*formula_columns([one], header)})
        if kept and not request.protocol:  # A site cannot change a study's model.
            yield Change(f"Leave {', '.join(some)} out of cohort.covariates", _without(request, some, kept))


def _fewer_levels(request: Request, name: str, column: "pd.Series[Any]", event: Any, crowd: int) -> Iterator[Change]:
    levels, declared = column.cat.categories, request.cohort
    if (
        len(levels) > 3
        and name in declared.categorical
        and pd.to_numeric(pd.Series(levels), errors="coerce").notna().all()
    ):
        cohort = declared.model_copy(update={"categorical": tuple(one for one in declared.categorical if one != name)})
        words = f"Treat {name} as a number, by taking it out of cohort.categorical"
        yield Change(words, request.model_copy(update={"cohort": cohort}))
    rare = _to_merge(column[event].value_counts(ascending=True), crowd)
    if len(rare) < len(levels) and name not in request.design.merge:
        merge = {name: {joined if len(joined := " or ".join(rare)) <= LONGEST_NAME else "merged": tuple(rare)}}
        words = f"Merge the rarest levels, with design.merge: {dump_value(merge)}"
        yield Change(words, _with(request, "design", "merge", merge))


def _to_merge(events: "pd.Series[int]", crowd: int) -> list[str]:
    """`events` are by level, the fewest first. Levels that have an order, such as ages, join only their neighbours."""
    starts = pd.Series(events.index.astype(str), events.index).str.extract(r"(-?\d+(?:\.\d+)?)")[0].astype(float)
    if starts.isna().any() or starts.duplicated().any():
        return list(events.index[: max(int((events < crowd).sum()), int((events.cumsum() < crowd).sum()) + 1, 2)])
    order = list(starts.sort_values().index)
    counts = [int(events[level]) for level in order]
    first = last = order.index(events.index[0])

    def is_settled() -> bool:
        beside = counts[max(first - 1, 0) : first] + counts[last + 1 : last + 2]
        return not beside or (last > first and min(sum(counts[first : last + 1]), *beside) >= crowd)

    while not is_settled():
        if last + 1 == len(order) or (first and counts[first - 1] <= counts[last + 1]):
            first -= 1
        else:
            last += 1
    return order[first : last + 1]


def _with(request: Request, section: str, key: str, more: dict[str, Any]) -> Request:
    part = getattr(request, section)
    return request.model_copy(update={section: part.model_copy(update={key: getattr(part, key) | more})})


def _without(request: Request, names: list[str], covariates: tuple[str, ...]) -> Request:
    design = request.design
    rest = {
        key: {own: value for own, value in getattr(design, key).items() if own.partition("[")[0] not in names}
        for key in ("round", "band", "top_code", "bottom_code", "merge")
    }
    cohort = request.cohort.model_copy(update={"covariates": covariates})
    return request.model_copy(update={"cohort": cohort, "design": design.model_copy(update=rest)})
