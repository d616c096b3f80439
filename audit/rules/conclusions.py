"""A caution where a reader of the extract would conclude otherwise than a reader of the cohort."""

from collections.abc import Iterator

import numpy as np

from audit.evidence.bundle import Evidence, if_known
from audit.extracts.pooled import rounding_steps
from audit.findings import Judgement, caution, judge, not_applicable

NOTABLE = 0.035
SAME = "Every effect points the same way, and is as clear or as unclear, in the extract as at the site."


def check(evidence: Evidence) -> Judgement:
    if (comparison := if_known(lambda: evidence.comparison)) is None:
        return not_applicable("There are no estimates to compare.")  # `convergence` fails on that.
    changes = {how: names for how, names in comparison.changes.items() if names}
    words = [f"{how}: {', '.join(map(evidence.plan.label, names))}." for how, names in changes.items()]
    said = "The answer changes." if changes else SAME
    if pulled := [
        f"{evidence.plan.label(name)} by about {share:.0%}" for name, share in _pull(evidence) if share > NOTABLE
    ]:
        words.append(f"Rounding the sums pulls the log hazard ratio towards no effect: {', '.join(pulled)}.")
    judgement = judge(True, seen=said, public=said, cure="")
    return caution(judgement, " ".join(words)) if words else judgement


def _pull(evidence: Evidence) -> Iterator[tuple[str, float]]:
    """Rounding is measurement error. Its share of what a term's sums vary by, given the others, is the loss."""
    plan = evidence.plan
    if plan.design.kind != "pooled" or not plan.design.round or (rows := evidence.extract.matched_rows()) is None:
        return
    left = 1 / np.linalg.pinv(np.atleast_2d(np.cov(rows[2].T))).diagonal()
    yield from zip(
        plan.terms, np.minimum(rounding_steps(plan.design.round, plan.terms) ** 2 / 12 / left, 1), strict=True
    )
