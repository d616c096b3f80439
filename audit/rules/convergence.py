"""The model can be fitted, at the site and from the extract, whether or not the policy compares the two."""

import numpy as np

from audit.evidence.bundle import Evidence
from audit.findings import Judgement, judge


def check(evidence: Evidence) -> Judgement:
    # Where the extract is the site's own fit, only that can say what went wrong.
    first = evidence.local_fit if evidence.extract.is_own_estimate else evidence.extract_fit
    fits = (first, evidence.extract_fit, evidence.local_fit)
    usable = all(np.isfinite(fit.coef).all() and (np.diag(fit.covariance) > 0).all() for fit in fits)
    sound = "Both models converged."
    seen = sound if usable else "An estimate has no standard error."
    return judge(usable, seen=seen, public=sound, cure="Use fewer terms, or merge small levels.")
