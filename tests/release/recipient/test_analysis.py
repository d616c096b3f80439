import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import logsumexp

from release import InputError, NotVerified, analyze_releases
from tests import cohorts
from tests.desk import POOLS, ROW_DESIGNS, TRIAL, Desk, trial

TERMS = ["arm[treated]", "age"]


@pytest.fixture(scope="module")
def sites(tmp_path_factory):
    north, south = (Desk(tmp_path_factory.mktemp(name), name, name.encode()) for name in ("north", "south"))
    south.save("trial.csv", trial(seed=1))
    backwards = TRIAL | {"covariates": ["age", "arm"]}
    return (
        north,
        south,
        north.release(),
        south.release(cohort=backwards, design=POOLS | {"pool_size": 6, "controls": 2}),
    )


def together(sites, *folders, **options):
    return analyze_releases(folders, trust=[sites[0].home.anchor, sites[1].home.anchor], **options).to_dict()


def test_two_sites_share_one_conditional_likelihood(sites):
    pools = [
        pool[TERMS].to_numpy()
        for one in sites[2:]
        for _, pool in pd.read_csv(one.out / "extract.csv").groupby("pool_id")
    ]
    best = minimize(
        lambda coef: sum(logsumexp((pool - pool[0]) @ coef) for pool in pools), [0, 0], method="Nelder-Mead", tol=1e-8
    )
    result = together(sites, sites[2].out, sites[3].out)
    assert [result["terms"][name]["coef"] for name in TERMS] == pytest.approx(best.x, abs=1e-5)

    own = [one.to_dict()["utility"]["terms"]["age"]["extract"] for one in sites[2:]]
    assert [site["terms"]["age"]["coef"] for site in result["sites"]] == pytest.approx([one["coef"] for one in own])
    gap = (own[0]["coef"] - own[1]["coef"]) ** 2 / (own[0]["se"] ** 2 + own[1]["se"] ** 2)
    assert result["heterogeneity"]["terms"]["age"]["statistic"] == pytest.approx(gap)


@pytest.mark.parametrize(("method", "gap"), [("product-limit", 0.01), ("algorithm-1", 0.15)])
def test_the_joint_curve_is_near_the_joint_cohorts(sites, method, gap):
    people = pd.concat([trial(), trial(seed=1)])
    deaths = people.exit[people.died == 1].value_counts().sort_index()
    true = (1 - deaths / [(people.exit >= day).sum() for day in deaths.index]).cumprod()[
        lambda curve: curve.index < 1500
    ]
    curve = together(sites, sites[2].out, sites[3].out, curve=method, until=1500)["curve"]
    assert np.abs(np.interp(true.index, curve["time"], curve["survival"]) - true).max() < gap
    area = np.diff([0, *true.index, 1500]) @ [1, *true]
    assert curve["median"] is None or method == "algorithm-1"
    assert curve["restricted_mean"] == pytest.approx(area, rel=gap)


@pytest.mark.parametrize(
    ("cohort", "fact"),
    [
        ({"covariates": ["arm"]}, "terms"),
        ({"reference": {"arm": "treated"}}, "levels of arm"),
    ],
)
def test_releases_that_differ_are_not_combined(sites, cohort, fact):
    with pytest.raises(InputError, match=f"differ in the {fact}"):
        together(sites, sites[2].out, sites[1].release(cohort=TRIAL | cohort).out)


def test_the_same_people_are_not_counted_twice(sites):
    for other in (sites[2].out, sites[0].release(design=ROW_DESIGNS["ncc"]).out):
        with pytest.raises(InputError, match="count twice"):
            together(sites, sites[2].out, other)


def test_a_changed_or_untrusted_release_is_not_analysed(sites, tmp_path):
    copy = shutil.copytree(sites[2].out, tmp_path / "copy", copy_function=shutil.copyfile)
    (copy / "extract.csv").write_bytes((copy / "extract.csv").read_bytes().replace(b"1,", b"2,", 1))
    with pytest.raises(NotVerified, match=r"extract\.csv"):
        together(sites, copy)
    with pytest.raises(NotVerified):
        analyze_releases(sites[2].out, trust=sites[1].home.anchor)


def test_different_designs_are_combined_by_inverse_variance(sites):
    result = together(sites, sites[2].out, sites[1].release(design=ROW_DESIGNS["two-phase"]).out)
    coef, se = (np.array([site["terms"]["age"][key] for site in result["sites"]]) for key in ("coef", "se"))
    assert result["combined_by"] == "inverse-variance weights"
    assert result["terms"]["age"]["coef"] == pytest.approx(np.average(coef, weights=se**-2), abs=0.1 * se.min())


@pytest.mark.parametrize(
    ("people", "cohort", "design"),
    [
        (
            cohorts.zinc,
            {"time": "futime01", "event": "ec01", "covariates": ["smoke", "agepill"]},
            {"kind": "two-phase", "sampling": "ec01*basehist"},
        ),
        (
            cohorts.mgus2,
            {"time": "etime", "time_unit": "months", "event": "cause", "event_value": 1, "covariates": ["age", "sex"]},
            {"kind": "case-cohort", "fraction": 0.3, "model": "fine-gray"},
        ),
        (trial, {"entry": "entry"}, ROW_DESIGNS["samuelsen"] | {"match": ["sex"]}),
        (trial, {}, {"kind": "synthetic"}),
    ],
    ids=["zinc", "mgus2", "samuelsen", "synthetic"],
)
def test_the_recipient_gets_the_reports_figures(desk, people, cohort, design):
    cohort = TRIAL | cohort | {"file": desk.save("people.csv", people())}
    decision = desk.release(cohort=cohort, design=design, utility={"max_shift": 3})
    found = analyze_releases(decision.out, trust=desk.home.anchor).to_dict()["terms"]
    for name, term in decision.to_dict()["utility"]["terms"].items():
        assert {key: found[name][key] for key in ("coef", "se")} == pytest.approx(term["extract"], rel=1e-9)
