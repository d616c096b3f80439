"""A strict reading of the bytes that will leave: what is judged is what the recipient gets."""

import csv
import io
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute
from pyarrow import csv as arrow_csv

from audit.findings import CannotJudge
from audit.tables.cell_guard import unguard
from estimators.core.arrays import Floats, Ints


class Sheet:
    """A UTF-8 CSV file with a header, in which only an empty cell is missing."""

    def __init__(self, name: str, data: bytes) -> None:
        self.name = name
        try:
            header = next(csv.reader(io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")), [])
            self._table = arrow_csv.read_csv(
                pa.BufferReader(data),
                parse_options=arrow_csv.ParseOptions(newlines_in_values=b'"' in data),
                convert_options=arrow_csv.ConvertOptions(
                    column_types=dict.fromkeys(header, pa.string()), null_values=[""], strings_can_be_null=True
                ),
            )
        except (pa.ArrowInvalid, UnicodeDecodeError, csv.Error) as error:
            raise CannotJudge(f"{name} is not a plain CSV file.") from error
        self.columns = tuple(map(unguard, self._table.column_names))

    def __len__(self) -> int:
        return int(self._table.num_rows)

    def where(self, row: int) -> str:
        return f"{self.name}, line {row + 2}"

    def text(self, column: str) -> "pd.Series[Any]":
        """A column that must have no blanks."""
        cells: pd.Series[Any] = self._cells(column, blanks=False).to_pandas().astype("str")
        guarded = cells.str.startswith("'")
        return cells.mask(guarded, cells[guarded].map(unguard)) if guarded.any() else cells

    def numbers(self, column: str, *, blanks: bool = False) -> Floats:
        cells = self._cells(column, blanks)
        try:
            values: Floats = compute.cast(cells, pa.float64()).to_numpy()
        except pa.ArrowInvalid as error:
            raise CannotJudge(f"{self.name} has text in the numeric column {column}.") from error
        if (~np.isfinite(values)).sum() != cells.null_count:
            raise CannotJudge(f"{self.name} has a value that is not a finite number in {column}.")
        return values

    def codes(self, column: str, allowed: Sequence[int] | None = None) -> Ints:
        """A column of small whole numbers."""
        values = self.numbers(column)
        valid = (values == np.clip(np.round(values), 0, 10**6)) if allowed is None else np.isin(values, allowed)
        if not valid.all():
            wanted = "a whole number" if allowed is None else " or ".join(map(str, allowed))
            raise CannotJudge(f"{self.where(int(np.argmin(valid)))}: {column} must be {wanted}.")
        return values.astype(np.int64)

    def categories(self, column: str, levels: Sequence[str]) -> "pd.Series[Any]":
        codes = pd.Index(levels).get_indexer(pd.Index(self.text(column)))
        if (codes < 0).any():
            raise CannotJudge(f"{self.where(int(np.argmin(codes)))}: {column} has a level that the cohort has not.")
        return pd.Series(pd.Categorical.from_codes(codes, pd.Index(levels)))

    def _cells(self, column: str, blanks: bool) -> Any:
        if self.columns.count(column) != 1:
            raise CannotJudge(f"{self.name} needs exactly one column {column}.")
        cells = self._table.column(self.columns.index(column))
        if cells.null_count and not blanks:
            raise CannotJudge(f"{self.where(compute.index(cells.is_null(), True).as_py())}: {column} is blank.")
        return cells


def positions(wanted: "pd.Series[Any]", among: "pd.Series[Any]") -> Ints:
    """Where each wanted text stands among the others, or -1."""
    asked, known = (pa.array(texts, pa.large_string()) for texts in (wanted, among))
    if len(asked) < len(known):  # Hashing a whole cohort costs more than passing it by a table of the few.
        kept = np.flatnonzero(compute.is_in(known, asked))
        found = pa.array(kept).take(compute.index_in(asked, known.take(kept)))
    else:
        found = compute.index_in(asked, known)
    return np.asarray(found.fill_null(-1), np.int64)
