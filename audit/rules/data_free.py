"""The rules as they apply to a private table. None looks at the cohort, since a verdict is itself a release."""

from collections.abc import Callable, Mapping

import pandas as pd

from audit.evidence.bundle import Evidence
from audit.evidence.precision import Forecast, forecasts
from audit.findings import CannotJudge, Judgement, caution, judge, not_applicable
from audit.rules import columns, designs, max_epsilon
from audit.tables.identifier_scan import scan_column
from estimators.core.errors import InputError

Check = Callable[[Evidence], Judgement]
WIDE = 1.5
PRECISION = "The declared cells can support the model, and the precision to expect is stated."
INTEGRITY = "The table has the declared cells, and its noise is drawn here."


def in_place_of(demands: Mapping[str, str]) -> dict[str, tuple[str, Check]]:
    """Each rule's demand and check. Those named here read the request, the ledger and the outgoing bytes alone."""
    checks: dict[str, Check] = {
        "designs": designs.check,
        "columns": columns.check,
        "identifiers": _identifiers,
        "max_epsilon": _budget,
    }
    own: dict[str, tuple[str, Check]] = {"integrity": (INTEGRITY, _integrity), "precision": (PRECISION, _precision)}
    return {rule: (demand, checks.get(rule, _not_run)) for rule, demand in demands.items()} | own


def _budget(evidence: Evidence) -> Judgement:
    return max_epsilon.check(evidence, evidence.policy.limits()["max_epsilon"])


def _precision(evidence: Evidence) -> Judgement:
    try:
        expected = forecasts(evidence.plan)
    except InputError as error:
        return judge(False, seen=str(error), public="", cure="Declare more bands, or use fewer terms.")
    stated = getattr(evidence.plan.design, "expected_people", None)
    words = " ".join([*map(_in_words, expected), "Uneven cells do worse."])
    advice = "" if stated else " State design.expected_people and expected_events for figures of your own."
    last = expected[-1]
    figures = {"se_ratio": last.ratio} if last.noisy else {}
    # A stated size may be the true one, so it does not leave.
    judgement = judge(True, seen=words + advice, public="It was stated before anything was spent.", cure="", **figures)
    if last.ratio > WIDE:
        return caution(judgement, "The noise will cost much of the precision. Fewer cells or periods would help.")
    return judgement


def _in_words(forecast: Forecast) -> str:
    size = f"With {forecast.people:,} people and {forecast.events:,} events,"
    if forecast.noisy is None:
        return f"{size} the noise would outweigh the table."
    errors = [f"{se:.2g} for {name}" for name, se in zip(forecast.noisy.names, forecast.noisy.se, strict=True)]
    shown = ", ".join(errors[:6]) + " and so on" * (len(errors) > 6)
    return f"{size} expect standard errors of {shown}: {forecast.ratio:.2f} times those without noise."


def _not_run(evidence: Evidence) -> Judgement:
    return not_applicable("Not run on a private table, since its verdict would rest on the data.")


def _identifiers(evidence: Evidence) -> Judgement:
    plan, found = evidence.plan, []
    for name in plan.columns:
        if name == evidence.cohort.ids.name:
            found.append(f"{name} is the cohort's own identifier.")
        elif reason := scan_column(name, pd.Series(plan.levels.get(name, ()), dtype="category")):
            found.append(f"{name}: {reason.rstrip('.')}.")
    sound = "The scan of the declared columns and levels found none."
    return judge(not found, seen=" ".join(found) or sound, public=sound, cure="Leave such columns out.")


def _integrity(evidence: Evidence) -> Judgement:
    if (spending := evidence.history.spending) is None:
        raise CannotJudge("The site's store of tables was not read.")
    faults = (
        ("Nobody can check the noise of a table made elsewhere.",) if spending.is_foreign else evidence.trace.faults
    )
    sound = "The rows are the declared ones, and the noise is the site's own draw."
    seen = sound if spending.is_paid else "The rows are the declared ones. Only a release that passes draws the noise."
    cure = "Leave the key extract out of the request, to have the table built here."
    return judge(not faults, seen=" ".join(faults) or seen, public=sound, cure=cure)
