import json
import re

import pytest
from click.testing import CliRunner

from poolgate.commands.main import main
from release.intake.request import read_request
from tests import cohorts


def draft(*arguments, status=0):
    result = CliRunner().invoke(main, ["draft", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def filled_in(path, **answers):
    answers = dict.fromkeys(["title", "purpose", "requester", "recipient"], "x") | answers
    text = path.read_text(encoding="utf-8")
    path.write_text(re.sub(r"(\w+): +# FILL IN", lambda line: f"{line[1]}: {answers.pop(line[1])} #", text), "utf-8")
    assert not answers
    return read_request(path)


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_draft_is_a_request_once_its_blanks_are_filled(tmp_path):
    people = cohorts.flchain()
    people.assign(contact=[f"p{n}@example.org" for n in people.id]).to_csv("cohort.csv", sep=";", index=False)
    (tmp_path / "requests").mkdir()
    shown = draft("cohort.csv", "--out", "requests/a.yaml", "--missing", "age=999").stdout
    assert re.search(r"contact .* e-mail addresses", shown)
    cohort = filled_in(tmp_path / "requests/a.yaml", time_unit="days").cohort
    assert (cohort.file, cohort.id, cohort.time, cohort.event) == ("../cohort.csv", "id", "futime", "death")
    assert cohort.missing == {"age": ("999",)}
    assert {"age", "sex"} <= set(cohort.covariates)
    assert not {"id", "contact", "chapter"} & set(cohort.covariates)


def test_covariates_wait_until_the_outcome_is_known(tmp_path):
    cohorts.nwtco().to_csv("cohort.csv")
    draft("cohort.csv", "--out", "a.yaml")
    assert filled_in(tmp_path / "a.yaml", time="edrel", time_unit="days", covariates="[age]").cohort.id == "seqno"


def test_dates_codes_and_awkward_names(tmp_path):
    rows = "".join(f"{n},2020-01-0{n},2021-01-0{n},{n % 3},{n % 2},{n % 2}\n" for n in range(1, 8))
    (tmp_path / "a.csv").write_text('id,start,end,status,no,"a: #b\nc"\n' + rows)
    draft("a.csv", "--out", "a.yaml")
    cohort = filled_in(tmp_path / "a.yaml", event_value=1).cohort
    assert (cohort.time, cohort.start, cohort.covariates) == ("end", "start", ("no", "a: #b\nc"))


def test_without_a_file_to_write_the_request_is_printed(tmp_path):
    (tmp_path / "a.csv").write_text("id,dose\n1,1.5\n2,2.5\n3,<0.5\n")
    result = draft("a.csv")
    assert "file: a.csv" in result.stdout
    assert "<0.5" in result.stderr
    assert "<0.5" not in result.stdout
    assert [column["kind"] for column in json.loads(draft("a.csv", "--json").stdout)["columns"]] == [
        "whole numbers",
        "text",
    ]


def test_nothing_is_overwritten_and_a_bad_flag_is_named(tmp_path):
    (tmp_path / "a.yaml").write_text("mine")
    draft("a.csv", "--out", "a.yaml", status=2)
    assert (tmp_path / "a.yaml").read_text() == "mine"
    assert "--encoding" in draft("a.csv", "--encoding", "nonesuch", status=2).stderr


def test_a_score_is_a_number_and_the_events_codes_are_shown(tmp_path):
    rows = "".join(f"{n},{n + 9},{1 + (n > 3)},{50 + 10 * (n % 6)},{1 + n % 3}\n" for n in range(12))
    (tmp_path / "a.csv").write_text("id,time,status,score,stage\n" + rows)
    request = draft("a.csv").stdout
    assert re.search(r"event_value: .*1\W* \(4 rows\), \W?2\W* \(8 rows\)", request)
    assert re.search(r"covariates: \[score, stage\]", request) and re.search(r"categorical: \[stage\]", request)


def test_flags_leave_nothing_to_fill_in(tmp_path):
    cohorts.mgus2().to_csv("c.csv", index=False)
    about = ["--title", "Progression: a #1 study", "--purpose", "x", "--requester", "y", "--recipient", "no"]
    model = ["--time", "etime", "--time-unit", "months", "--event", "cause", "--event-value", "1"]
    said = draft("c.csv", "--out", "r.yaml", *about, *model, "--covariates", "sex,log(creat)")
    request = read_request(tmp_path / "r.yaml")
    assert (request.title, request.recipient, request.design.auto) == ("Progression: a #1 study", "no", True)
    assert (request.cohort.time, request.cohort.event, str(request.cohort.event_value)) == ("etime", "cause", "1")
    assert request.cohort.covariates == ("sex", "log(creat)") and "poolgate release r.yaml" in said.output
    assert "--time: there is no column 'days'" in draft("c.csv", "--time", "days", status=2).output
