"""Past a limit, the reader refuses before it does the work."""

import gzip
import io
import zipfile

import openpyxl
import pandas as pd
import pytest

from release.reading import limits
from release.reading.documents import parse_document
from tests.release.reading.files import column, refused, table


@pytest.mark.parametrize(
    ("limit", "allowed", "message"),
    [("ROWS", 3, "2 rows"), ("COLUMNS", 2, "1 columns"), ("FILE_BYTES", 16, "15 bytes"), ("LEVELS", 3, "2 levels")],
)
def test_a_table_at_a_limit_is_read_and_one_past_it_is_not(monkeypatch, limit, allowed, message):
    content = "i,x\n1,a\n2,b\n3,c\n"
    monkeypatch.setattr(limits, limit, allowed)
    assert len(table(content).covariate("x")) == 3
    monkeypatch.setattr(limits, limit, allowed - 1)
    with refused(f"limit of {message}"):
        table(content).covariate("x")


def test_strata_may_have_more_levels_than_a_covariate():
    assert len(column(*range(limits.LEVELS + 1)).categories("x").cat.categories) == limits.LEVELS + 1


def test_a_line_without_end():
    with refused("bytes in one line"):
        table(b"x" * (limits.LINE_BYTES + 1))


def test_files_that_unpack_to_far_more_than_a_table_would(monkeypatch):
    monkeypatch.setattr(limits, "PACKING_GRACE_BYTES", 100_000)
    text = b"a,b\n" + b"1,2\n" * 200_000
    workbook = io.BytesIO()
    with zipfile.ZipFile(workbook, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", text)
    parquet = pd.DataFrame({"a": pd.Categorical(["x" * 10_000] * 50_000)}).to_parquet()
    for packed in (gzip.compress(text), workbook.getvalue(), parquet):
        with refused("for each packed byte"):
            table(packed)


def test_a_sheet_with_one_far_cell(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "id", 1
    book.save(tmp_path / "far.xlsx")
    with refused("cells on a sheet"):
        table((tmp_path / "far.xlsx").read_bytes())


LAUGHS = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(9)
)
DOCUMENTS = {
    "levels of nesting": "a: " + "[" * 5000 + "]" * 5000,
    "values, aliases expanded": LAUGHS,
    "aliases": "a: &a 1\nb: [" + "*a, " * 101 + "]",
    "bytes for a YAML file": "a: " + "x" * limits.DOCUMENT_BYTES,
}


@pytest.mark.parametrize("message", DOCUMENTS)
def test_documents_past_a_limit(message):
    with refused(message):
        parse_document(DOCUMENTS[message], "policy.yaml")
