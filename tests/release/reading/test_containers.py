"""One table in zips, further workbooks, unusual Parquet, and under comments."""

import io
import zipfile
from datetime import timedelta

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from release.reading.survey import survey
from tests.release.reading.files import noted, refused, table, values, written
from tests.release.reading.workbooks import ods, xlsb, zipped

ROWS = [["id", "days", "town"], [1, 10.5, "Zürich"], [2, 30, "Genève"], [3, 7, "Bern"]]
CSV = written(ROWS)
SAVED = {
    "zip": zipped({"export/a.csv": CSV, "__MACOSX/export/._a.csv": "x", "export/.DS_Store": "x"}),
    "zip with a readme": zipped({"README.txt": "About", "a.CSV": CSV.encode("utf-16")}),
    "workbook in a zip": zipped({"a.ods": ods(ROWS)}),
    "ods": ods(ROWS),
    "xlsb": xlsb(ROWS),
    "comments": "#exported by a, b, c\n#on 2020-01-01, 1, 2\n" + CSV,
    "a comment as wide as the table": "#one,two,three\n" + CSV,
    "a comment with a quote": '# the "final, cut\n\n// more\n' + CSV,
    "many comments": "# a; b; c; d\n" * 400 + CSV,
}


def parquet(columns, **settings):
    pq.write_table(columns, saved := io.BytesIO(), **settings)
    return saved.getvalue()


@pytest.mark.parametrize("name", SAVED)
def test_each_gives_the_same_table(name):
    assert table(SAVED[name]).plain().equals(table(CSV).plain())


def test_lines_are_counted_past_comments_and_a_commented_header_is_kept():
    with refused("line 4: 'town' holds 'Zürich'"):
        table("#a\n#b\n" + CSV).numbers("town")
    assert table("# made here\n#id,x\nP1,2\nP2,3\n").columns == ("#id", "x")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({"a.csv": CSV, "b.csv": CSV}), "'a.csv', 'b.csv', and not one table"),
        (zipped({"a.zip": SAVED["zip"]}), "inside another"),
        (zipped({"a.csv": CSV}, zipfile.ZIP_BZIP2), "unusual way"),
        (SAVED["zip"][:-30], "damaged"),
        (ods(ROWS, repeats=10**7), "cells on a sheet"),
        (xlsb(ROWS, step=8000), "cells on a sheet"),
    ],
    ids=range(6),
)
def test_what_is_not_one_table_of_a_sane_size_is_refused(content, message):
    with refused(message):
        table(content)


def test_long_identifiers_with_gaps_and_delta_encoded_text():
    columns = pa.table({"id": [2**62 + 1, None, 2**62 + 2], "grade": ["a", "b", "a"]})
    found = table(parquet(columns, use_dictionary=False, column_encoding={"grade": "DELTA_BYTE_ARRAY"}))
    assert values(found.categories("id")) == [str(2**62 + 1), None, str(2**62 + 2)]
    assert values(found.covariate("grade")) == ["a", "b", "a"]


@pytest.mark.parametrize(
    "content", ["id,x,x\n1,2,3\n", parquet(pa.table([[1], [2], [3]], ["id", "x", "x"]))], ids=["text", "Parquet"]
)
def test_a_repeated_name_matters_only_if_it_is_used(content):
    assert [one.name for one in survey(table(content))] == ["id", "x (column 2)", "x (column 3)"]
    assert values(table(content, ["x (column 3)"]).numbers("x (column 3)")) == [3]
    with refused("more than one column named 'x'"):
        table(content, ["x"])


def test_durations_are_the_same_in_a_workbook_in_parquet_and_as_text():
    stays, book = [timedelta(hours=36), timedelta(hours=6), timedelta(days=40)], openpyxl.Workbook()
    for row in [["id", "stay"], *enumerate(stays)]:
        book.active.append(row)
    book.save(saved := io.BytesIO())
    as_pandas = pd.DataFrame({"id": [1, 2, 3], "stay": stays}).to_csv(index=False)
    as_shown = "id,stay\n1,36:00:00\n2,6:00\n3,960:00:00\n"
    for content in (saved.getvalue(), parquet(pa.table({"stay": stays})), as_pandas, as_shown):
        found = table(content)
        assert values(found.follow_up("stay")[0]) == [1.5, 0.25, 40] and noted(found, "durations")
    with refused("line 5.*not a duration"):
        table(as_shown + "4,soon\n").follow_up("stay")
