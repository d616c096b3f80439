"""No estimate moves by more than N of the extract's standard errors."""

import numpy as np

from audit.evidence.bundle import Evidence
from audit.findings import AUTO, Judgement, judge, rounded_up


def check(evidence: Evidence, limit: float) -> Judgement:
    comparison, sample = evidence.comparison, evidence.sample_fit
    worst = int(np.argmax(comparison.shift))
    shift, local, extract = float(comparison.shift[worst]), comparison.local.coef[worst], comparison.extract.coef[worst]
    seen = f"The largest shift is {shift:.2f} standard errors, for {comparison.local.names[worst]}."
    cure = "Sample more people, or coarsen less." if evidence.trace.pools is None else AUTO
    if shift > limit:
        between = "" if sample is None else f", {sample.coef[worst]:.3g} in the untouched sample"
        seen += f" Its log hazard ratio is {local:.3g} in the cohort{between} and {extract:.3g} in the extract."
    if shift > limit and sample is not None and abs(sample.coef[worst] - local) > abs(extract - sample.coef[worst]):
        cure = (
            "Most of the gap comes from sampling. That happens when the model does not fit the cohort, with a skewed "
            f"covariate or hazards that are not proportional: a transform such as log(x) may close it. {cure}"
        )
    public = f"No estimate moves by more than {min(rounded_up(shift, 0.5), limit):g} standard errors."
    return judge(shift <= limit, seen=seen, public=public, cure=cure, largest=shift)
