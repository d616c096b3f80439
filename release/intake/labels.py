"""The request's labels, resolved for the columns and terms that leave."""

from collections.abc import Mapping, Sequence

from audit.policy.plan import Wording
from estimators.core.errors import InputError
from estimators.core.levels import find_level
from estimators.core.terms import Terms
from release.intake.request import CohortFile


def wording(
    declared: CohortFile, terms: Terms, sources: Sequence[str], levels: Mapping[str, Sequence[str]]
) -> Wording | None:
    """A label for a level that nobody has is dropped, so that one request can serve several sites."""
    if not (declared.where or declared.labels or declared.level_labels):
        return None
    named = dict.fromkeys([*sources, *(factor for term in terms.parts for factor, _ in term)])
    for key in "labels", "level_labels":
        for name in getattr(declared, key):
            if name not in named:
                raise InputError(f"cohort.{key} names {name}, which is not among {', '.join(named)}.")
    of_levels = {}
    for name, labels in declared.level_labels.items():
        if name not in levels and name not in terms.levels:
            raise InputError(f"cohort.level_labels: {name} is not a categorical column. List it in cohort.categorical.")
        of_levels[name] = _found(labels, levels.get(name) or terms.levels[name], name)

    def said(factor: str, level: str | None) -> str:
        label = declared.labels.get(factor, factor)
        if level is None:
            return label
        if factor not in declared.labels and factor not in of_levels:
            return f"{label}[{level}]"
        return f"{label}: {of_levels.get(factor, {}).get(level, level)}"

    of_terms = {
        name: " × ".join(said(*part) for part in parts)
        for name, parts in zip(terms.names, terms.parts, strict=True)
        if any(factor in declared.labels or factor in of_levels for factor, _ in parts)
    }
    shown = [of_terms.get(name, name) for name in terms.names]
    if len(set(shown)) < len(shown):
        raise InputError(f"Two terms would both be labelled '{max(shown, key=shown.count)}'. Change one's label.")
    of_levels = {name: own for name, own in of_levels.items() if name in levels}
    return Wording(where=declared.where, labels=declared.labels | of_terms, levels=of_levels)


def _found(labels: Mapping[str, str], levels: Sequence[str], name: str) -> dict[str, str]:
    found, problem = {}, None
    for level, label in labels.items():
        try:
            found[levels[find_level(level, levels, name)]] = label
        except InputError as error:
            problem = error
    if problem and not found:
        raise InputError(f"cohort.level_labels: {problem}")
    return found
