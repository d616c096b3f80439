import numpy as np
import pytest

from estimators import (
    InputError,
    cox_regression,
    standardized_survival,
    survival_curves,
    two_phase_regression,
    two_phase_survival,
)
from estimators.sampling.sampling_model import SamplingModel, fit_sampling_model
from estimators.sampling.standardization import standardize
from tests.cohorts import zinc
from tests.estimators.cases import assert_agrees, mgus

# In R: g <- glm(seen ~ ec01 + agepill, binomial, z); w <- 1 / fitted(g); o <- z[z$seen, ]
FOLLOW_UP, SAMPLING, CELLS = ("futime01", "ec01"), "ec01+agepill", "ec01*basehist"


def test_cox_agrees_with_influences_projected_in_r():
    # f <- coxph(Surv(futime01, ec01) ~ smoke + agepill + strata(sex), o, weights = w, ties = "breslow")
    # D is resid(f, "dfbeta") with zeros for the unobserved; the errors are the column norms of
    # resid(lm(D ~ 0 + I(model.matrix(g) * (seen - fitted(g))))).
    result = two_phase_regression(zinc(), *FOLLOW_UP, ["smoke", "agepill"], SAMPLING, strata="sex")
    assert_agrees(result.fit, [-0.20493837, 0.061927822], [0.53028718, 0.023390081])
    assert (result.rows, result.events, result.notes) == (123, 56, ())


def test_a_saturated_model_gives_the_published_sampling_fractions():
    """The table of Katki and Mark (2008), which has cells that are wholly observed and one that is empty."""
    people = zinc()
    model = fit_sampling_model(people.smoke.notna(), people, CELLS)
    chance = people.assign(chance=model.probability).groupby(["basehist", "ec01"]).chance.mean()
    assert list(chance["Normal"]) == pytest.approx([17 / 221, 14 / 22])
    assert (list(chance["NOS"]), list(chance["CIS"])) == ([1, 1], [1])


def test_a_level_that_is_wholly_observed_is_ordinary_in_any_model():
    people = zinc()
    model = fit_sampling_model(people.smoke.notna(), people, "basehist+agepill")
    assert set(model.probability[people.basehist == "NOS"]) == {1}
    assert model.probability.sum() == pytest.approx(123)


def test_the_observed_rows_with_their_weights_give_the_cohorts_answer():
    people = zinc()
    seen = people.assign(weight=fit_sampling_model(people.smoke.notna(), people, CELLS).weights).dropna()
    whole = two_phase_regression(people, *FOLLOW_UP, "smoke", CELLS).fit
    assert_agrees(two_phase_regression(seen, *FOLLOW_UP, "smoke", CELLS, weights="weight").fit, whole.coef, whole.se)
    with pytest.raises(InputError, match="at least 1"):
        two_phase_regression(seen.assign(weight=0.5), *FOLLOW_UP, "smoke", CELLS, weights="weight")


def test_with_everyone_observed_the_answers_are_the_robust_ones():
    people, options = mgus(), {"entry": "entry", "strata": "site", "offset": "known"}
    cox = cox_regression(people, "etime", "died", "age", robust=True, ties="breslow", **options).fit
    assert_agrees(two_phase_regression(people, "etime", "died", "age", "1", **options).fit, cox.coef, cox.se)
    men = two_phase_survival(people, "etime", "died", "sex", "1", at=[12, 120], entry="entry").groups["M"]
    table = survival_curves(people, "etime", "died", by="sex", entry="entry", robust=True).groups["M"].table([12, 120])
    np.testing.assert_allclose([men.survival, men.se], [table.survival, table.se])


def test_curves_agree_with_r():
    # summary(survfit(Surv(futime01, ec01) ~ smoke, o, weights = w), times = 4000)
    result = two_phase_survival(zinc(), *FOLLOW_UP, "smoke", SAMPLING, at=4000, target="Ever")
    assert [group.survival[0] for group in result.groups.values()] == pytest.approx([0.861924, 0.84200675])
    assert result.differences["Never"].estimate == pytest.approx(0.861924 - 0.84200675, abs=1e-7)


