"""Small tables for the reader's tests."""

import csv
import io

import pandas as pd
import pytest

from estimators.core.errors import InputError
from release.reading.options import ReadOptions
from release.reading.table import read_table


def table(content, columns=None, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_table(data, columns, ReadOptions(**options), name="t.csv")


def column(*cells, delimiter=",", **options):
    """A table whose column x holds these cells, from line 2."""
    return table(written([["id", "x"], *enumerate(cells, 1)], delimiter=delimiter), **options)


def written(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def values(found):
    return [None if pd.isna(value) else value for value in found]


def refused(pattern):
    return pytest.raises(InputError, match=pattern)


def noted(found, *words):
    return any(all(word in note for word in words) for note in found.notes)
