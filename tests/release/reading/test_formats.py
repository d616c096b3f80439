"""The same people, saved by each kind of program."""

import gzip
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from release.reading.options import ReadOptions
from release.reading.table import read_header, read_table
from tests.release.reading.files import noted, refused, values

PEOPLE = pd.DataFrame(
    {
        "id": [17.0, 18.0, 100000.0],
        "start": [date(2020, 1, 31), date(1959, 12, 31), date(2001, 1, 1)],
        "stop": [date(2020, 3, 1), date(1960, 1, 2), None],
        "event": [1, 0, 0],
        "dose": [0.1, np.nan, 0.0],
        "stage": [10.0, 2.0, np.nan],
        "town": ["Bern", "", "None"],
    }
)
DATED = PEOPLE.astype({"start": "datetime64[ns]", "stop": "datetime64[ns]"})
NARROW = DATED.astype({"dose": "float32", "town": "category", "event": bool})
WRITERS = {
    "csv": lambda path: PEOPLE.to_csv(path),
    "tsv.gz": lambda path: DATED.to_csv(path, sep="\t", index=False),
    "xlsx": lambda path: PEOPLE.astype({"event": bool}).to_excel(path, index=False),
    "parquet": lambda path: PEOPLE.to_parquet(path),
    "narrow.parquet": lambda path: NARROW.set_axis([5, 3, 9]).to_parquet(path),
    "dta": lambda path: pyreadstat.write_dta(PEOPLE, path),
    "old.dta": lambda path: DATED.astype({"dose": "float32"}).to_stata(path, write_index=False, version=114),
    "sav": lambda path: pyreadstat.write_sav(PEOPLE, path),
    "zsav": lambda path: pyreadstat.write_sav(DATED, path, compress=True),
    "xpt": lambda path: pyreadstat.write_xport(PEOPLE, path),
    "v5.xpt": lambda path: pyreadstat.write_xport(PEOPLE.rename(columns=str.upper), path, file_format_version=5),
}


def saved(folder, kind):
    WRITERS[kind](path := folder / f"people.{kind}")
    return path


@pytest.mark.parametrize("kind", WRITERS)
def test_the_format_leaves_no_trace(tmp_path, kind):
    path = saved(tmp_path, kind)
    assert [name.lower() for name in read_header(path)] == list(PEOPLE)
    found = read_table(path, list(reversed(PEOPLE.columns)))
    assert values(found.identifiers("id")) == ["17", "18", "100000"]
    assert values(found.follow_up("stop", start="start")[0]) == [30, 2, None]
    assert values(found.events("event")) == [1, 0, 0]
    assert values(found.covariate("dose")) == [0.1, None, 0]
    assert list(found.covariate("stage", categorical=True).cat.categories) == ["2", "10"]
    assert values(found.covariate("town")) == ["Bern", None, "None"]
    plain = read_table(path).plain()
    assert plain.shape == PEOPLE.shape
    assert plain.iloc[0].tolist()[:3] == ["17", "2020-01-31", "2020-03-01"]


@pytest.mark.parametrize("kind", ["xlsx", "parquet", "dta", "sav", "xpt"])
def test_a_packed_file_is_read_and_a_cut_one_is_refused(tmp_path, kind):
    data = saved(tmp_path, kind).read_bytes()
    assert len(read_table(gzip.compress(data))) == 3
    with refused("damaged"):
        read_table(data[: -70 if kind != "dta" else -130])


@pytest.mark.parametrize("write", [pyreadstat.write_dta, pyreadstat.write_sav])
def test_value_labels(tmp_path, write):
    frame = pd.DataFrame({"stage": [1, 2, 3], "died": [1, 2, 1], "status": [1, 2, 2], "age": [50, 60, 999]})
    labels = {
        "stage": {1: "Local", 2: "Spread", 3: "Spread"},
        "died": {1: "Yes", 2: "No"},
        "status": {1: "Alive", 2: "Dead"},
        "age": {999: "Unknown"},
    }
    write(frame, path := tmp_path / "labelled", variable_value_labels=labels)
    found = read_table(path)
    assert values(found.covariate("stage")) == ["Local", "Spread (2)", "Spread (3)"]
    assert values(found.events("died")) == [1, 0, 1]
    assert values(found.events("status", "dead")) == values(found.events("status", 2)) == [0, 1, 1]
    with refused(r"'1' \(Alive, 1 row\)"):
        found.events("status")
    assert values(found.covariate("age")) == [50, 60, 999]
    assert noted(found, "999 (Unknown)")
    assert values(read_table(path, None, ReadOptions(missing=["Unknown"])).covariate("age")) == [50, 60, None]


