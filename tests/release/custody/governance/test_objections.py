import pandas as pd
import pytest

from release import InputError, NotAllowed
from release.custody.signoff import approve
from tests.desk import TRIAL, trial
from tests.governed import REGISTERED, ROWS, SIGNED_OFF, members
from tests.homes import PASSPHRASE


def test_pools_are_not_regrouped_and_only_whole_ones_go(site):
    first = site.release()
    objector = members(first).query("slot == 0").id.iloc[0]
    told = site.exclude(objector)
    assert [(one["release_id"], one["part"]) for one in told["releases"]] == [(first.release_id, "sum")]
    second = site.release()
    assert objector not in set(members(second).id)
    before, after = (set((one.out / "extract.csv").read_text().split()) for one in (first, second))
    assert after < before and len(before - after) % 6 == 0


@pytest.mark.slow
@pytest.mark.parametrize(("design", "died"), [(ROWS, 1), ({"kind": "ncc", "controls": 3, "band": {"age": 10}}, 0)])
def test_a_row_never_goes_alone(site, design, died):
    people, first = trial().set_index("id"), site.release(design=design)
    objector = next(one for one in members(first).id if people.died[one] == died)
    assert site.exclude(objector)["cover"] == 4
    later = [site.release(design=design), site.release(design=design, cohort=REGISTERED | {"covariates": ["age"]})]
    gone, again = (set(members(first).id) - set(members(one).id) for one in later)
    alike = people[(people.age // 10 == people.age[objector] // 10) & (people.died == died)]
    assert objector in gone and len(gone & set(alike.index)) >= 5 and gone == again
    assert [one for one in gone if site.steward.person(one, "trial")["excluded"]] == [objector]


def test_enough_objectors_cover_one_another(site):
    first, people = site.release(design=ROWS), trial().query("died == 1 and 60 <= age < 70")
    assert site.exclude(*people.id[people.id.isin(members(first).id)][:5])["cover"] == 0


def test_they_stay_out_of_later_versions_plain_files_and_other_datasets(site):
    objector = trial().query("died == 1").id.iloc[0]
    told = site.exclude(objector, "MRN99999")
    assert (told["new"], told["unknown"], site.exclude(objector)["new"]) == (2, 1, 0)
    grown = pd.concat([trial(), trial().query("died == 1").tail(1).assign(id="MRN99999")])
    site.steward.add_dataset("trial", site.folder / site.save("grown.csv", grown))
    site.steward.add_dataset("copy", site.folder / "trial.csv", id="id")
    renamed = TRIAL | {"file": site.save("renamed.csv", trial().assign(id=range(1500)))}
    for cohort in (REGISTERED, TRIAL, REGISTERED | {"dataset": "copy"}, renamed):
        assert site.check(cohort=cohort)["flow"]["people"] == 1499, cohort
    with pytest.raises(InputError, match="objections would be lost"):
        site.steward.add_dataset("trial", site.folder / "renamed.csv")


def test_other_people_with_the_same_numbers_are_not_left_out(site):
    for name, seed in (("one", 1), ("two", 2)):
        site.save(f"{name}.csv", trial(seed=seed).assign(id=range(1500)))
    site.steward.add_dataset("one", site.folder / "one.csv", id="id")
    site.steward.exclude("one", site.folder / site.save("list.csv", pd.DataFrame({"id": [7]})))
    assert site.check(cohort=TRIAL | {"file": "two.csv"})["flow"]["people"] == 1500


def test_an_objection_stops_a_release_that_awaits_sign_off(site):
    pending = site.release(rules=SIGNED_OFF)
    assert site.exclude(members(pending).id[0])["pending"][0]["release_id"] == pending.release_id
    with pytest.raises(NotAllowed, match="has since objected"):
        approve(site.home, pending.release_id, "first", PASSPHRASE)


def test_an_objection_that_comes_during_the_audit_is_honoured(site, monkeypatch):
    from release import engine

    objector, audit = trial().query("died == 1").id.iloc[0], engine._audit

    def overtaken(*arguments):
        monkeypatch.undo()
        site.exclude(objector)
        return audit(*arguments)

    monkeypatch.setattr(engine, "_audit", overtaken)
    assert objector not in set(members(site.release(design=ROWS)).id)


@pytest.mark.parametrize(
    ("text", "words"), [("name\nMRN00001\n", "no column id"), ("", "empty"), ("id\n", "no|nobody")]
)
def test_a_list_that_names_nobody_is_refused(site, text, words):
    (site.folder / "list.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        site.steward.exclude("trial", site.folder / "list.csv")


def test_capitals_and_leading_zeros_do_not_lose_an_objection(site):
    people = trial().head(4).assign(id=["007", "08", "8", "Ab1"])
    site.steward.add_dataset("few", site.folder / site.save("few.csv", people), id="id")
    told = site.steward.exclude(
        "few", site.folder / site.save("list.csv", pd.DataFrame({"id": ["7", "8", "AB1", "x"]}))
    )
    assert (told["new"], told["unknown"]) == (4, 1)
    assert [site.steward.person(one, "few")["excluded"] for one in ("07", "08", "8", "Ab1")] == [
        True,
        False,
        True,
        True,
    ]
    with pytest.raises(InputError, match="Give it exactly"):
        site.steward.person("008", "few")
