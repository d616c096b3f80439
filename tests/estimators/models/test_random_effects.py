import io
import subprocess

import numpy as np
import pandas as pd
import pytest

from estimators.models.random_effects import cochran, fixed_effects, random_effects
from tests.programs import rscript

METAFOR = """
suppressMessages(library(metafor))
rows <- lapply(split(read.csv("stdin"), ~study), function(one) {
  fixed <- rma(coef, sei = se, data = one, method = "FE")
  random <- rma(coef, sei = se, data = one, test = "knha", control = list(threshold = 1e-12, stepadj = 0.5))
  reach <- predict(random)
  data.frame(fixed = c(fixed$b), fixed_se = fixed$se, q = fixed$QE, q_p = fixed$QEp, coef = c(random$b), se = random$se,
             tau2 = random$tau2, i2 = random$I2 / 100, lower = random$ci.lb, upper = random$ci.ub, p = random$pval,
             low = reach$pi.lb, high = reach$pi.ub)
})
write.csv(do.call(rbind, rows), row.names = FALSE)
"""


def studies():
    rng = np.random.default_rng(5)
    for sites in (2, 3, 5, 10, 50):
        for tau in (0, 0.1, 0.3, 1):
            se = rng.uniform(0.05, 0.4, sites)
            yield rng.normal(0.4, np.hypot(se, tau)), se


@pytest.mark.slow
def test_it_agrees_with_metafor():
    table = pd.concat(pd.DataFrame({"study": n, "coef": coef, "se": se}) for n, (coef, se) in enumerate(studies()))
    said = subprocess.check_output([rscript(), "-e", METAFOR], input=table.to_csv(), text=True)
    floored = 0
    for (coef, se), r in zip(studies(), pd.read_csv(io.StringIO(said)).itertuples(), strict=True):
        fixed, random = fixed_effects(coef, se), random_effects(coef, se)
        assert (fixed.coef, fixed.se, *cochran(coef, se)) == pytest.approx((r.fixed, r.fixed_se, r.q, r.q_p))
        assert (random.coef, random.tau2, random.i2) == pytest.approx((r.coef, r.tau2, r.i2), abs=1e-6)
        assert random.se == pytest.approx(max(r.se, r.fixed_se), rel=1e-5)
        if r.se < r.fixed_se:
            floored += 1
        else:
            found = (random.lower, random.upper, random.p, *random.prediction)
            assert found == pytest.approx((r.lower, r.upper, r.p, r.low, r.high), abs=1e-5)
    assert 0 < floored < 10


@pytest.mark.parametrize("unit", [1e-8, 1, 1e6])
def test_equal_errors_have_a_closed_form_in_any_unit(unit):
    coef = np.array([0.0, 1, 2, 5])
    random = random_effects(coef * unit, np.full(4, 0.5 * unit))
    assert random.tau2 / unit**2 == pytest.approx(coef.var(ddof=1) - 0.25, rel=1e-6)
    assert (random.coef / unit, random.se / unit) == pytest.approx((2, coef.std(ddof=1) / 2))


def test_sites_that_agree_exactly_keep_the_fixed_error():
    random = random_effects(np.full(3, 0.3), np.full(3, 0.2))
    assert (random.tau2, random.se) == (0, pytest.approx(0.2 / 3**0.5))
    assert random.upper - 0.3 == pytest.approx(4.302653 * random.se)  # qt(0.975, 2)
