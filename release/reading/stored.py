"""A typed file's columns as the few kinds that a text file would give, so that the format leaves no trace."""

import pyarrow as pa
import pyarrow.compute as pc

from release.reading.cells import Cells, blanked
from release.reading.durations import duration_text


def as_cells(values: Cells) -> Cells | None:
    """Text, int64 or float64; None for a column that holds something else, such as lists."""
    kind = values.type
    if pa.types.is_dictionary(kind):
        return as_cells(values.cast(kind.value_type))
    if pa.types.is_boolean(kind):
        return pc.if_else(values, "TRUE", "FALSE")
    if pa.types.is_floating(kind):
        return _as_typed(blanked(values, pc.is_nan(values)))
    if pa.types.is_integer(kind) and kind != pa.uint64():
        return values.cast(pa.int64())
    if pa.types.is_timestamp(kind):
        moments = pc.local_timestamp(values) if kind.tz else values
        text = moments.cast(pa.timestamp("s"), safe=False).cast(pa.string())
        return pc.replace_substring(text, " 00:00:00", "")
    if pa.types.is_duration(kind):
        per_second = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[kind.unit]
        counts = values.cast(pa.int64()).to_pylist()
        return pa.array([None if one is None else duration_text(one / per_second) for one in counts], pa.string())
    try:
        return values.cast(pa.string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None


def _as_typed(numbers: Cells) -> Cells:
    """A four-byte float holds 0.1 as 0.100000001. Its shortest spelling is what was typed."""
    exact = numbers.cast(pa.float64())
    if numbers.type == pa.float64():
        return exact
    typed = numbers.cast(pa.float32()).cast(pa.string()).cast(pa.float64())
    return pc.if_else(pc.equal(pc.floor(exact), exact), exact, typed)
