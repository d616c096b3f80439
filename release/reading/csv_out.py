"""The one CSV writer. Equal tables give equal bytes, and no cell is left for a spreadsheet to run."""

import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from audit.tables.cell_guard import guard
from release.reading.cells import number_text

BATCH_ROWS = 200_000
NEEDS_QUOTES = re.compile(r'[",\r\n]')
PLAINLY_SAFE = r'^[0-9A-Za-z][^",\r\n]*$'


def to_csv_bytes(frame: pd.DataFrame) -> bytes:
    """UTF-8 with \\n line ends. A missing value is blank, and true and false are 1 and 0."""
    parts = [(",".join(_field(str(name)) for name in frame.columns) + "\n").encode()]
    for start in range(0, len(frame) if frame.shape[1] else 0, BATCH_ROWS):
        batch = frame.iloc[start : start + BATCH_ROWS]
        # A lone blank cell is quoted, or its row would be an empty line.
        fields = [_fields(column).fill_null("" if frame.shape[1] > 1 else '""') for _, column in batch.items()]
        fields[-1] = pc.binary_join_element_wise(fields[-1], "", "\n")
        lines = pc.binary_join_element_wise(*fields, ",")
        parts.append(pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "")[0].as_buffer().to_pybytes())
    return b"".join(parts)


def _field(text: str) -> str:
    text = guard(text)
    return '"' + text.replace('"', '""') + '"' if NEEDS_QUOTES.search(text) else text


def _fields(column: pd.Series) -> pa.Array:
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes = column.cat.codes.to_numpy()
        return _fields(pd.Series(column.cat.categories)).take(pa.array(codes, mask=codes < 0))
    if column.dtype == object:
        column = column.map(_object_text, na_action="ignore").astype("str")
    values = pa.array(column, from_pandas=True)
    if isinstance(values, pa.ChunkedArray):
        values = values.combine_chunks()
    if pa.types.is_floating(values.type):
        return number_text(values.cast(pa.float64()))
    if pa.types.is_boolean(values.type):
        values = values.cast(pa.int8())
    if pa.types.is_integer(values.type):
        return values.cast(pa.string())
    text = values.cast(pa.string())
    awkward = pc.invert(pc.match_substring_regex(text, PLAINLY_SAFE)).fill_null(False)
    written = [_field(cell) or None for cell in text.filter(awkward).to_pylist()]
    return pc.replace_with_mask(text, awkward, pa.array(written, pa.string()))


def _object_text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return str(int(value))
    return str(number_text(pa.array([value]))[0]) if isinstance(value, float) else str(value)
