"""A caution where a reader of the extract would conclude otherwise than a reader of the cohort."""

from audit.evidence.bundle import Evidence, if_known
from audit.findings import Judgement, caution, judge, not_applicable

SAME = "Every effect points the same way, and is as clear or as unclear, in the extract as at the site."


def check(evidence: Evidence) -> Judgement:
    if (comparison := if_known(lambda: evidence.comparison)) is None:
        return not_applicable("There are no estimates to compare.")  # `convergence` fails on that.
    changes = {how: names for how, names in comparison.changes.items() if names}
    if not changes:
        return judge(True, seen=SAME, public=SAME, cure="")
    words = " ".join(f"{how}: {', '.join(names)}." for how, names in changes.items())
    return caution(judge(True, seen="The answer changes.", public="The answer changes.", cure=""), words)