def test_labels_of_text_codes(tmp_path):
    labels = {"x": {"1": "One", "X": "Refused"}}
    pyreadstat.write_sav(pd.DataFrame({"x": ["1", "2", "X"]}), tmp_path / "a.sav", variable_value_labels=labels)
    found = read_table(tmp_path / "a.sav", None, ReadOptions(missing=["Refused"]))
    assert values(found.covariate("x")) == ["One", "2", None]
    assert values(found.numbers("x")) == [1, 2, None]


def test_declared_missing_values(tmp_path):
    frame = pd.DataFrame({"bmi": [21.5, 999, -8], "town": ["Bern", "?", "Chur"]})
    ranges = {"bmi": [999, {"lo": -9, "hi": -7}], "town": ["?"]}
    pyreadstat.write_sav(frame, tmp_path / "a.sav", missing_ranges=ranges)
    found = read_table(tmp_path / "a.sav")
    assert values(found.covariate("bmi")) == [21.5, None, None]
    assert values(found.covariate("town")) == ["Bern", None, "Chur"]
    pyreadstat.write_dta(pd.DataFrame({"bmi": [21.5, "a"]}), tmp_path / "a.dta", missing_user_values={"bmi": ["a"]})
    assert values(read_table(tmp_path / "a.dta").covariate("bmi")) == [21.5, None]


def test_a_transport_file_of_two_tables_is_refused(tmp_path):
    data = saved(tmp_path, "v5.xpt").read_bytes()
    with refused("several tables"):
        read_table(data + data[240:])


def test_parquet_values_that_cannot_be_used_are_named(tmp_path):
    pd.DataFrame({"id": [2.0**60, 1], "visits": [[1], [2]]}).to_parquet(path := tmp_path / "a.parquet")
    with refused("'visits' holds values of the type list"):
        read_table(path, ["visits"])
    assert read_table(path).plain().visits.tolist() == ["[1]", "[2]"]
    with refused("row 1.*too long"):
        read_table(path, ["id"]).identifiers("id")


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_sheet_is_chosen_only_when_no_other_could_be_meant(tmp_path):
    first, second = [["id", "x"], [1, 5], [2, 6]], [["id", "x"], [1, 7], [2, 8]]
    found = read_table(workbook(tmp_path / "a.xlsx", Notes=[["Read me"]], Data=first, Empty=[]))
    assert noted(found, "'Data'")
    path = workbook(tmp_path / "b.xlsx", Old=first, New=second)
    with refused("'Old', 'New'.*--sheet"):
        read_table(path)
    for sheet in ("new", 2):
        assert values(read_table(path, None, ReadOptions(sheet=sheet)).numbers("x")) == [7, 8]
    with refused("Did you mean 'New'"):
        read_table(path, None, ReadOptions(sheet="Neww"))


def test_a_sheet_is_read_among_its_titles_and_totals(tmp_path):
    rows = [[], [], [None, "Cohort"], [], [None, "id", "x", "y"], [None, "001", 1.5, 1], [], [None, 2, "NA", "?"]]
    found = read_table(workbook(tmp_path / "a.xlsx", Data=[*rows, [None, "Total", 1.5, 1]]))
    assert found.columns == ("id", "x", "y")
    assert values(found.identifiers("id")) == ["001", "2"]
    assert values(found.numbers("x")) == [1.5, None]
    with refused("sheet 'Data', row 8: 'y' holds '\\?'"):
        found.numbers("y")
