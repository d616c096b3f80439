"""Any input gives a result or a clear error, and what is written is read back."""

import csv
import io
import json
from contextlib import suppress
from datetime import date
from unicodedata import normalize

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from audit.policy.model import Policy
from audit.tables.cell_guard import NUMBER, unguard
from estimators.core.errors import InputError
from estimators.core.formula import formula_columns, parse_formulas
from release.intake.draft import draft_request
from release.reading.csv_out import to_csv_bytes
from release.reading.documents import dump_document, parse_document
from release.reading.options import ReadOptions
from release.reading.survey import survey
from tests.release.reading.files import column, table, values, written

pytestmark = pytest.mark.slow

seeded = settings(max_examples=60, derandomize=True, deadline=None, database=None)


def pieces(*choices, most=25):
    return st.lists(st.sampled_from(choices) | st.characters(codec="utf-8"), max_size=most).map("".join)


CELLS = ("0", "1", "2", "007", "999", "-", "−", ".", ",", "e", "E+11", "NA", "yes", "true", " ", "'", "=", "<", "a")
CELLS += ("2020-01-31", "1/2/20", "Jan", "43861", "20200131", ":", "T10:00", "1e999", "nan", "Total", "\0")
MARKS = (",", ";", "\t", '"', "\n", "\r", "\r\n", "\n", ",", "sep=")
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "decimal": st.sampled_from(".,"),
        "date_order": st.sampled_from(["dmy", "ymd"]),
        "missing": st.lists(st.sampled_from(CELLS), max_size=2),
    },
)


def read_in_every_way(found):
    first = found.columns[0] if found.columns else None
    ways = [found.text, found.identifiers, found.numbers, found.categories, found.covariate, found.events]
    ways += [lambda name: found.competing(name, 1), lambda name: found.follow_up(name, start=first)[0]]
    for name in found.columns[:3]:
        for way in ways:
            with suppress(InputError):
                assert len(way(name)) == len(found)
    assert parse_document(draft_request("t.csv", len(found), survey(found), ReadOptions()), "draft").data["cohort"]
    assert json.dumps(found.record(), allow_nan=False)
    assert found.where(len(found) - 1).startswith("t.csv, ")
    with suppress(InputError):
        assert found.plain().shape[1] == len(found.columns)


@seeded
@given(st.sampled_from([b"", b"a,b\n", b"\xff\xfe", b"a;b\n1;\xe9"]), pieces(*CELLS, *MARKS), st.binary(max_size=3))
def test_any_bytes_are_read_or_refused(start, text, end):
    try:
        found = table(start + text.encode() + end)
    except InputError as error:
        assert str(error).startswith("t.csv")
    else:
        read_in_every_way(found)


@seeded
@given(st.lists(pieces(*CELLS, most=3) | st.sampled_from(CELLS), min_size=1, max_size=4), OPTIONS)
def test_any_cells_are_read_or_refused(cells, options):
    rows = [["id", "x", "y"], [0, 1, 1], *([number, cell, 1] for number, cell in enumerate(cells, 1))]
    found = table(written(rows, quoting=csv.QUOTE_ALL), **options)
    assert len(found) == len(cells) + 1
    read_in_every_way(found)


@seeded
@given(
    st.lists(st.integers(-(10**10), 10**10), min_size=1, max_size=6),
    st.integers(0, 4),
    st.sampled_from(["\0.", ",.", " .", "\0,", ".,", "',"]),
    st.sampled_from(";\t,"),
)
def test_numbers_are_right_once_the_marks_are_stated(units, decimals, marks, delimiter):
    numbers = [round(unit / 10**decimals, decimals) for unit in units]
    cells = [f"{number:,.{decimals}f}".translate(str.maketrans(",.", marks)).replace("\0", "") for number in numbers]
    assert values(column(*cells, delimiter=delimiter, decimal=marks[1]).numbers("x")) == numbers
    if decimals in (1, 2, 4):
        assert values(column(*cells, delimiter=delimiter).numbers("x")) == numbers


@seeded
@given(
    st.lists(st.dates(date(1930, 1, 1), date(2025, 1, 1)), min_size=1, max_size=5),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d%b%Y", "%B %d, %Y", "%Y%m%d"]),
)
def test_dates_are_right_or_refused_as_ambiguous(days, spelling):
    found = table(written([["start", "end"], *(["1920-01-01", day.strftime(spelling)] for day in days)]))
    try:
        assert values(found.follow_up("end", start="start")[0]) == [(day - date(1920, 1, 1)).days for day in days]
    except InputError as error:
        assert "--date-order" in str(error)
        assert all(day.day <= 12 for day in days)


@seeded
@given(st.lists(pieces("=", "+", "-", "@", "'", '"', ",", "\n", "\r", "\t", " ", "1", most=5), min_size=1, max_size=5))
def test_written_text_cannot_run_and_comes_back(texts):
    data = to_csv_bytes(pd.DataFrame({"n": 1, "x": pd.Series(texts, dtype="str")})).decode()
    cells = [row[1] for row in csv.reader(io.StringIO(data, newline=""))][1:]
    assert all(NUMBER.fullmatch(cell) or not cell.lstrip().startswith(("=", "+", "-", "@")) for cell in cells)
    assert list(map(unguard, cells)) == texts


@seeded
@given(pieces("a", "b", "1", "+", "*", ":", "^", "2", "(", ")", "log(", "`", " ", most=12))
def test_any_formula_is_parsed_or_refused(text):
    try:
        products = parse_formulas([text], ["a", "b"])
    except InputError as error:
        assert str(error).split("'")[1] in text
    else:
        names = formula_columns([text], ["a", "b"])
        assert bool(products) == bool(names) and all(name in text for name in names)


YAML = (
    "name",
    "version",
    "designs",
    "disclosure",
    "min_cell",
    "utility",
    ": ",
    "\n",
    "\n  ",
    "- ",
    "1",
    "pooled",
    "? ",
)
YAML += ("[", "]", "{", "}", ",", "&a ", "*a", "<<", "!", "!!", '"', "'", "\\", "\\U", "#", "|", "---", "%", "\t", "~")
SCALARS = st.sampled_from([None, "1", "-1", "1e999", "pooled", "x", "9" * 5000])
KEYS = st.sampled_from([*Policy.model_fields, "min_cell", "perturbation_days", "min", "max", "roles", "kind"])
TREES = st.recursive(SCALARS, lambda inner: st.lists(inner, max_size=2) | st.dictionaries(KEYS, inner, max_size=3))


@seeded
@given(pieces(*YAML) | st.binary(max_size=20) | st.dictionaries(KEYS, TREES, max_size=4).map(json.dumps))
def test_any_policy_is_loaded_or_refused(text):
    try:
        assert parse_document(text, "policy.yaml").validate(Policy).name
    except InputError as error:
        assert str(error).startswith("policy.yaml")


@seeded
@given(st.dictionaries(pieces(*YAML, most=3), pieces(*YAML, "no", "null", "“", "”", "\u00a0", most=5), min_size=1))
def test_a_written_document_is_read_back(data):
    data = {normalize("NFC", key): normalize("NFC", value) for key, value in data.items()}
    assert parse_document(dump_document(data), "a.yaml").data == data
