import pytest
from pydantic import ValidationError

from audit.policy.floor import raise_to_floor
from audit.policy.model import DayRange, Policy, in_words
from audit.review import RULES

REQUIRED = {"min_risk_set": 6, "min_pool_size": 4, "perturbation_days": {"min": 1, "max": 30}}


def policy(disclosure=None, **more):
    fields = {"name": "own", "version": 1, "designs": ["pooled"], "disclosure": REQUIRED | (disclosure or {})}
    return Policy.model_validate(fields | more)


def test_every_threshold_has_a_rule_that_enforces_it():
    assert set(policy().limits()) - set(RULES) == {"count_rounding"}  # That one instructs the report.


@pytest.mark.parametrize("rule", policy().limits())
def test_every_rule_states_its_limit_in_words(rule):
    assert " 17" in in_words(rule, 17)


@pytest.mark.parametrize("rule", REQUIRED)
def test_pools_need_their_three_rules(rule):
    with pytest.raises(ValidationError, match=rule):
        policy({rule: None})
    assert policy({rule: None}, designs=["ncc"]).limits()[rule] is None


@pytest.mark.parametrize(
    "wrong",
    [
        {"perturbation_days": {"min": 5, "max": 5}},
        {"min_cell": 0},
        {"min_cell": 2.5},
        {"max_unpooled_share": 5},
        {"max_unpooled_share": float("nan")},
        {"max_reconstructed": -1},
    ],
)
def test_a_meaningless_threshold_is_an_error(wrong):
    with pytest.raises(ValidationError):
        policy(wrong)


def test_a_floor_raises_whatever_is_weaker():
    floor = policy(
        {"min_cell": 10, "max_reconstructed": 0, "risk_set_rounding": 5, "max_unpooled_share": 0.05},
        utility={"max_shift": 3},
        signoff={"roles": ["governance"]},
    )
    weak = policy(
        {
            "min_pool_size": 2,
            "risk_set_rounding": 7,
            "max_unpooled_share": 0.5,
            "perturbation_days": {"min": 5, "max": 6},
        },
        designs=["pooled", "ncc"],
        signoff={"roles": ["reviewer"]},
    )
    raised, changed = raise_to_floor(weak, floor)
    assert raised.limits() == floor.limits() | {"risk_set_rounding": 10, "perturbation_days": DayRange(min=5, max=34)}
    assert (raised.designs, raised.roles) == (("pooled",), ("reviewer", "governance"))
    assert {"min_cell", "min_pool_size", "perturbation_days", "max_shift", "designs", "signoff"} <= set(changed)


def test_a_floor_leaves_a_stricter_policy_alone():
    strict = policy(
        {"min_pool_size": 8, "min_cell": 20, "perturbation_days": {"min": 2, "max": 90}}, utility={"max_shift": 1}
    )
    raised, changed = raise_to_floor(strict, policy({"min_cell": 10}, utility={"max_shift": 3}))
    assert raised.limits() == strict.limits() and not changed


@pytest.mark.parametrize(
    ("own", "floor", "raised"),
    [((0, 180), (1, 30), (1, 181)), ((1, 30), (0, 180), (1, 181)), ((1, 30), (1, 5), (1, 30)), (None, (0, 5), (1, 30))],
)
def test_a_floor_never_narrows_the_noise(own, floor, raised):
    def rows(days):
        rules = {"perturbation_days": {"min": days[0], "max": days[1]}} if days else {}
        return Policy(name="rows", version=1, designs=["ncc"], disclosure=rules)

    found = raise_to_floor(rows(own), rows(floor))[0].disclosure.perturbation_days
    assert (found.min, found.max) == raised
