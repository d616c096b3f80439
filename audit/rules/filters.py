"""The filters of this and earlier releases do not differ by only a few people."""

from audit.evidence.bundle import Evidence
from audit.findings import Judgement, counted, judge

DEMAND = "No filter singles out a few people by its difference from an earlier release."


def check(evidence: Evidence) -> Judgement:
    crowd, sound = evidence.policy.crowd, "No earlier release differs from this one by a filter on only a few people."
    few = [one for one in evidence.apart or () if one.people < crowd]
    if not few:
        return judge(True, seen=sound, public=sound, cure="")
    worst = min(few, key=lambda one: (len(one.releases), one.people))
    return judge(
        False,
        seen=f"Beside {' and '.join(worst.releases)}, who is eligible here singles out "
        f"{counted(worst.people, 'person', 'people')}. Comparing the extracts could show their outcomes.",
        public="",
        cure=f"Use the cohort.where of {worst.releases[-1]}, or none if it had none, or one that differs by at least "
        f"{crowd} people. Take anyone who has withdrawn out of the file, or list them with poolgate dataset exclude.",
        smallest=worst.people,
    )
