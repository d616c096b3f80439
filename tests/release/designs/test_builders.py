"""Built extracts, recomputed row by row from the cohort's file."""

import hashlib

import numpy as np
import pandas as pd
import pytest

from estimators.models.clogit import fit_clogit
from tests.desk import POOLS, ROW_DESIGNS, TRIAL, WILMS, Desk, failures, trial

PEOPLE = trial().set_index("id")
EVERY_DESIGN = {
    "pooled": POOLS,
    "random": POOLS | {"order": "random"},
    "synthetic": {"kind": "synthetic"},
} | ROW_DESIGNS


def test_terms_are_coded_for_each_person_and_then_summed(quiet_desk):
    extract, members = quiet_desk.build(cohort=TRIAL | {"covariates": ["arm*age", "log(assay)", "age^2"]})
    who = members.join(PEOPLE, on="id").assign(treated=lambda rows: rows.arm == "treated")
    terms = {
        "arm[treated]": who.treated,
        "arm[treated]:age": who.treated * who.age,
        "log(assay)": np.log(who.assay),
        "age^2": who.age**2,
    }
    sums = pd.DataFrame(terms).groupby([who.pool_id, who.slot]).sum()
    np.testing.assert_allclose(extract[list(terms)], sums, rtol=1e-10, atol=1e-10)


def test_pools_times_and_risk_sets(quiet_desk):
    extract, members = quiet_desk.build(
        cohort=TRIAL | {"entry": "entry"}, disclosure={"min_risk_set": 400, "risk_set_rounding": 10}
    )
    assert len(members[members.slot == 0]) == PEOPLE.died.sum() // 4 * 4
    assert extract[extract.slot > 0][["time", "risk_set"]].isna().all(axis=None)
    blanks = 0
    for pool in extract[extract.slot == 0].itertuples():
        times = PEOPLE.exit[members.query("pool_id == @pool.pool_id and slot == 0").id].sort_values()
        followed = [((PEOPLE.entry < time) & (PEOPLE.exit > time)).sum() for time in times]
        if min(followed) < 400:
            blanks += 1
            assert np.isnan(pool.time) and np.isnan(pool.risk_set)
        else:
            assert 1 <= pool.time - times.iloc[0] <= 30
            then = min(pool.time, PEOPLE.exit.nlargest(400).min() - 0.5)
            assert pool.risk_set % 10 == 0
            assert abs(pool.risk_set - max(((PEOPLE.entry < then) & (PEOPLE.exit > then)).sum(), 400)) <= 5
    assert 0 < blanks < extract.pool_id.max() / 2
    assert extract.time.dropna().is_monotonic_increasing


def test_pools_within_a_modifier_give_each_levels_own_effect(quiet_desk):
    request = {"cohort": TRIAL | {"covariates": ["arm*sex"]}, "design": POOLS | {"within": ["sex"]}}
    extract, members = quiet_desk.build(**request)
    assert (members.id.map(PEOPLE.sex) == members.pool_id.map(extract.groupby("pool_id").sex.first())).all()
    women = extract[extract.sex == "F"]
    alone = fit_clogit(
        women.pool_id.to_numpy(), women.case.to_numpy() == 1, women[["arm[treated]"]].to_numpy(float), ["arm"]
    )
    terms = quiet_desk.check(**request)["utility"]["terms"]
    assert list(terms) == ["arm[treated]", "arm[treated]:sex[M]"]
    assert terms["arm[treated]"]["extract"]["coef"] == pytest.approx(alone.coef[0], abs=1e-7)


@pytest.mark.parametrize("design", EVERY_DESIGN.values(), ids=EVERY_DESIGN)
@pytest.mark.parametrize("entry", [{}, {"entry": "entry"}], ids=["closed", "delayed entry"])
def test_every_design_gives_back_the_cohorts_answer(quiet_desk, design, entry):
    result = quiet_desk.check(
        cohort=TRIAL | entry, design=design, utility={"max_shift": 3, "max_se_ratio": 2, "max_curve_error": 0.05}
    )
    assert not failures(result)


@pytest.mark.parametrize("design", EVERY_DESIGN.values(), ids=EVERY_DESIGN)
def test_asking_again_gains_nothing(quiet_desk, design):
    shuffled = TRIAL | {"file": quiet_desk.save("shuffled.csv", trial().sample(frac=1, random_state=1).iloc[:, ::-1])}
    first, again = (
        quiet_desk.build(design=design)[0],
        quiet_desk.build(cohort=shuffled, design=design, title="Other")[0],
    )
    pd.testing.assert_frame_equal(first, again, check_exact=True)


