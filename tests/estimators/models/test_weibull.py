import numpy as np
import pytest
from scipy.optimize import minimize

from estimators import FitError, InputError, weibull_regression
from estimators.models.weibull import fit_weibull
from tests.cohorts import nwtco

NAMES = ("histology", "age")


@pytest.fixture(scope="module")
def wilms():
    people = nwtco()
    return people.edrel.to_numpy(float), people.rel.to_numpy() == 1, np.column_stack([people.histol == 2, people.age])


def test_estimates_errors_and_likelihoods_are_survregs(wilms):
    # survreg(Surv(edrel, rel) ~ I(histol == 2) + age, nwtco); the log shape is -log(scale)
    fit = fit_weibull(*wilms, NAMES).parameters
    assert fit.coef == pytest.approx([12.953751938, -3.29942902, -0.01712004349, -0.70551395384])
    assert fit.se == pytest.approx([0.25260303552, 0.21207758608, 0.0024256145382, 0.038335344457])
    assert (fit.null_loglik, fit.loglik) == pytest.approx((-5849.5816744, -5688.4714948))


@pytest.mark.parametrize("unit", [1, 3])
def test_weighted_sandwich_does_not_depend_on_the_weights_unit(wilms, unit):
    # f <- survreg(..., weights = instit); sqrt(colSums(residuals(f, "dfbeta", weighted = TRUE)^2))
    fit = fit_weibull(*wilms, NAMES, weights=nwtco().instit.to_numpy() / unit, robust=True).parameters
    assert fit.coef == pytest.approx([12.832789073047, -3.432435732125, -0.013518744797, -0.718683245112])
    assert fit.se == pytest.approx([0.1850914, 0.1931016, 0.002979553, 0.01850852])
    assert fit.likelihood_ratio is None


def test_clustered_errors_are_survregs(wilms):
    # survreg(..., cluster = seqno %% 50)
    fit = fit_weibull(*wilms, NAMES, cluster=nwtco().seqno.to_numpy() % 50).parameters
    assert fit.se == pytest.approx([0.159619327037, 0.181362693790, 0.002586088796, 0.015177169534])


@pytest.mark.parametrize("share", [0.3, 1 - 1e-7])
def test_splitting_follow_up_in_two_changes_nothing(wilms, share):
    time, event, x = wilms
    whole = fit_weibull(time, event, x, NAMES, robust=True).parameters
    split = fit_weibull(
        np.append(share * time, time), np.append(event & False, event), np.vstack([x, x]), NAMES,
        entry=np.append(0 * time, share * time), cluster=np.tile(np.arange(len(time)), 2),
    ).parameters  # fmt: skip
    assert split.coef == pytest.approx(whole.coef)
    assert split.covariance == pytest.approx(whole.covariance, rel=1e-5)


def test_delayed_entry_for_everyone_maximises_the_plain_likelihood():
    rng = np.random.default_rng(1)
    x, entry = rng.normal(size=(600, 1)), rng.uniform(50, 80, 600)
    life = 80 * np.exp(-0.1 * x[:, 0]) * rng.weibull(6, 600)
    x, entry, life = x[life > entry], entry[life > entry], life[life > entry]
    time, event = np.minimum(life, entry + 10), life < entry + 10

    def minus_loglik(coef):
        scale, shape = np.exp(coef[0] + coef[1] * x[:, 0]), np.exp(coef[2])
        hazard = shape / time * (time / scale) ** shape
        return np.sum((time / scale) ** shape - (entry / scale) ** shape - event * np.log(hazard))

    best = minimize(minus_loglik, [4.3, 0, 1.5], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-10})
    fit = fit_weibull(time, event, x, ["x"], entry=entry).parameters
    assert fit.coef == pytest.approx(best.x, abs=1e-5)
    assert fit.loglik == pytest.approx(-best.fun)


def test_hazard_ratios_do_not_change_when_time_is_raised_to_a_power(wilms):
    time, event, x = wilms
    plain, cubed = (fit_weibull(time**power, event, x, NAMES) for power in (1, 3))
    assert plain.hazard_ratios.coef[0] == pytest.approx(3.29942902 * np.exp(-0.70551395384))
    assert cubed.hazard_ratios.coef == pytest.approx(plain.hazard_ratios.coef)
    assert cubed.hazard_ratios.se == pytest.approx(plain.hazard_ratios.se, rel=1e-5)
    assert cubed.shape.estimate == pytest.approx(plain.shape.estimate / 3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"time": [0, 2, 3, 4, 5, 6]}, "above zero"),
        ({"entry": [1, 0, 0, 0, 0, 0]}, "before its time"),
        ({"event": [0, 0, 0, 0, 0, 0]}, "no events"),
        ({"event": [1, 0, 1, 0, 1, 0]}, "'x'.*separation"),
        ({"x": [[1]] * 6}, "'x': constant"),
        ({"time": [5] * 6}, "shape"),
        ({"time": [1, 2, 6, 6, 6, 6], "event": [0, 0, 1, 1, 1, 1]}, "shape"),
        ({"weights": [1, 1, 1, 1, 1, -1]}, "negative"),
        ({"cluster": [0, 0, 0, 1, 1, 1]}, "Too few independent"),
        ({"names": ["intercept"]}, "Rename"),
    ],
)
def test_data_that_cannot_be_fitted_is_named(change, message):
    sound = {"time": [1, 2, 3, 4, 5, 6], "event": [1, 1, 1, 1, 0, 1], "x": [[0], [1]] * 3, "names": ["x"]}
    assert np.isfinite(fit_weibull(**{key: np.array(value) for key, value in sound.items()}).parameters.se).all()
    with pytest.raises(InputError, match=message):
        fit_weibull(**{key: np.array(value) for key, value in (sound | change).items()})


def test_a_hazard_that_falls_faster_than_any_weibulls_is_refused():
    rng = np.random.default_rng(2)
    left = 1 - rng.exponential(size=400)  # The hazard is 1 / t², from t = 1.
    time = 1 / np.maximum(left, 0.02)
    with pytest.raises(FitError, match="falls faster"):
        fit_weibull(time, left > 0.02, rng.normal(size=(400, 1)), ["x"], entry=np.ones(400))


def test_rows_with_a_time_of_zero_are_left_out_and_counted():
    people = nwtco().assign(edrel=lambda own: own.edrel.mask(own.index < 3, 0))
    result = weibull_regression(people, "edrel", "rel", ["age"]).hazards
    assert result.rows == len(people) - 3
    assert "Left out 3 of 4,028 rows with a time of zero" in result.notes[0]
