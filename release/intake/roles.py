"""The part that each of the cohort's columns plays in a request."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from audit.policy.design import CaseCohort, Coarsening, TwoPhase
from estimators.core.errors import InputError
from estimators.core.formula import formula_columns
from estimators.core.grammar.parser import parse_expression
from estimators.core.grammar.tree import Node
from release.intake.request import Request
from release.reading.header import folded


@dataclass(frozen=True)
class Roles:
    """`model` and `design` columns must have a value. Only `measures` can be numbers; the rest just group people.

    `shown` leave as they are even where the model's columns are summed. `watched` matter only to the rules.
    """

    model: tuple[str, ...]
    design: tuple[str, ...]
    measures: tuple[str, ...]
    shown: tuple[str, ...]
    watched: tuple[str, ...]
    outcome: tuple[str, ...]
    others: tuple[str, ...]
    where: Node | None = None

    @property
    def attributes(self) -> tuple[str, ...]:
        return unique(self.model, self.design, self.watched)

    @property
    def everything(self) -> tuple[str, ...]:
        return unique(self.outcome, self.others, self.attributes, self.where.columns if self.where else ())


def unique(*groups: Iterable[str | None]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for group in groups for name in group if name is not None))


def column_roles(request: Request, header: Sequence[str]) -> Roles:
    cohort, design = request.cohort, request.design
    model = formula_columns(cohort.covariates, header)
    if not model:
        raise InputError("cohort.covariates names no column. List at least one.")
    if request.protocol and (absent := [name for name in model if folded(name) not in map(folded, header)]):
        cure = f"The file has no column '{absent[0]}'. Give its own name for it under cohort.columns."
        raise InputError(request.protocol.expected("The columns", model, cure))
    outcome = unique([cohort.time, cohort.entry, cohort.start, cohort.event])
    if len(outcome) < sum(name is not None for name in (cohort.time, cohort.entry, cohort.start, cohort.event)):
        raise InputError("cohort.time, event, entry and start must be different columns.")
    sampling = formula_columns([design.sampling], header) if isinstance(design, TwoPhase) else ()
    sampling = tuple(name for name in sampling if name != cohort.event)
    labels = unique(design.matched_on, design.shown_columns)
    for name in unique(model, sampling, labels):
        if name in (cohort.time, cohort.event):
            raise InputError(
                f"{name} is the outcome, so it cannot also be in the covariates or the design. Leave it out."
            )
    linkage = cohort.linkage
    watched = unique(
        cohort.quasi_identifiers or (), list(cohort.sensitive or ()), [linkage.exposure] if linkage else []
    )
    others = [cohort.id, design.subcohort if isinstance(design, CaseCohort) else None]
    others += [linkage.score, linkage.census, linkage.end] if linkage else []
    roles = Roles(
        model=model,
        design=unique(labels, sampling),
        measures=unique(
            model, sampling, *(getattr(design, key) for key in ("band", "top_code", "bottom_code", "round"))
        ),
        shown=unique(design.shown_columns, sampling),
        watched=watched,
        outcome=outcome,
        others=unique(others),
        where=_filter(cohort.where, header),
    )
    _check_mentions(request, roles, header)
    return roles


def _filter(where: str | None, header: Sequence[str]) -> Node | None:
    try:
        return None if where is None else parse_expression(where, header)
    except InputError as error:
        raise InputError(f"cohort.where: {error}") from error


def _check_mentions(request: Request, roles: Roles, header: Sequence[str]) -> None:
    """A setting that names no column in use, or spells one differently, would silently do nothing."""
    cohort, design = request.cohort, request.design
    described = {key: getattr(cohort, key) for key in ("categorical", "reference", "units", "recode")}
    coarsened = {
        key: getattr(design, key) for key in Coarsening.model_fields if (key, design.kind) != ("round", "pooled")
    }
    spelling: dict[str, str] = {}
    for name in unique(roles.everything, *described.values(), *coarsened.values()):
        other = spelling.setdefault(folded(name), name)
        if other != name and not {name, other} <= set(header):
            raise InputError(f"The request spells one column both {other} and {name}. Use one spelling throughout.")
    if outcome := [name for name in cohort.recode if name in (*roles.outcome, cohort.id)]:
        raise InputError(f"cohort.recode cannot change {outcome[0]}. For the event's code, use cohort.event_value.")
    in_file = set(map(folded, header))
    for section, settings in (("cohort", described), ("design", coarsened)):
        for key, names in settings.items():
            for name in names:
                if name not in roles.attributes and (section == "design" or folded(name) not in in_file):
                    raise InputError(
                        f"{section}.{key} names {name}, which the request does not use. "
                        f"Add it to cohort.covariates, or name one of {', '.join(roles.attributes)}."
                    )
