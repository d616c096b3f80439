"""The extract has the declared columns, and no others."""

from audit.evidence.bundle import Evidence
from audit.findings import Judgement, judge, listed


def check(evidence: Evidence) -> Judgement:
    layout, found = evidence.extract.layout(evidence.plan), evidence.extract.sheet.columns
    declared = [column.name for column in layout]
    faults = {
        "Not declared": [name or "(unnamed)" for name in found if name not in declared],
        "Missing": [column.name for column in layout if column.required and column.name not in found],
        "Given twice": [name for name in declared if found.count(name) > 1],
    }
    problems = " ".join(f"{kind}: {listed(names)}." for kind, names in faults.items() if names)
    sound = "Only the columns in the codebook are present."
    return judge(not problems, seen=problems or sound, public=sound, cure=f"Give exactly {', '.join(declared)}.")
