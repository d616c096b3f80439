import ast
import io
import re
from pathlib import Path
from typing import get_args

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from audit.policy.design import AnyDesign, Coarsening
from release.reading.options import ReadOptions
from release.web.pages import adjustments, fields
from release.web.pages.cures import in_form_words
from release.web.pages.form import to_answers, to_document
from tests.release.web.service import people

pytestmark = pytest.mark.slow

ANSWERS = {
    "title": "Relapse",
    "purpose": "A joint analysis",
    "recipient": "Centre",
    "policy": "subcohort",
    "cohort.id": "id",
    "cohort.time": "days",
    "cohort.time_unit": "days",
    "cohort.event": "event",
    "cohort.covariates": ["arm", "smoker"],
    "pooled.controls": "3",
    "ncc.controls": "2",
    "case-cohort.fraction": "0.4",
    "two-phase.sampling": "event",
    "two-phase.fraction": "0.4",
    "synthetic.min_leaf": "20",
}
CHECK = {"task": "check"}


@pytest.fixture
def form(service):
    """Upload a table through the pages, and give a function that posts its form and returns the next page."""
    browser = service.browser("analyst")

    def upload(data):
        path = browser.post("/requests", files={"cohort": ("table", data)}).headers["location"]
        assert "Waiting for its turn" in browser.get(path).text

        def post(answers=None, **given):
            if answers is not None and (answer := browser.post(path, data=answers, **given)).status_code != 303:
                return answer
            service.work()
            return browser.get(path, follow_redirects=True)

        service.work()
        return post

    return upload


def test_the_form_has_a_field_for_every_key_of_every_design():
    keys = {
        get_args(design.model_fields["kind"].annotation)[0]: set(design.model_fields)
        - {"kind", "levels", *Coarsening.model_fields}  # Those are changes to columns.
        for design in get_args(AnyDesign)
    }
    assert {kind: {one.name.split(".")[1] for one in design.fields} for kind, design in fields.DESIGNS.items()} == keys
    assert {one.name.split(".")[1] for one in fields.READING} == set(ReadOptions.model_fields) - {"missing"}


def test_a_document_comes_through_the_form_unchanged():
    document = {
        "title": "Two\nlines",
        "policy": "subcohort",
        "follows": "20300131-090000-k7mq",
        "cohort": {
            "id": "ID",
            "intervals": "true",
            "time": "days",
            "covariates": ["arm", "log(dose)", "arm*dose"],
            "sensitive": {"arm": ["treated"]},
            "competing_risks": "true",
            "delimiter": ";",
            "missing": {"dose": ["999"]},
        },
        "design": {"kind": "ncc", "controls": "2", "match": ["arm"], "band": {"dose": "5"}},
    }
    answers = to_answers(document, ["id", "days", "arm", "dose"])
    assert (answers["cohort.covariates"], answers["terms"]) == (["arm"], ["log(dose)\narm*dose"])
    assert (answers["follows"], answers["cohort.intervals"]) == ([document["follows"]], ["true"])
    assert to_document(answers) == document


CELLS = {
    "cohort.covariates": ["arm"],
    "private-table.epsilon": "2",
    "private-table.follow_up": "1000",
    **dict(zip(adjustments.PARTS, ["design.levels", "arm", "control, treated", ""], strict=True)),
}


@pytest.mark.parametrize("kind", fields.DESIGNS)
def test_every_design_goes_from_the_form_to_a_reviewer(service, form, kind):
    policy = {"pooled": "baseline", "summary": "summary", "private-table": "formal"}.get(kind, "subcohort")
    answers = ANSWERS | (CELLS if kind == "private-table" else {})
    page = form(people().to_csv(index=False))(answers | {"design.kind": kind, "policy": policy, "task": "submit"})
    (record,) = service.home.ledger.releases()
    assert (record.design, page.url.path) == (kind, f"/releases/{record.release_id}")
    if kind in ("pooled", "summary"):
        assert service.browser("first").get(f"{page.url.path}/extract").status_code == 200
    assert "Hazard ratio" in service.browser("first").get(page.url.path).text


def test_complaints_stand_by_their_fields_and_nothing_typed_is_lost(form):
    post = form(people().to_csv(index=False))
    page = post(ANSWERS | {"design.kind": "ncc", "ncc.controls": "some", "recipient": "", "task": "submit"})
    assert page.status_code == 422
    assert all(f'id="{name}-problem"' in page.text for name in ("ncc.controls", "recipient"))
    assert 'value="some"' in post().text
    page = post(ANSWERS | {"design.kind": "ncc", "more": "design: [unclosed", "task": "check"})
    assert ('id="more-problem"' in page.text, "design: [unclosed</textarea>" in page.text) == (True, True)


def test_an_ambiguous_file_is_settled_in_the_form(form):
    with pd.ExcelWriter(workbook := io.BytesIO()) as sheets:
        people().head(50).to_excel(sheets, sheet_name="Pilot", index=False)
        people().head(80).to_excel(sheets, sheet_name="Trial", index=False)
    post = form(workbook.getvalue())
    assert all(words in post().text for words in ("The file could not be read", "<code>sheet"))
    page = post({"cohort.sheet": "Trial", "task": "read"}).text
    assert re.search(r'name="pooled.auto"[^>]* checked', page)
    assert ("80 rows" in page, '<option value="event" selected>' in page) == (True, True)


