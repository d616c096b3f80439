"""Next year's release holds only the new time at risk, and the two are analysed as one."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from estimators import InputError
from estimators.curves.kaplan_meier import fit_kaplan_meier
from estimators.models.cox import fit_cox
from release import engine
from release.custody import packing
from release.custody.coverage import followed_by
from release.intake.cohort import read_cohort
from release.intake.request import read_request
from release.recipient.analysis import analyze
from release.recipient.verify import trust_anchors
from release.site.footprints.census import CENSUS
from tests.desk import POOLS, TRIAL, Desk, failures, pdf_text
from tests.release.intake.test_intervals import split

LARGER = POOLS | {"pool_size": 6}
STRICT = {"max_reconstructed": 0, "max_forced_share": 0.05}


def registry(day, size=12_000, staggered=True):
    """The cohort as it was known on that day."""
    rng = np.random.default_rng(0)
    joined, exposed = rng.integers(0, 1500, size) * staggered, rng.integers(0, 2, size)
    onset = np.ceil(rng.exponential(25_000 / np.exp(0.5 * exposed)))
    people = {"id": np.arange(size), "exposed": exposed, "exit": np.minimum(onset, day - joined)}
    return pd.DataFrame(people).assign(died=(onset <= day - joined) * 1)[joined < day]


def cohort(desk, people, name="now.csv", **more):
    return TRIAL | {"file": desk.save(name, people), "covariates": ["exposed"]} | more


def send(desk, people, name="now.csv", design=POOLS, **request):
    result = desk.release(cohort=cohort(desk, people, name), design=design, **request).to_dict()
    assert result["verdict"] == "released", failures(result)
    return result


def members(result):
    return pd.read_csv(Path(result["dossier"]) / "members.csv")


def together(desk, *results, **options):
    return analyze(
        [Path(one["out"]) for one in results], trust_anchors([desk.folder / "home/site.pem"], None), **options
    )


def assert_only_new_time(result, old, new):
    used, old, new = members(result), old.set_index("id"), new.set_index("id")
    moment = used.set_id.map(used.query("slot == 0").set_index("set_id").id.map(new.exit))
    assert (used.id.map(old.exit).fillna(0) < moment).all() and not used.id.map(old.died).any()
    assert result["flow"]["events"] == new.died.sum() - old.died.sum()


@pytest.fixture(scope="module")
def series(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("series"))
    sent = [send(desk, registry(1200), disclosure=STRICT)]
    for day in 1700, 2200:
        sent.append(send(desk, registry(day), follows=sent[-1]["release_id"], disclosure=STRICT))
    return desk, sent


@pytest.mark.slow
def test_each_release_holds_only_new_time_and_is_audited_with_those_before(series):
    _, (first, second, third) = series
    assert_only_new_time(second, registry(1200), registry(1700))
    assert_only_new_time(third, registry(1700), registry(2200))
    assert third["follows"] == third["related"] == [first["release_id"], second["release_id"]]
    assert not any("add follows" in note for note in third["notes"])
    assert f"after release {second['release_id']}" in pdf_text(Path(third["out"]) / "report.pdf").replace("- ", "-")


@pytest.mark.slow
def test_the_sites_own_likelihoods_multiply(series):
    (_, sent), whole = series, registry(2200)
    own = pd.DataFrame(one["utility"]["terms"]["exposed"]["local"] for one in sent)
    true = fit_cox(
        whole.exit.to_numpy(float), whole.died.to_numpy() == 1, whole[["exposed"]].to_numpy(float), ("exposed",)
    )
    assert np.average(own.coef, weights=own.se**-2) == pytest.approx(true.coef[0], abs=0.1 * true.se[0])
    assert (own.se**-2).sum() ** -0.5 == pytest.approx(true.se[0], rel=0.02)


def assert_curve(found, whole):
    true, times = fit_kaplan_meier(whole.exit.to_numpy(float), whole.died.to_numpy() == 1), np.arange(100, 1700, 100)
    assert np.abs(found.curve.at(times) - true.at(times)).max() < 0.005


@pytest.mark.slow
def test_they_are_analysed_as_one_site(series):
    desk, sent = series
    found = together(desk, *sent)
    assert abs(found.fit.coef[0] - 0.5) < 3 * found.fit.se[0] < 3 * min(one.se[0] for one in found.by_site)
    assert len(set(found.labels)) == 1 and not any(
        "one site" in note or "only the time" in note for note in found.notes
    )
    assert_curve(found, registry(2200))
    assert any(sent[1]["release_id"] in note for note in together(desk, sent[0], sent[2]).notes)
    with pytest.raises(InputError, match="algorithm-1"):
        together(desk, *sent, curve="algorithm-1")


@pytest.mark.slow
def test_a_request_that_ought_to_follow_is_told_which_release(series):
    desk, sent = series
    longer, words = cohort(desk, registry(2700)), f"follows: {sent[2]['release_id']}"
    for request in {}, {"follows": sent[1]["release_id"]}:
        result = desk.check(cohort=longer, disclosure=STRICT, **request)
        assert failures(result) and all(words in message for message in failures(result).values())
    assert any(words in note for note in desk.check(cohort=longer)["notes"])
    auto = desk.check(cohort=longer, design=LARGER | {"auto": True}, disclosure=STRICT)
    assert f"{words} to the request. That was tried" in "".join(failures(auto).values())
    again = desk.check(cohort=longer, disclosure=STRICT, follows=sent[2]["release_id"])
    assert "Use larger pools" in failures(again)["max_forced_share"]
    for design in LARGER, {"kind": "pooled", "auto": True}:
        assert not failures(desk.check(cohort=longer, design=design, policy="baseline", follows=sent[2]["release_id"]))


@pytest.mark.slow
def test_a_withdrawal_from_a_following_release_reuses_its_pools(series):
    desk, sent = series
    people = registry(2200)
    less = cohort(desk, people[people.id != members(sent[2]).id.iloc[-1]])
    result = desk.check(cohort=less, follows=sent[1]["release_id"], disclosure=STRICT)
    assert result["verdict"] == "passed" and result["reuses"] == sent[2]["release_id"]


@pytest.mark.slow
def test_another_unit_intervals_and_late_reports(series):
    desk, sent = series
    people, follows = registry(2700), sent[2]["release_id"]
    plain = desk.check(cohort=cohort(desk, people), follows=follows)
    weeks = desk.check(cohort=cohort(desk, people.assign(exit=people.exit / 7), time_unit="weeks"), follows=follows)
    spans = cohort(desk, split(people, np.full(len(people), 1400)), entry="start", intervals=True)
    for other in weeks, desk.check(cohort=spans, follows=follows):
        assert other["flow"] == plain["flow"]
        assert other["utility"]["terms"]["exposed"]["extract"] == pytest.approx(
            plain["utility"]["terms"]["exposed"]["extract"]
        )
    people.loc[people.index[people.died == 0][:2], ["exit", "died"]] = 5, 1
    assert any(
        "2 events were reported late" in note
        for note in desk.check(cohort=cohort(desk, people), follows=follows)["notes"]
    )


@pytest.mark.parametrize(
    ("people", "words"),
    [
        (registry(2200), "nobody has an event after"),
        (registry(2700).eval("id = id + 50000"), "same identifiers"),
        (registry(2700).eval("id = (id + 1) % 12000"), "cases have another outcome"),
        (registry(2700).eval("exit = exit + 100"), "same start"),
    ],
)
@pytest.mark.slow
def test_a_file_that_does_not_go_on_from_the_release_is_an_error(series, people, words):
    desk, sent = series
    with pytest.raises(InputError, match=words):
        desk.check(cohort=cohort(desk, people), follows=sent[2]["release_id"])


def test_only_a_release_that_left_can_be_followed_and_only_by_some_designs(desk):
    refused = desk.release(disclosure={"min_cell": 5000}).to_dict()["release_id"]
    for request, words in [
        ({"follows": refused}, "is refused"),
        ({"follows": "20300131-090000-k7mq"}, "follows: No release"),
        ({"follows": refused, "design": {"kind": "synthetic"}}, "synthetic cannot use follows"),
    ]:
        with pytest.raises(InputError, match=words):
            desk.check(**request)


@pytest.mark.slow
def test_everyone_enters_together_and_two_sequels_overlap(desk):
    first = send(desk, registry(1000, staggered=False))
    second, other = (send(desk, registry(day, staggered=False), follows=first["release_id"]) for day in (1800, 1900))
    assert_curve(together(desk, first, second), registry(1800, staggered=False))
    with pytest.raises(InputError, match="would count twice"):
        together(desk, first, second, other)


@pytest.mark.slow
def test_rows_that_were_cut_short_are_followed_from_the_cut(desk):
    people, ncc = registry(2000), {"kind": "ncc", "controls": 2}
    first = send(desk, people, design=ncc | {"follow_up": 700})
    second = desk.check(cohort=cohort(desk, people), design=ncc, follows=first["release_id"])
    assert second["flow"]["events"] == people.died[people.exit > 700].sum()


def without_census(desk, people, monkeypatch):
    """As 0.1.0 left a release."""
    whole = packing.submission

    def packed(*arguments):
        del (made := whole(*arguments)).dossier[CENSUS]
        return made

    with monkeypatch.context() as patch:
        patch.setattr(engine, "submission", packed)
        return send(desk, people, "then.csv")["release_id"]


@pytest.mark.slow
def test_a_release_with_no_census_is_followed_from_its_file_which_is_needed_only_once(desk, monkeypatch):
    first = without_census(desk, registry(1200), monkeypatch)
    desk.save("then.csv", registry(1201))
    with pytest.raises(InputError, match=r"did not keep how far .* back beside this request as then\.csv"):
        desk.check(cohort=cohort(desk, registry(1700)), follows=first)
    desk.save("then.csv", registry(1200))
    second = send(desk, registry(1700), follows=first)
    assert_only_new_time(second, registry(1200), registry(1700))
    (desk.folder / "then.csv").unlink()
    assert desk.check(cohort=cohort(desk, registry(1700)), follows=first)["flow"] == second["flow"]
    assert_only_new_time(send(desk, registry(2200), follows=second["release_id"]), registry(1700), registry(2200))


def test_a_small_release_with_no_census_is_followed_from_its_footprint(desk, monkeypatch):
    old, new = registry(1500, 1000), registry(3000, 1000)
    first = without_census(desk, old, monkeypatch)
    (desk.folder / "then.csv").unlink()
    request = read_request(desk.write(cohort=cohort(desk, new), follows=first))
    covered = followed_by(request, desk.folder, desk.home).covered
    true = read_cohort(read_request(desk.write(cohort=cohort(desk, old))), desk.folder, desk.home.key)
    assert (covered.tokens == true.tokens).all() and (covered.time == true.cohort.time).all()


@pytest.mark.slow
def test_summaries_of_one_series_combine_to_the_whole_cohorts_estimate(desk):
    first = send(desk, registry(1200), design={"kind": "summary"}, policy="summary")
    second = send(desk, registry(2200), design={"kind": "summary"}, policy="summary", follows=first["release_id"])
    found, whole = together(desk, first, second), registry(2200)
    true = fit_cox(whole.exit.to_numpy(float), whole.died.to_numpy() == 1, whole[["exposed"]].to_numpy(float), ("x",))
    assert len(set(found.labels)) == 1
    assert found.fit.coef[0] == pytest.approx(true.coef[0], abs=0.1 * true.se[0])
    assert found.fit.se[0] == pytest.approx(true.se[0], rel=0.02)