def test_the_draw_depends_on_the_secret_but_not_on_covariates_or_the_time_unit(quiet_desk, tmp_path):
    extract, members = quiet_desk.build()
    other, same = quiet_desk.build(cohort=TRIAL | {"covariates": ["sex"]})
    assert same.equals(members) and other.time.equals(extract.time)
    weeks = TRIAL | {
        "file": quiet_desk.save("weeks.csv", trial().assign(exit=lambda rows: rows.exit / 7)),
        "time_unit": "weeks",
    }
    rows = [
        set(map(frozenset, who.groupby(["pool_id", "slot"]).id.agg(list)))
        for who in (members, quiet_desk.build(cohort=weeks)[1])
    ]
    assert rows[0] == rows[1]
    assert not Desk(tmp_path, secret=b"another").build()[1].equals(members)


def test_a_persons_noise_is_the_same_in_every_sample_and_their_pseudonym_is_not(quiet_desk):
    one, other = (
        pd.merge(*quiet_desk.build(design={"kind": "case-cohort", "fraction": fraction})) for fraction in (0.2, 0.5)
    )
    both = one.merge(other, on="id")
    assert len(both) > 300 and (both.time_x == both.time_y).all() and not set(one.person) & set(other.person)


def test_the_noise_is_a_half_normal_cut_at_the_limit(quiet_desk):
    rows = pd.merge(*quiet_desk.build(design={"kind": "case-cohort", "fraction": 1})).join(PEOPLE.exit, on="id")
    late = (rows.time - rows.exit)[rows.exit < 2000]
    # With s = 14.5 and a cut at 2 s, the mean is 1 + 0.7228 s and the standard deviation 0.5013 s.
    assert (late.min(), late.max()) == (1, 30)
    assert (late.mean(), late.std()) == pytest.approx((11.48, 7.27), abs=0.6)


def test_entry_stays_before_exit_however_short_the_stay(quiet_desk):
    people = trial().assign(entry=lambda rows: np.where(rows.index % 3, rows.entry, rows.exit - 0.25))
    request = {
        "cohort": TRIAL | {"file": quiet_desk.save("brief.csv", people), "entry": "entry"},
        "design": ROW_DESIGNS["case-cohort"],
    }
    extract = quiet_desk.build(**request)[0]
    assert (extract.entry < extract.time).all() and not failures(quiet_desk.check(**request))


def test_case_cohort_weights(quiet_desk):
    rows = pd.merge(*quiet_desk.build(design=ROW_DESIGNS["stratified"]))
    assert set(PEOPLE.query("died == 1 and exit < 2000").index) <= set(rows.id)
    expected = rows.sex.map(PEOPLE.sex.value_counts() / rows.query("subcohort == 1").sex.value_counts())
    np.testing.assert_allclose(rows.sampling_weight, expected.where(rows.event == 0, 1), rtol=1e-7)


def test_two_phase_weights_are_each_cells_inverse_share(quiet_desk):
    rows = quiet_desk.build(design=ROW_DESIGNS["two-phase"] | {"case_fraction": 0.8}, disclosure={"min_risk_set": 1})[0]
    stood_for = rows.groupby(["event", "sex"]).sampling_weight.sum()
    np.testing.assert_allclose(stood_for, PEOPLE.groupby(["died", "sex"]).size(), rtol=1e-6)


# A site's recipients must never get a second, different sample of the same people, so later versions keep these draws.
PINNED = {
    "pooled": ({"kind": "pooled", "controls": 5, "pool_size": 4}, "a9b16dc87b7fc42e"),
    "random": ({"kind": "pooled", "controls": 5, "pool_size": 4, "order": "random"}, "efb548b2de0f8583"),
    "ncc": ({"kind": "ncc"}, "895214ce8cbe9ced"),
    "case-cohort": ({"kind": "case-cohort", "fraction": 0.2}, "ce6777616aea6eed"),
    "two-phase": ({"kind": "two-phase", "sampling": "rel*instit", "fraction": 0.2}, "68354c39cef1f5a0"),
}


@pytest.mark.parametrize("name", PINNED)
def test_the_draws_stay_as_they_are(quiet_desk, name):
    extract, members = quiet_desk.build(cohort=WILMS, design=PINNED[name][0])
    times = extract.filter(like="time").round(6).to_csv(index=False, lineterminator="\n")
    assert hashlib.sha256((times + " ".join(map(str, members.id))).encode()).hexdigest()[:16] == PINNED[name][1]
