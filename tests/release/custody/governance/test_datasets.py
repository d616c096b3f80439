import pytest

from release import InputError
from release.custody.inspection import inspect
from release.site.governance import vault
from tests.desk import TRIAL, failures, finding, trial
from tests.governed import REGISTERED, ROWS


def test_the_home_keeps_its_own_copy_and_no_identifier_in_the_clear(site):
    from_file = site.check(cohort=TRIAL)["utility"]
    (site.folder / "trial.csv").unlink()
    site.exclude("nobody-0001")
    site.steward.person("MRN00007", "trial")
    assert site.check()["utility"] == from_file
    kept = b"".join(path.read_bytes() for path in site.home.root.rglob("*") if path.is_file())
    assert b"MRN0" not in kept and b"nobody-0001" not in kept


def test_the_vault_gives_back_several_pieces_and_notices_a_changed_byte(site, monkeypatch):
    monkeypatch.setattr(vault, "PIECE", 64)
    for size in (1, 64, 65, 1000):
        assert vault.get(site.home, vault.put(site.home, data := bytes(range(250))[:size] * 4)) == data
    for path in (site.home.root / "vault").iterdir():
        path.write_bytes(path.read_bytes()[:-1])
    assert "Restore it from a backup" in inspect(site.home, with_files=True)[0]
    with pytest.raises(InputError, match="Restore it from a backup"):
        site.check()


def test_an_old_version_can_be_asked_for_under_the_newest_bars(site):
    assert site.steward.add_dataset("trial", site.folder / "trial.csv")["version"] == 1
    newer = site.steward.add_dataset("Trial", site.folder / site.save("less.csv", trial().head(1200)), never=["sex"])
    assert (newer["name"], newer["version"], newer["quasi_identifiers"]) == ("trial", 2, ["age"])
    first = REGISTERED | {"dataset_version": 1}
    assert [site.check(cohort=one)["flow"]["people"] for one in (first, REGISTERED)] == [1500, 1200]
    with pytest.raises(InputError, match="sex may never leave"):
        site.check(cohort=first | {"covariates": ["sex"]})


@pytest.mark.parametrize(
    ("cohort", "design"),
    [
        ({"covariates": ["assay"]}, {}),
        ({"covariates": ["log(ASSAY)"]}, {}),
        ({"covariates": ["arm*assay"]}, {}),
        ({"covariates": ["id"]}, {}),
        ({"where": "assay > 1"}, {}),
        ({"where": "id == 'MRN00001'"}, {}),
        ({"time": "assay"}, {}),
        ({"entry": "assay"}, {}),
        ({}, {"match": ["assay"]}),
        ({}, {"within": ["assay"]}),
    ],
)
def test_a_barred_column_leaves_by_no_route(site, cohort, design):
    with pytest.raises(InputError, match=r"may never leave|identifier"):
        site.check(cohort=REGISTERED | cohort, design={"kind": "pooled", "controls": 5, "pool_size": 4} | design)


@pytest.mark.parametrize(
    ("cohort", "words"),
    [
        ({"header_row": 2}, "sets how it is read"),
        ({"id": "age"}, "identifier of trial is id"),
        ({"file": "trial.csv"}, "not both"),
        ({"dataset": "other"}, "No dataset is called other"),
        ({"dataset_version": 9}, "newest is 1"),
        ({"where": "age == 79 and sex == 'F'", "covariates": ["arm"]}, "fewer than 10 events"),
    ],
)
def test_a_request_cannot_overrule_the_steward(site, cohort, words):
    with pytest.raises(InputError, match=words):
        site.check(cohort=REGISTERED | cohort)


def test_a_request_adds_to_the_lists_and_takes_nothing_from_them(site):
    asked = {"design": {"kind": "case-cohort", "fraction": 0.3}, "disclosure": {"k_anonymity": 5}}
    assert not failures(site.check(cohort=TRIAL | {"quasi_identifiers": ["arm"]}, **asked))
    assert "k_anonymity" in failures(site.check(cohort=REGISTERED | {"quasi_identifiers": ["arm"]}, **asked))
    site.steward.add_dataset("trial", sensitive=["carrier"])
    cohort = REGISTERED | {"covariates": ["carrier"], "sensitive": []}
    assert "max_uniform_share" in failures(site.check(cohort=cohort, disclosure={"max_uniform_share": 0.01}))
    assert not failures(site.check(disclosure={"max_uniform_share": 0.01}))


def test_gaps_in_a_declared_column_that_is_not_asked_for_leave_nobody_out(site):
    gappy = site.save("gappy.csv", trial().assign(sex=trial().sex.mask(trial().age > 70)))
    site.steward.add_dataset("trial", site.folder / gappy, quasi_identifiers=["sex", "age"], sensitive=["sex"])
    assert site.check()["flow"]["people"] == 1500


@pytest.mark.parametrize(
    ("request_", "status", "words"),
    [
        ({}, "warn", "leaves out max_uniform_share"),
        ({"design": ROWS}, "warn", "leaves out l_diversity"),
        ({"disclosure": {"max_uniform_share": 1}}, "pass", "max_uniform_share tests"),
        ({"cohort": TRIAL | {"sensitive": ["carrier"]}}, "not_applicable", "No sensitive column leaves"),
    ],
)
def test_declaring_a_column_sensitive_has_an_effect_or_a_caution(site, request_, status, words):
    found = finding(site.check(**{"cohort": TRIAL | {"sensitive": ["arm"]}} | request_), "sensitive")
    assert found["status"] == status and words in found["seen"]


@pytest.mark.parametrize(
    ("name", "given", "words"),
    [
        ("a b", {"id": "id"}, "1 to 64 letters"),
        ("new", {}, "the column that names each person"),
        ("new", {"id": "id", "never": ["asay"]}, "assay"),
        ("new", {"id": "id", "reading": {"shet": 2}}, "shet"),
        ("new", {"id": "id", "description": "x" * 2001}, "Keep it to 2,000"),
    ],
)
def test_bad_input_registers_nothing(site, name, given, words):
    with pytest.raises(InputError, match=words):
        site.steward.add_dataset(name, site.folder / "trial.csv", **given)
    assert [one["name"] for one in site.steward.datasets()] == ["trial"]


def test_several_rows_for_a_person_need_saying(site):
    file = site.folder / site.save("twice.csv", trial().loc[[0, 0, 1, 2, 2]])
    with pytest.raises(InputError, match="one row per person"):
        site.steward.add_dataset("twice", file, id="id")
    site.steward.add_dataset("twice", file, id="id", intervals=True)
    assert [site.steward.person(one, "twice")["in_dataset"] for one in ("MRN00002", "MRN00003")] == [True, False]
