"""The protocol, and how a site's request and file are held to it."""

import hashlib
import json

import numpy as np
import pytest
from click.testing import CliRunner
from pydantic import ValidationError

from poolgate.commands.main import main
from release import InputError
from release.intake.cohort import read_cohort
from release.intake.differencing import meets_earlier
from release.intake.protocol import Protocol
from release.intake.request import Request, read_request
from release.reading.documents import parse_document
from tests.desk import POOLS, ROW_DESIGNS, failures, pdf_text, trial

STUDY = {
    "name": "trial",
    "version": 1,
    "time_unit": "days",
    "time_origin": "randomisation",
    "covariates": ["arm*sex", "age"],
    "levels": {"arm": ["treated", "control"], "sex": ["F", "M"]},
    "units": {"age": "years"},
    "ranges": {"age": [18, 110]},
}
SITE = {"file": "trial.csv", "id": "id", "time": "exit", "event": "died"}
OWN_WAYS = {
    "time_unit": "weeks",
    "columns": {"sex": "Gender", "age": "months"},
    "recode": {"sex": {1: "M", 2: "F"}},
    "multiply": {"age": 1 / 12},
    "units": {"age": "months"},
}


def in_own_ways(people):
    """The file's own `age` is another thing, and must not be taken for the protocol's."""
    return people.assign(
        Gender=people.sex.map({"M": 1, "F": 2}), months=people.age * 12, age=-1, exit=people.exit / 7
    ).drop(columns="sex")


def asked(desk, people=None, cohort=None, study=None, **more):
    (desk.folder / "study.yaml").write_text(json.dumps(STUDY | (study or {})))
    file = {} if people is None else {"file": desk.save("own.csv", people)}
    return {"cohort": SITE | file | (cohort or {}), "protocol": "study.yaml"} | more


def test_a_site_with_its_own_names_codes_and_units_sends_the_very_same_extract(quiet_desk):
    plain = quiet_desk.build(**asked(quiet_desk))[0]
    mapped = quiet_desk.build(**asked(quiet_desk, in_own_ways(trial()), OWN_WAYS))[0]
    assert plain.equals(mapped) and {"arm[control]", "sex[M]", "arm[control]:sex[M]", "age"} <= set(plain)


@pytest.mark.slow
def test_the_release_carries_the_protocol_and_its_hash(desk):
    request = asked(desk, in_own_ways(trial()), OWN_WAYS, disclosure={"max_lone_share": 1})
    sent = desk.release(**request)
    carried = (sent.out / "protocol.yaml").read_bytes()
    book, digest = json.loads((sent.out / "datapackage.json").read_text())["poolgate"], hashlib.sha256(carried)
    assert book["protocol"]["sha256"] == digest.hexdigest() == Protocol(**STUDY).sha256
    assert (book["plan"]["time_unit"], book["plan"]["units"]) == ("days", {"age": "years"})
    assert digest.hexdigest() in pdf_text(sent.out / "report.pdf").replace(" ", "")
    assert b"Gender" not in b"".join(file.read_bytes() for file in sent.out.iterdir())
    # The earlier sums are read again as they were then, though this request maps nothing.
    later = SITE | {"file": "own.csv", "time_unit": "weeks", "covariates": ["carrier"]}
    result = desk.check(cohort=later, disclosure={"max_lone_share": 1})
    assert result["related"] == [sent.release_id] and not failures(result)


def test_the_hash_ignores_spelling_and_never_changes():
    respelt = parse_document("# A comment\r\n" + json.dumps(dict(reversed(STUDY.items())), indent=1), "study.yaml")
    assert Protocol(**STUDY | {"name": "a\u00a0 b"}).sha256 == Protocol(**STUDY | {"name": "a b"}).sha256
    again = parse_document(Protocol(**STUDY).file, "protocol.yaml")
    assert {one.validate(Protocol).sha256[:16] for one in (respelt, again)} == {"fed23094f129b2fd"}
    assert Protocol(**STUDY | {"levels": {"sex": ["M", "F"]}}).sha256[:16] != "fed23094f129b2fd"


