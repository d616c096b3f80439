"""Each rule passes at the value that was counted here by other means, and refuses one step beyond it."""

import numpy as np
import pytest

from audit.policy.model import Utility
from tests.desk import POOLS, ROW_DESIGNS, TRIAL, failures, finding, trial

PEOPLE = trial().set_index("id")
SAMPLE = ROW_DESIGNS["case-cohort"]


def assert_edge(desk, rule, allowed, refused, **request):
    section = "utility" if rule in Utility.model_fields else "disclosure"
    others = request.pop(section, {})
    assert not failures(desk.check(**request, **{section: others | {rule: allowed}}))
    result = desk.check(**request, **{section: others | {rule: refused}})
    assert result["verdict"] == "refused" and set(failures(result)) == {rule}
    assert all(finding(result, rule)[part] for part in ("seen", "limit", "cure"))


def test_designs(quiet_desk):
    assert set(failures(quiet_desk.check(design=SAMPLE, rules={"designs": ["pooled", "ncc"]}))) == {"designs"}
    assert not failures(quiet_desk.check(design=SAMPLE, rules={"designs": ["pooled", "case-cohort"]}))


def test_min_pool_size(quiet_desk):
    assert_edge(quiet_desk, "min_pool_size", 4, 5)


def test_min_risk_set_looks_at_every_case_in_a_pool(quiet_desk):
    extract, members = quiet_desk.build()
    last = PEOPLE.exit[members[members.slot == 0].id].max()
    fewest = int((PEOPLE.exit > last).sum())
    assert extract.risk_set.min() > fewest + 1
    assert_edge(quiet_desk, "min_risk_set", fewest, fewest + 1, extract=quiet_desk.bring(extract, members))


def test_risk_set_rounding(quiet_desk):
    assert_edge(quiet_desk, "risk_set_rounding", 5, 10, extract=quiet_desk.bring(*quiet_desk.build()))


def test_min_cell_counts_events_at_each_level(quiet_desk):
    members = quiet_desk.build()[1]
    fewest = int(PEOPLE.arm[members[members.slot == 0].id].value_counts().min())
    assert_edge(quiet_desk, "min_cell", fewest, fewest + 1)


def test_min_cell_counts_the_cells_of_an_interaction(quiet_desk):
    cohort = TRIAL | {"covariates": ["arm*carrier"]}
    members = quiet_desk.build(cohort=cohort)[1]
    fewest = int(PEOPLE.loc[members[members.slot == 0].id].groupby(["arm", "carrier"]).size().min())
    assert_edge(quiet_desk, "min_cell", fewest, fewest + 1, cohort=cohort)


def test_min_cell_counts_a_flag_that_was_not_declared_a_category(quiet_desk):
    people = trial()
    rare = people.index.isin([*people.index[people.died == 1][:3], *people.index[people.died == 0][:60]])
    cohort = TRIAL | {"file": quiet_desk.save("rare.csv", people.assign(rare=rare * 1)), "covariates": ["age", "rare"]}
    assert_edge(quiet_desk, "min_cell", 3, 4, cohort=cohort, design=SAMPLE)


def test_min_cell_counts_what_the_weights_give_away(quiet_desk):
    design = {"kind": "case-cohort", "fraction": 0.99, "strata": ["sex"]}
    members = quiet_desk.build(design=design)[1]
    fewest = int(PEOPLE.drop(members.id).sex.value_counts().min())
    assert_edge(quiet_desk, "min_cell", fewest, fewest + 1, design=design)


@pytest.mark.parametrize("design", ROW_DESIGNS.values(), ids=ROW_DESIGNS)
def test_k_anonymity(quiet_desk, design):
    design = design | {"band": {"age": 10}}
    rows = quiet_desk.build(design=design)[0].drop_duplicates("person")
    smallest = int(rows.groupby([name for name in ("arm", "age", "sex") if name in rows]).size().min())
    assert_edge(quiet_desk, "k_anonymity", smallest, smallest + 1, design=design)


def test_k_anonymity_over_no_column_is_a_caution(quiet_desk):
    result = quiet_desk.check(cohort=TRIAL | {"quasi_identifiers": []}, design=SAMPLE, disclosure={"k_anonymity": 5})
    assert finding(result, "k_anonymity")["status"] == "warn"


def test_l_diversity(quiet_desk):
    cohort = TRIAL | {"covariates": ["arm", "carrier"], "sensitive": ["carrier"]}
    assert_edge(quiet_desk, "l_diversity", 2, 3, cohort=cohort, design=SAMPLE)
    cohort |= {"covariates": ["arm", "age", "carrier"]}
    assert_edge(quiet_desk, "l_diversity", 1, 2, cohort=cohort, design=SAMPLE)


@pytest.mark.parametrize("values", [[], ["no"]])
def test_max_uniform_share(quiet_desk, values):
    cohort = TRIAL | {"covariates": ["arm", "carrier"], "sensitive": {"carrier": values}}
    design, disclosure = POOLS | {"pool_size": 2}, {"min_pool_size": 2}
    cases = quiet_desk.build(cohort=cohort, design=design)[0].query("slot == 0")
    share = cases["carrier[yes]"].isin([0] if values else [0, 2]).mean()
    assert_edge(
        quiet_desk, "max_uniform_share", share + 1e-9, share - 1e-9, cohort=cohort, design=design, disclosure=disclosure
    )