@pytest.mark.parametrize(
    ("standard", "survival"), [("cohort", [0.843980247, 0.845295507]), ("complete-rows", [0.831083005, 0.832495539])]
)
def test_standardized_survival_agrees_with_r(standard, survival):
    # f <- coxph(Surv(futime01, ec01) ~ smoke + agepill, o, weights = w, ties = "breslow"); then the weighted or
    # plain mean of summary(survfit(f, transform(o, smoke = LEVEL), ctype = 1), times = 4000)$surv
    options = {"covariates": "agepill", "at": 4000, "target": "Never", "standard": standard}
    result = standardized_survival(zinc(), *FOLLOW_UP, "smoke", SAMPLING, **options)
    assert [group.survival[0] for group in result.groups.values()] == pytest.approx(survival)
    assert [group.curve.at(4000) for group in result.groups.values()] == pytest.approx(survival)
    assert result.crude.survival[0] == pytest.approx(0.844951692)
    risk = result.attributable_risk
    assert risk.estimate == pytest.approx(1 - (1 - survival[1]) / (1 - 0.844951692), abs=1e-6)
    assert (1 - risk.lower) * (1 - risk.upper) == pytest.approx((1 - risk.estimate) ** 2)


def test_standardized_errors_equal_those_from_nudging_each_weight():
    people = mgus().head(60)
    x, chance = np.column_stack([people.sex == "M", people.age]).astype(float), 1 / people["count"].to_numpy()
    settings = [(str(level), np.column_stack([np.full(60, level), people.age])) for level in (0.0, 1.0)]

    def analyse(probability):
        # A sampling model with no terms explains nothing, so the variance is the sum of squared influences.
        model = SamplingModel(np.ones(60, bool), probability, np.zeros(60, int), np.zeros((1, 1)), whole_cohort=True)
        time, entry = people.etime.to_numpy(), people.entry.to_numpy()
        result = standardize(
            time, people.died.to_numpy(), x, "ab", model, settings, at=[60.0], target="0.0", entry=entry
        )
        contrasts, group = (
            (result.differences["1.0"], result.crude_difference, result.attributable_risk),
            result.groups["1.0"],
        )
        return np.array([(group.survival[0], group.se[0]), *((one.estimate, one.se) for one in contrasts)]).T

    estimates, errors = analyse(chance)
    slopes = [(analyse(chance / (1 + nudge))[0] - estimates) / 1e-5 for nudge in 1e-5 * np.eye(60)]
    np.testing.assert_allclose(errors, np.linalg.norm(slopes, axis=0), rtol=1e-3)


@pytest.mark.parametrize("target", ["Never,Never", "Never, Never", ("Never", "Never")])
def test_several_exposures_are_crossed(target):
    people = zinc().assign(drink=lambda z: z.drink.mask(z.drink.notna() & (z.id % 3 == 0), "Ever"))
    result = standardized_survival(people, *FOLLOW_UP, ["smoke", "drink"], CELLS, target=target)
    assert list(result.differences) == ["Ever, Ever", "Ever, Never", "Never, Ever"]
    hazards = {label: np.log(group.survival[0]) for label, group in result.groups.items()}
    assert hazards["Ever, Ever"] / hazards["Never, Never"] == pytest.approx(np.exp(-result.fit.coef.sum()))


def test_missing_sampling_variables_and_partial_missingness_are_named():
    people = zinc().assign(
        basehist=lambda z: z.basehist.mask(z.id == 1), agepill=lambda z: z.agepill.mask(z.id % 50 == 0)
    )
    left_out, partial = two_phase_regression(people, *FOLLOW_UP, ["smoke", "agepill"], CELLS).notes
    assert "'basehist' in 1" in left_out
    assert "not monotone" in partial


@pytest.mark.parametrize("sampling", [CELLS, "basehist+agepill"])
def test_a_cell_with_nobody_observed_is_named(sampling):
    people = zinc().assign(smoke=lambda z: z.smoke.mask(z.basehist == "NOS"))
    with pytest.raises(InputError, match=r"Nobody is observed in the sampling cell .*basehist = NOS"):
        two_phase_regression(people, *FOLLOW_UP, "smoke", sampling)


def test_times_outside_the_events_are_noted():
    early, late = (standardized_survival(zinc(), *FOLLOW_UP, "smoke", CELLS, at=at, target="Never") for at in (1, 9999))
    assert early.attributable_risk is None
    assert "no event is seen by then" in early.notes[0]
    assert "beyond 5980" in late.notes[0]


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        ({}, {"target": "Often"}, "Its levels are Ever, Never"),
        ({}, {"standard": "world"}, "cohort or complete-rows"),
        ({"smoke": None}, {}, "Nobody is observed"),
        ({"ec01": 0}, {}, "No event is observed"),
    ],
)
def test_bad_input_is_named(change, options, words):
    with pytest.raises(InputError, match=words):
        standardized_survival(zinc().assign(**change), *FOLLOW_UP, "smoke", "1", **options)
