"""Every row is true to the cohort and to the declared design."""

from audit.evidence.bundle import Evidence
from audit.findings import Judgement, judge


def check(evidence: Evidence) -> Judgement:
    trace = evidence.trace
    sound = "Every row was recomputed from its members, and agrees."
    if trace.copies is not None:
        sound = "The rows are well formed, and are not the cohort's own."
    if evidence.extract.is_own_estimate:
        sound = "The model was fitted again to the cohort, and agrees."
    cure = (
        "Build the extract again from this cohort, or leave the key extract out of the request to have it built here."
    )
    return judge(not trace.faults, seen=" ".join(trace.faults) or sound, public=sound, cure=cure)