@pytest.mark.parametrize(("rule", "limit", "design"), [("max_uniform_share", 1, POOLS), ("l_diversity", 1, SAMPLE)])
def test_a_rule_on_sensitive_values_needs_them_declared(quiet_desk, rule, limit, design):
    assert "cohort.sensitive" in failures(quiet_desk.check(design=design, disclosure={rule: limit}))[rule]
    none = quiet_desk.check(cohort=TRIAL | {"sensitive": []}, design=design, disclosure={rule: limit})
    assert finding(none, rule)["status"] == "warn"


def test_max_unpooled_share(quiet_desk):
    pairs = {"design": POOLS | {"pool_size": 2}, "disclosure": {"min_pool_size": 2, "max_unpooled_share": 0.05}}
    exact = TRIAL | {"covariates": ["arm", "age", "assay"]}
    assert set(failures(quiet_desk.check(cohort=exact, **pairs))) == {"max_unpooled_share"}
    assert finding(quiet_desk.check(**pairs), "max_unpooled_share")["status"] == "pass"
    rounded = pairs | {"design": pairs["design"] | {"round": {"assay": 0.5, "age": 5}}}
    assert not failures(quiet_desk.check(cohort=exact, **rounded))

    short_list = finding(quiet_desk.check(cohort=exact | {"quasi_identifiers": ["age"]}, **pairs), "max_unpooled_share")
    assert short_list["status"] == "warn"
    assert short_list["figures"]["share"] == 0 and short_list["figures"]["share_all_covariates"] > 0.5


def test_max_reconstructed_within_one_extract(quiet_desk):
    few = TRIAL | {"file": quiet_desk.save("few.csv", trial(300).assign(died=1))}
    assert set(failures(quiet_desk.check(cohort=few, disclosure={"max_reconstructed": 0}))) == {"max_reconstructed"}
    assert not failures(quiet_desk.check(disclosure={"max_reconstructed": 0}))


def test_max_copied_share(quiet_desk):
    design, cohort = {"kind": "synthetic"}, TRIAL | {"covariates": ["arm", "age", "assay"]}
    invented = quiet_desk.build(cohort=cohort, design=design)[0]
    assert not failures(quiet_desk.check(cohort=cohort, design=design, disclosure={"max_copied_share": 0.01}))
    real = trial().rename(columns={"exit": "time", "died": "event"}).query("time < 1500")[invented.columns]
    invented.iloc[:150] = real.iloc[:150].to_numpy()
    extract = quiet_desk.bring(invented, None)
    assert_edge(quiet_desk, "max_copied_share", 0.11, 0.09, cohort=cohort, design=design, extract=extract)


@pytest.mark.parametrize("rule", ["max_shift", "max_se_ratio", "min_ci_overlap"])
def test_the_rules_on_estimates(quiet_desk, rule):
    terms = quiet_desk.check()["utility"]["terms"].values()
    (local, local_se), (extract, se) = (
        np.array([[*term[fit].values()] for term in terms]).T for fit in ("local", "extract")
    )
    shared = np.minimum(local + 1.96 * local_se, extract + 1.96 * se) - np.maximum(
        local - 1.96 * local_se, extract - 1.96 * se
    )
    seen = {
        "max_shift": (abs(extract - local) / se).max(),
        "max_se_ratio": (se / local_se).max(),
        "min_ci_overlap": (shared / 3.92 * (1 / se + 1 / local_se) / 2).min(),
    }[rule]
    step = 0.001 if rule.startswith("max") else -0.001
    assert_edge(quiet_desk, rule, seen + step, seen - step)


def test_max_curve_error(quiet_desk):
    assert_edge(quiet_desk, "max_curve_error", 0.01, 0.001)


def test_rules_that_do_not_concern_a_design_say_so(quiet_desk):
    result = quiet_desk.check(design=SAMPLE, disclosure={"risk_set_rounding": 5, "max_unpooled_share": 0})
    idle = {one["rule"] for one in result["findings"] if one["status"] == "not_applicable"}
    assert idle == {"min_pool_size", "risk_set_rounding", "max_unpooled_share"}
    assert "min_cell" in result["not_applied"]


def test_a_model_that_cannot_be_fitted_fails_even_with_no_utility_rule(quiet_desk):
    people = trial()
    cohort = TRIAL | {"file": quiet_desk.save("apart.csv", people.assign(marker=people.died)), "covariates": ["marker"]}
    assert "marker" in failures(quiet_desk.check(cohort=cohort))["convergence"]
    assert "max_shift" in failures(quiet_desk.check(cohort=cohort, utility={"max_shift": 1000}))


def test_a_level_with_almost_no_rows_without_the_event_gets_a_caution(quiet_desk):
    people = trial()
    rare = people.index.isin([*people.index[people.died == 1][:40], *people.index[people.died == 0][:2]])
    cohort = TRIAL | {"file": quiet_desk.save("rare.csv", people.assign(rare=rare * 1)), "covariates": ["rare"]}
    result = quiet_desk.check(cohort=cohort, design=SAMPLE | {"fraction": 1}, disclosure={"min_cell": 5})
    assert finding(result, "min_cell")["status"] == "warn"
