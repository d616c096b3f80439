"""The budget: who shares one, what is free, and what happens at a crash or in a race."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from click.testing import CliRunner

from estimators.sampling.private_table import Noise
from release import engine
from release.cli.ledger import ledger
from release.custody.inspection import inspect
from release.custody.signoff import withdraw
from release.intake.request import read_request
from release.site.budget import TABLE, budgets, drawn_tables
from release.site.home import Home
from release.site.ledger.entries import LedgerError
from tests.desk import failures, finding, trial
from tests.governed import REGISTERED, Governed, bare_reports
from tests.tables import table


@pytest.fixture(autouse=True)
def quick_reports():
    with bare_reports():
        yield


def pay(desk, **request):
    """A release as far as its draw. The report takes most of the time."""
    case = engine._read(read_request(desk.write(**request)), desk.folder, desk.home, engine.quietly)
    with desk.home.ledger.deciding():
        return case.paid_for()


def spent(desk):
    return [budget.spent for budget in budgets(drawn_tables(desk.home))]


def numbered(people):
    return people.assign(id=np.arange(len(people)) + 1)


def test_the_budget_is_met_exactly_and_a_repeat_is_free(desk):
    first = pay(desk, **table(budget=0.3, epsilon=0.1))
    refusal = desk.check(**table(budget=0.3, epsilon=0.21))
    assert "Ask for epsilon: 0.2 or less" in failures(refusal)["max_epsilon"]
    assert not pay(desk, **table(budget=0.3, epsilon=0.2)).failed
    shuffled = {"file": desk.save("other.csv", trial()[::-1]), "covariates": ["age", "arm"], "labels": {"age": "Age"}}
    again = pay(desk, **table(shuffled, 0.3, epsilon=0.1, expected_people=900))
    assert not again.failed and again.built.data == first.built.data and spent(desk) == [0.3]
    assert pay(desk, **table(budget=0.3, epsilon=0.01)).failed == ("max_epsilon",)


def test_two_questions_with_one_true_answer_get_different_tables(desk):
    tables = [pay(desk, **table({"where": f"age < {limit}"})).built.data for limit in (200, 300)]
    assert tables[0] != tables[1] and spent(desk) == [2]


SAME_PEOPLE = {
    "filtered": (trial(), {"where": "sex == 'F'"}),
    "one in common": (trial(300, 5).assign(id=["MRN00007", *(f"X{n}" for n in range(299))]), {}),
    "renumbered": (trial().assign(id=np.arange(1500)[::-1]), {}),
    "renamed and renumbered part": (numbered(trial()[500:1200]).rename(columns={"exit": "end"}), {"time": "end"}),
    "other records under real identifiers": (trial(seed=9), {}),
}


@pytest.mark.parametrize(("people", "cohort"), SAME_PEOPLE.values(), ids=SAME_PEOPLE)
def test_the_same_people_share_a_budget(desk, people, cohort):
    pay(desk, **table(epsilon=2))
    assert [*failures(desk.check(**table({"file": desk.save("b.csv", people)} | cohort, epsilon=2)))] == ["max_epsilon"]


def test_other_people_have_their_own_until_a_file_joins_them(desk):
    files = [trial(), trial(seed=1).assign(id=lambda own: own.id + "b")]
    for number, people in enumerate(files):
        assert not pay(desk, **table({"file": desk.save(f"{number}.csv", people)})).failed
    assert spent(desk) == [1, 1]
    both = trial(seed=2).assign(id=[*files[0].id[:750], *files[1].id[750:]])
    assert not pay(desk, **table({"file": desk.save("both.csv", both)})).failed
    assert spent(desk) == [3] and not pay(desk, **table({"file": "0.csv"})).failed


def test_row_numbers_are_a_coincidence_only_where_the_records_show_it(desk):
    one, other = (desk.save(f"{seed}.csv", numbered(trial(seed=seed))) for seed in (1, 2))
    pay(desk, **table({"file": one, "where": "sex == 'F'"}, epsilon=2))
    assert not failures(desk.check(**table({"file": other}, epsilon=2)))
    assert failures(desk.check(**table({"file": one, "where": "sex == 'M'"}, epsilon=2)))
    elsewhere = {"file": one, "time": "entry", "covariates": ["sex"]}
    assert failures(desk.check(**table(elsewhere, epsilon=2, band={}, levels={"sex": ["F", "M"]})))


def test_no_check_or_refusal_draws_noise(desk, monkeypatch):
    monkeypatch.setattr(Noise, "added_to", lambda *_: pytest.fail("drawn"))
    checked = desk.check(**table(expected_people=20_000, expected_events=3000))
    assert checked["verdict"] == "passed" and checked["utility"]["terms"] == {}
    assert "With 20,000 people and 3,000 events, expect standard errors" in finding(checked, "precision")["seen"]
    assert desk.release(**table(epsilon=4)).failed == ("max_epsilon",) and not spent(desk)


def test_a_release_forecasts_its_precision_before_it_spends(desk):
    said = {}
    request = read_request(desk.write(**table()))
    engine.release(request, desk.folder, desk.home, None, lambda step: said.update({step: spent(desk)}))
    assert [paid for step, paid in said.items() if "expect standard errors" in step] == [[]] and spent(desk) == [1]


def test_a_table_made_elsewhere_is_refused(desk):
    (desk.folder / "brought.csv").write_bytes(pay(desk, **table()).built.data)
    assert "made elsewhere" in failures(desk.check(**table(), extract={"file": "brought.csv"}))["integrity"]


def test_after_a_crash_the_same_table_is_released_for_nothing(desk, monkeypatch):
    with monkeypatch.context() as broken, pytest.raises(KeyboardInterrupt):
        broken.setattr(engine, "lodge", lambda *_: (_ for _ in ()).throw(KeyboardInterrupt()))
        desk.release(**table(epsilon=3))
    (drawn,) = drawn_tables(desk.home)
    assert (desk.release(**table(epsilon=3)).out / "extract.csv").read_bytes() == drawn.read(desk.home, TABLE)
    assert spent(desk) == [3]


def test_a_lost_table_is_never_drawn_again(desk):
    pay(desk, **table())
    next((desk.home.root / "tables").glob(f"*/{TABLE}")).unlink()
    with pytest.raises(LedgerError, match="missing or altered"):
        pay(desk, **table())
    assert "missing or altered" in inspect(desk.home, with_files=True)[0]


def test_a_pending_or_withdrawn_release_counts_and_the_ledger_shows_it(desk):
    pending = desk.release(**table(epsilon=2), rules={"signoff": {"roles": ["reviewer"]}})
    assert pending.verdict == "pending" and failures(desk.check(**table(epsilon=1.5)))
    withdraw(desk.home, pending.release_id, "analyst", "No longer needed")
    assert failures(desk.check(**table(epsilon=1.5)))

    def said(*words):
        return CliRunner().invoke(ledger, [*words, "--home", str(desk.home.root)], catch_exceptions=False).stdout

    (budget,) = json.loads(said("budget", "--json"))["budgets"]
    assert (budget["spent"], budget["left"], budget["tables"][0]["releases"]) == (2, 1, [pending.release_id])
    assert json.loads(said("show", pending.release_id, "--json"))["budget"] == budget
    assert all("spent ε = 2 of 3, which leaves 1" in said(*one) for one in (["budget"], ["show", pending.release_id]))


@pytest.mark.slow
def test_a_recalled_table_counts_an_objector_does_not_and_no_filter_is_too_narrow(tmp_path):
    site = Governed(tmp_path)
    site.recall(site.release(**table(epsilon=2) | {"cohort": REGISTERED}).release_id)
    narrow = {"cohort": REGISTERED | {"where": "age > 200"}}
    assert [*failures(site.check(**table(epsilon=2) | narrow))] == ["max_epsilon"]
    site.exclude("MRN00007")
    assert "MRN00007" not in set(pay(site, **table(epsilon=0.5) | {"cohort": REGISTERED}).intake.cohort.ids)
    assert not pay(site, **table(epsilon=0.5) | narrow).failed and spent(site) == [3]


@pytest.mark.slow
def test_two_releases_at_once_cannot_both_spend_the_last_of_it(desk):
    paths = [desk.write(**table(epsilon=2, follow_up=end)) for end in (1000, 1500, 2000)]

    def release(path):
        return engine.release(read_request(path), desk.folder, Home.open(desk.home.root), None).verdict

    with ThreadPoolExecutor(3) as pool:
        assert sorted(pool.map(release, paths)) == ["refused", "refused", "released"]
    assert spent(desk) == [2]
