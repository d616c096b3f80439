import numpy as np
import pytest

from estimators import InputError, case_cohort_regression, cox_regression, fine_gray_regression
from tests.estimators.cases import assert_agrees, mgus, wilms

# cch(Surv(entry, edrel, rel) ~ factor(histol) + age, s, ~in.subcohort, ~seqno, cohort.size = 4028, method = ...),
# Borgan's with stratum = s$instit and cohort.size = table(n$instit).
FROM_R = {
    "prentice": ([1.3828641, 0.0061702202], [0.1731722, 0.0021304147]),
    "self-prentice": ([1.3940953, 0.0061731751], [0.1731722, 0.0021304147]),
    "lin-ying": ([1.3253382, 0.0062739726], [0.14890842, 0.0019223135]),
    "borgan-i": ([1.4118986, 0.0061435667], [0.15629051, 0.0021357796]),
    "borgan-ii": ([1.3629386, 0.00618101], [0.13739021, 0.0019289746]),
    # coxph(the same formula, s, weights = ifelse(rel == 1, 1, 4028 / 668), cluster = seqno)
    "weighted": ([1.3288703, 0.0062912529], [0.14745475, 0.0019293192]),
}


def fit(people, **options):
    options = {"categorical": "histol", "entry": "entry"} | options
    return case_cohort_regression(people, "edrel", "rel", ["histol", "age"], "in.subcohort", **options)


def is_sampled(people):
    return people["in.subcohort"] | (people.rel == 1)


@pytest.mark.parametrize("method", FROM_R)
def test_the_cohort_a_blanked_cohort_and_the_sample_all_agree_with_r(method):
    people, stratified = wilms(), method.startswith("borgan")
    options = {"method": method, "sampling_strata": "instit" if stratified else ()}
    size = people.instit.value_counts().to_dict() if stratified else 4028
    blanked = people.assign(histol=people.histol.where(is_sampled(people)))
    for result in (
        fit(people, **options),
        fit(blanked, **options),
        fit(people[is_sampled], cohort_size=size, **options),
    ):
        assert_agrees(result.fit, *FROM_R[method])
        assert (result.rows, result.events, result.notes) == (1154, 571, ())


def test_a_subcohort_of_everyone_is_the_cohort():
    people, model = mgus().assign(drawn=1), ("etime", "cause", ["age", "sex"])
    cox, fine_gray = cox_regression(people, *model, event_value=1), fine_gray_regression(people, *model, event_value=1)
    for whole, options in ((cox, {"method": "lin-ying"}), (fine_gray, {"model": "fine-gray"})):
        result = case_cohort_regression(people, *model, "drawn", event_value=1, **options)
        assert_agrees(result.fit, whole.fit.coef, whole.fit.se)


def test_fine_gray_weights_competing_events_like_other_non_cases():
    people, model = mgus().assign(drawn=lambda d: d.id % 4 == 0), ("etime", "cause", ["age", "sex"])
    sample = people.query("drawn or cause == 1").assign(weight=lambda d: np.where(d.cause == 1, 1, 4))
    by_hand = fine_gray_regression(sample, *model, event_value=1, weights="weight").fit
    result = case_cohort_regression(people, *model, "drawn", event_value=1, model="fine-gray")
    assert_agrees(result.fit, by_hand.coef, by_hand.se)


def test_a_value_missing_throughout_the_cohort_gives_the_fit_on_its_complete_rows():
    people = wilms().assign(age=lambda n: n.age.mask(n.seqno % 7 == 0))
    result, complete = fit(people), fit(people.dropna()).fit
    assert_agrees(result.fit, complete.coef, complete.se)
    assert "'age' in" in result.notes[0]


def test_a_value_missing_from_the_sample_leaves_the_sampling_fraction_as_it_was():
    sample = wilms()[is_sampled].assign(age=lambda n: n.age.mask(n.seqno % 7 == 0))
    weighted = sample.assign(weight=np.where(sample.rel == 1, 1, 4028 / 668))
    by_hand = cox_regression(weighted, "edrel", "rel", ["histol", "age"], entry="entry", weights="weight").fit
    assert_agrees(fit(sample, cohort_size=4028).fit, by_hand.coef, by_hand.se)


def test_frequencies_compare_the_subcohort_with_the_cohort_where_that_is_known():
    people = wilms()
    table = fit(people).frequencies
    assert list(table.cohort_people) == [3569, 459, 4028]
    assert table.subcohort_percent[1] == pytest.approx(100 * (people[people["in.subcohort"]].histol == 2).mean())
    assert table.cohort_mean[2] == pytest.approx(people.age.mean())
    blanked = fit(people.assign(histol=people.histol.where(is_sampled(people)))).frequencies
    assert list(blanked.cohort_people.isna()) == [True, True, False]
    assert fit(people[is_sampled], cohort_size=4028).frequencies.cohort_people.isna().all()


def test_joint_wald_test_and_check_of_proportional_hazards():
    result = case_cohort_regression(wilms(), "edrel", "rel", ["stage", "age"], "in.subcohort", categorical="stage")
    coef, covariance = result.fit.coef[:3], result.fit.covariance[:3, :3]
    assert result.joint["stage"].statistic == pytest.approx(coef @ np.linalg.solve(covariance, coef))
    assert (result.joint["stage"].df, result.proportional_hazards.covariates["stage"].df) == (3, 3)
    assert result.proportional_hazards.covariates["age"].p < 0.001  # as cox.zph finds on the whole cohort


def test_cases_after_the_subcohort_has_left_are_counted():
    people = wilms().assign(
        edrel=lambda n: n.edrel.mask(n.seqno == n.query("rel == 1 and not `in.subcohort`").seqno.min(), 9999)
    )
    assert fit(people, method="self-prentice").notes[0].endswith("add nothing: 1.")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "the sample alone"),
        ({"cohort_size": 1000}, "at least the table's 1,154 rows"),
        ({"cohort_size": 4028, "sampling_strata": "instit"}, "in each sampling stratum"),
        ({"cohort_size": {1: 3622}, "sampling_strata": "instit"}, "for the stratum '2'"),
        ({"cohort_size": {1: 3622, 2: 406}, "sampling_strata": "instit", "method": "prentice"}, "simple random"),
        ({"cohort_size": 4028, "method": "barlow"}, "must be one of"),
        ({"cohort_size": 4028, "model": "weibull"}, "cox or fine-gray"),
        ({"cohort_size": 4028, "model": "fine-gray", "event_value": 1, "method": "prentice"}, "'weighted' only"),
    ],
)
def test_bad_designs_are_named(options, words):
    with pytest.raises(InputError, match=words):
        fit(wilms()[is_sampled], **options)


@pytest.mark.parametrize("method", ["weighted", "borgan-ii"])
def test_a_stratum_with_no_subcohort_is_refused(method):
    people = wilms()
    people["in.subcohort"] &= people.instit == 1
    with pytest.raises(InputError, match="nobody in the subcohort"):
        fit(people, sampling_strata="instit", method=method)


def test_a_stratum_of_cases_alone_needs_no_subcohort():
    people = wilms()
    people["apart"] = (people.rel == 1) & ~people["in.subcohort"] & (people.seqno < 50)
    assert fit(people, sampling_strata="apart").rows == 1154