def test_what_is_supplied_can_be_left_out_and_the_dossiers_copy_reads_the_same(quiet_desk):
    fixed = {"design": {"kind": "pooled", "pool_size": 5}, "policy": "baseline"}
    path = quiet_desk.write(**asked(quiet_desk, cohort=OWN_WAYS, study=fixed))
    written = {key: value for key, value in json.loads(path.read_text()).items() if key not in fixed}
    assert set(Request.model_json_schema()["required"]) <= set(written)
    path.write_text(json.dumps(written))
    request = read_request(path)
    assert (request.policy, request.design.pool_size, request.cohort.file_time_unit) == ("baseline", 5, "weeks")
    assert Request.model_validate(request.model_dump(mode="json", exclude_unset=True)) == request
    with pytest.raises(ValidationError, match="in place of its file's name"):  # As in the service.
        Request.model_validate(written)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"people": trial().replace({"sex": {"M": "male"}})}, r"expects \[F, M\]. It also has male, first at own.csv"),
        ({"people": trial().assign(age=lambda rows: rows.age * 12)}, "from 18 to 110 years. 1,500 rows are outside"),
        ({"people": trial().assign(age=lambda rows: rows.sex)}, "age: .* expects numbers"),
        ({"people": trial().drop(columns="sex")}, "no column 'sex'.*cohort.columns"),
        ({"cohort": {"covariates": ["arm"]}}, r"cohort.covariates: .* expects \[arm\*sex, age\]"),
        ({"cohort": {"units": {"age": "months"}}}, "expects years. Give the factor"),
        ({"cohort": {"time_origin": "diagnosis"}}, "expects randomisation"),
        ({"cohort": {"reference": {"arm": "control"}}}, "expects treated"),
        ({"cohort": {"columns": {"weight": "assay"}}}, "weight is not among them"),
        ({"cohort": {"columns": {"arm": "carrier", "sex": "carrier"}}}, "cannot stand for two"),
        ({"cohort": {"multiply": {"sex": 2}}}, "sex is not among them"),
        ({"design": POOLS | {"merge": {"sex": {"all": ["F", "M"]}}}}, "cannot merge"),
        ({"study": {"design": {"kind": "pooled", "pool_size": 6}}}, "design.pool_size: .* expects 6"),
        ({"study": {"design": {"kind": "ncc"}}}, "design.kind: .* expects ncc"),
        ({"study": {"policy": "cms"}}, "expects cms.*weaker in"),
        ({"study": {"policy": "ours.yaml"}}, "must be a preset"),
        ({"study": {"levels": {"stage": [1, 2]}}}, "study.yaml: levels names stage"),
        ({"study": {"levels": {"sex": ["F", "f"]}}}, "twice"),
        ({"study": {"ranges": {"age": [110, 18]}}}, "must rise"),
        ({"study": {"units": {"sex": "kg"}}}, "no number"),
        ({"protocol": "absent.yaml"}, "absent.yaml"),
        ({"protocol": None, "cohort": OWN_WAYS | {"covariates": ["age"]}}, "map a file to a protocol"),
    ],
)
def test_a_mismatch_says_what_was_expected(quiet_desk, change, said):
    with pytest.raises(InputError, match=said):
        quiet_desk.check(**asked(quiet_desk, **change))


def test_an_earlier_filter_is_read_under_its_own_names_and_units(quiet_desk):
    then = read_request(quiet_desk.write(**asked(quiet_desk, in_own_ways(trial()), OWN_WAYS | {"where": "age > 59.5"})))
    now = read_request(quiet_desk.write(cohort=SITE | {"file": "own.csv", "time_unit": "weeks", "covariates": ["arm"]}))
    intake = read_cohort(now, quiet_desk.folder, quiet_desk.home.key)
    assert meets_earlier(intake, now.cohort, then.cohort, np.arange(1500)).tolist() == (trial().age >= 60).tolist()


def test_rows_that_are_left_out_need_not_agree(quiet_desk):
    people = trial()
    people.loc[:9, ["sex", "age"]] = "unknown", 10
    assert quiet_desk.check(**asked(quiet_desk, people, {"where": "age >= 18"}))["flow"]["people"] == 1490


def test_a_summary_can_stand_in_for_the_protocols_design_and_policy(quiet_desk):
    fixed = {"design": POOLS, "policy": "cms"}
    assert not failures(
        quiet_desk.check(**asked(quiet_desk, study=fixed, design={"kind": "summary"}, policy="summary"))
    )


@pytest.mark.parametrize("design", [POOLS, ROW_DESIGNS["ncc"], ROW_DESIGNS["two-phase"], {"kind": "summary"}])
def test_a_site_with_one_sex_has_no_term_for_it(quiet_desk, design):
    result = quiet_desk.check(**asked(quiet_desk, trial().assign(sex="M"), design=design))
    assert not failures(result) and list(result["utility"]["terms"]) == ["arm[control]", "age"]


def test_what_a_steward_said_of_a_column_follows_it_under_another_name(desk):
    desk.save("own.csv", in_own_ways(trial()))
    for name, flags in {"open": ["--missing", "months=480"], "barred": ["--never", "months"]}.items():
        given = [
            "dataset",
            "add",
            name,
            str(desk.folder / "own.csv"),
            "--id",
            "id",
            "--home",
            str(desk.folder / "home"),
        ]
        assert CliRunner().invoke(main, [*given, *flags]).exit_code == 0

    def check(name):
        return desk.check(**asked(desk) | {"cohort": {"dataset": name, "time": "exit", "event": "died"} | OWN_WAYS})

    assert check("open")["flow"]["people"] == (trial().age != 40).sum()
    with pytest.raises(InputError, match="age may never leave"):
        check("barred")


@pytest.mark.parametrize("from_table", [True, False])
def test_a_draft_is_a_protocol(quiet_desk, tmp_path, from_table):
    table, out = [str(quiet_desk.folder / "trial.csv")] * from_table, str(tmp_path / "study.yaml")
    run = CliRunner().invoke
    assert run(main, ["protocol", "draft", *table, "--covariates", "sex,cut(age,50,65)", "--out", out]).exit_code == 0
    shown = json.loads(run(main, ["protocol", "show", out, "--json"]).stdout)["protocol"]
    schema = json.loads(run(main, ["protocol", "schema"]).stdout)
    assert set(schema["required"]) <= set(shown) <= set(schema["properties"])
    assert shown["covariates"] == ["sex", "cut(age, 50, 65)"]
    assert not from_table or (shown["levels"], shown["ranges"]) == ({"sex": ["F", "M"]}, {"age": [20, 100]})


def test_a_converted_value_at_the_end_of_its_range_is_inside_it(quiet_desk):
    people, cohort = in_own_ways(trial()), OWN_WAYS | {"multiply": {"age": 0.0833333}}
    assert not failures(quiet_desk.check(**asked(quiet_desk, people, cohort, {"ranges": {"age": [40, 79]}})))
    with pytest.raises(InputError, match="The range of age"):
        quiet_desk.check(**asked(quiet_desk, people, cohort, {"ranges": {"age": [40.01, 79]}}))
