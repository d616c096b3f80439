"""Parquet files."""

import json
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from release.reading import limits
from release.reading.cells import Cells
from release.reading.grid import Grid
from release.reading.options import ReadOptions
from release.reading.source import Source
from release.reading.stored import as_cells

BATCH_ROWS = 1 << 16
STORE_AS = "Store it as numbers, text or dates."


class Parquet:
    hint = ""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.source, self.unusable = source.unpacked(), dict[int, str]()
        try:
            with self.source.open() as file:
                self.metadata = pq.read_metadata(file)
            self.names = list(self.metadata.schema.to_arrow_schema().names)
        except (pa.ArrowException, OSError, ValueError):
            raise source.damaged("Parquet") from None
        limits.enforce_shape(source.name, rows=self.metadata.num_rows)

    def read(self, places: Sequence[int]) -> Grid:
        wanted = list(dict.fromkeys(self.names[place] for place in places))
        batches, size, packed = [], 0, self.source.size
        try:
            with self.source.open() as file:
                # Text is read as a dictionary, so that its size is known before it is spelt out.
                parquet = pq.ParquetFile(file, read_dictionary=self._text_among(wanted))
                for batch in parquet.iter_batches(BATCH_ROWS, columns=wanted):
                    size += sum(map(_spelt_size, batch.columns))
                    limits.enforce_unpacked(self.source.name, packed, size, ratio=limits.COLUMNAR_PACKING_RATIO)
                    batches.append([self._cells(place, batch) for place in places])
        except MemoryError:
            raise
        except (pa.ArrowException, OSError, KeyError, UnicodeError):
            raise self.source.damaged("Parquet") from None
        cells = {
            place: pa.chunked_array([batch[index] for batch in batches], None if batches else pa.string())
            for index, place in enumerate(places)
        }
        return Grid(cells, len(cells[places[0]]), {"format": "Parquet"}, unusable=self.unusable)

    def _text_among(self, names: Sequence[str]) -> list[str]:
        """Arrow cannot make a dictionary of delta-encoded text."""
        about = self.metadata
        columns = ((index, about.schema.column(index)) for index in range(about.num_columns))
        return [
            column.path
            for index, column in columns
            if column.physical_type == "BYTE_ARRAY"
            and column.path in names
            and not any("DELTA" in str(about.row_group(n).column(index).encodings) for n in range(about.num_row_groups))
        ]

    def _cells(self, place: int, batch: pa.RecordBatch) -> Cells:
        name = self.names[place]
        values = batch.column(batch.schema.get_all_field_indices(name)[self.names[:place].count(name)])
        values.validate(full=True)
        if (cells := as_cells(values)) is not None:
            return cells
        self.unusable[place] = f"holds values of the type {values.type}, which is not read. {STORE_AS}"
        spelt = (
            None if one is None else json.dumps(one, ensure_ascii=False, default=str) for one in values.to_pylist()
        )
        return pa.array(spelt, pa.string())


def _spelt_size(values: pa.Array) -> int:
    if pa.types.is_dictionary(values.type) and len(values.dictionary):
        return int(pc.sum(pc.binary_length(values.dictionary).take(values.indices)).as_py() or 0)
    return max(int(values.nbytes), 8 * len(values))