def test_a_replaced_cohort_is_described_afresh_and_the_old_one_deleted(service, form):
    post = form(people().to_csv(index=False))
    page = post(ANSWERS | {"design.kind": "ncc"}, files={"cohort": ("new.csv", people().head(70).to_csv(index=False))})
    assert ("70 rows" in page.text, [path.name for path in service.uploads()]) == (True, ["new.csv"])


def changing(*rows):
    return {part: [(*row, "")[place] for row in rows] for place, part in enumerate(adjustments.PARTS)}


def test_rows_of_changes_fill_the_settings():
    rows = changing(
        ("design.band", "age", "10"),
        ("design.band", "dose", "0, 5, 20"),
        ("design.merge", "stage", '3, "4, late"'),
        ("design.merge", "stage", "1,2", "early"),
        ("cohort.recode", "sex", "F", "female"),
        ("cohort.recode", "sex", "?"),
        ("design.round", "age", " "),
        ("", "age", "5"),
    )
    assert to_document(rows | {"none_sensitive": ["true"], "cohort.linkage.use": ["censor"]}) == {
        "cohort": {"linkage": {"use": "censor"}, "sensitive": [], "recode": {"sex": {"F": "female", "?": None}}},
        "design": {
            "band": {"age": "10", "dose": ["0", "5", "20"]},
            "merge": {"stage": {"3 or 4, late": ["3", "4, late"], "early": ["1", "2"]}},
        },
    }


WORD = st.text(' a1,"=', max_size=4)
SETTING = st.recursive(
    WORD | st.none(), lambda inner: st.lists(WORD, max_size=3) | st.dictionaries(WORD, inner, min_size=1), max_leaves=4
)


@given(st.sampled_from(list(adjustments.KINDS)), SETTING)
def test_any_change_comes_through_the_form_unchanged(name, setting):
    section, key = name.split(".")
    assert to_document(to_answers({section: {key: setting}}, [])) == {section: {key: setting}}


def test_every_setting_that_a_cure_names_has_a_control():
    root = Path(fields.__file__).parents[3]
    sources = [*(root / "audit").rglob("*.py"), *(root / "release/tuning").glob("ch*.py")]
    nodes = (node for path in sources for node in ast.walk(ast.parse(path.read_text())))
    texts = [node.value for node in nodes if isinstance(node, ast.Constant) and " " in str(node.value)]
    left = " ".join(piece.text for text in texts for piece in in_form_words(re.sub(r"`.*?`", "", str(text))))
    assert "“Merge levels”" in left
    assert re.findall(r"\b(?:design|cohort)\.[a-z_]+|poolgate tune|kind: |add follows: ", left) == []


def test_a_refusal_is_mended_in_the_form(service, form):
    table = people().assign(stage=["rare"] * 3 + ["early", "middle", "late"] * 499)
    answers = ANSWERS | {"design.kind": "pooled", "policy": "baseline", "cohort.covariates": ["arm", "stage"]}
    post = form(table.to_csv(index=False))
    refusal = post(answers | {"task": "submit"}).text
    link = re.search(r'href="([^"]+)#adjustments">“Merge levels”', refusal)[1]
    assert 'href="#adjustments">“Merge levels”' in service.browser("analyst").get(link).text
    twice = post(answers | changing(("design.round", "arm", "1"), ("design.round", "arm", "2")))
    assert (twice.status_code, "“Round” is given twice for arm" in twice.text) == (422, True)
    assert "Round, arm: expected a number" in post(answers | changing(("design.round", "arm", "x")) | CHECK).text
    mended = changing(("design.merge", "stage", "rare, late")) | {"cohort.where": "smoker >= 0"}
    assert "It would pass" in post(answers | mended | CHECK).text


@pytest.mark.parametrize(("task", "column"), [("check", "site"), ("submit", "score")])
def test_a_change_that_the_audit_tried_is_made_with_one_press(service, form, task, column):
    rare = {"site": [*"aaa", *"bcd" * 499], "score": [60] * 3 + [70, 80, 90] * 499}
    post = form(people().assign(**rare).to_csv(index=False))
    answers = ANSWERS | {"design.kind": "pooled", "pooled.auto": "true", "policy": "baseline", "task": task}
    page = post(answers | {"cohort.covariates": ["arm", column], "cohort.categorical": [column]}).text
    path, browser = re.search(r'action="([^"]+/mend)"', page)[1], service.browser("analyst")
    assert service.browser("other").post(path).status_code == 404
    assert [browser.post(path).status_code for _ in range(2)] == [303, 303]
    service.work()
    page = post().text
    assert "It would pass" in page and 'aria-label="Categorical: score" checked' not in page
    assert ('value="a or ' in page, len(service.home.ledger.releases())) == (column == "site", task == "submit")
