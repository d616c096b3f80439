"""Parquet files."""

from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from estimators.core.errors import InputError
from release.reading import limits
from release.reading.cells import Cells
from release.reading.grid import Grid
from release.reading.messages import quoted
from release.reading.options import ReadOptions
from release.reading.source import Source
from release.reading.stored import as_cells

BATCH_ROWS = 1 << 16


class Parquet:
    hint = ""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.source = source.unpacked()
        try:
            with self.source.open() as file:
                self.metadata = pq.read_metadata(file)
            self.names = list(self.metadata.schema.to_arrow_schema().names)
        except (pa.ArrowException, OSError, ValueError):
            raise source.damaged("Parquet") from None
        limits.enforce_shape(source.name, rows=self.metadata.num_rows)

    def read(self, places: Sequence[int]) -> Grid:
        wanted = [self.names[place] for place in places]
        batches, size, packed = [], 0, self.source.size
        try:
            with self.source.open() as file:
                # Text is read as a dictionary, so that its size is known before it is spelt out.
                parquet = pq.ParquetFile(file, read_dictionary=self._text_among(wanted))
                for batch in parquet.iter_batches(BATCH_ROWS, columns=wanted):
                    size += sum(map(_spelt_size, batch.columns))
                    limits.enforce_unpacked(self.source.name, packed, size, ratio=limits.COLUMNAR_PACKING_RATIO)
                    batches.append([self._cells(name, batch.column(name)) for name in wanted])
        except MemoryError:
            raise
        except (pa.ArrowException, OSError, KeyError, UnicodeError):
            raise self.source.damaged("Parquet") from None
        cells = {
            place: pa.chunked_array([batch[index] for batch in batches], None if batches else pa.string())
            for index, place in enumerate(places)
        }
        return Grid(cells, len(cells[places[0]]), {"format": "Parquet"})

    def _text_among(self, names: Sequence[str]) -> list[str]:
        columns = (self.metadata.schema.column(index) for index in range(self.metadata.num_columns))
        return [column.path for column in columns if column.physical_type == "BYTE_ARRAY" and column.path in names]

    def _cells(self, name: str, values: Cells) -> Cells:
        values.validate(full=True)
        cells = as_cells(values)
        if cells is None:
            raise InputError(
                f"{self.source.name}: {quoted(name)} holds values of the type {values.type}, which is not read. "
                "Store it as numbers, text or dates."
            )
        return cells


def _spelt_size(values: pa.Array) -> int:
    if pa.types.is_dictionary(values.type) and len(values.dictionary):
        return int(pc.sum(pc.binary_length(values.dictionary).take(values.indices)).as_py() or 0)
    return max(int(values.nbytes), 8 * len(values))
