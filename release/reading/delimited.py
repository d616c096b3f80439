"""CSV and TSV, read in blocks so that only the columns asked for are ever held."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice

import pyarrow as pa

from estimators.errors import InputError
from release.reading import limits
from release.reading.blocks import BlockParser, Ragged, count_lines
from release.reading.cells import Cells, number_text
from release.reading.dialect import DECLARED, BadQuote, find_delimiter, sample, split
from release.reading.grid import Grid
from release.reading.layout import (
    FOOTER_ROWS,
    SURE_DECIMAL,
    count_footer,
    decimal_shown,
    filled,
    find_header,
    footer_notes,
)
from release.reading.messages import counted, quoted
from release.reading.options import ReadOptions
from release.reading.source import Source
from release.reading.text import Text

LINE = re.compile(rb"[^\r\n]*(?:\r\n|\r|\n)")
SAMPLE_LINES = 1_500
FOOTER_BYTES = 100_000


class Delimited:
    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.name, self.options, self.text = source.name, options, Text(source, options)
        head = b"".join(line[0] for line in islice(LINE.finditer(self.text.opening()), SAMPLE_LINES)).decode()
        self.delimiter = options.delimiter or find_delimiter(head)
        records = sample(head, self.delimiter, options.header_row or 0)[bool(DECLARED.match(head)) :]
        if not records and '"' in head:
            raise BadQuote(0, is_unfinished=True).explained(self.name, 1)
        index = find_header(self.name, records, options)
        (self.header_line, self.names), self.body = records[index], records[index + 1 :]
        limits.enforce_shape(self.name, columns=len(self.names))
        self.first_line = self.header_line + 1 + count_lines("|".join(self.names).encode())
        self.titles, self.footer = index, list[list[str]]()
        self._fit_names_to_rows()
        self.needed = max((place + 1 for place, name in enumerate(self.names) if filled([name])), default=0)

    def read(self, places: Sequence[int], *, as_text: bool = False) -> Grid:
        types = {place: pa.float64() if not as_text and self._is_decimal(place) else pa.string() for place in places}
        parser = BlockParser(self.delimiter, len(self.names), self.needed, types, self._drops_final_blanks())
        parts, counts = [], []
        for _, columns in self._parsed(parser):
            parts.append(columns)
            counts.append(len(columns[0]))
            limits.enforce_shape(self.name, rows=sum(counts))
        cells = {place: _joined([part[index] for part in parts]) for index, place in enumerate(types)}
        notes = self.text.checked({self.names[place]: column for place, column in cells.items()})
        if parser.short_rows:
            notes.append(
                f"{self.name}: {counted(parser.short_rows, 'row')} stopped early; the rest was taken as blank."
            )
        notes += footer_notes(self.name, self.footer)
        facts = {"format": "text", "encoding": self.text.encoding, "delimiter": self.delimiter}
        return Grid(
            cells,
            sum(counts),
            facts | {"header_row": self.header_line, "title_rows": self.titles, "footer_rows": len(self.footer)},
            lambda row: f"line {self._line_of(row, parser)}",
            notes,
            decimal=decimal_shown(self.body),
            usual_decimal=None if self.delimiter == ";" else ".",
            respell=lambda place: self.read([place], as_text=True).cells[place],
        )

    def _fit_names_to_rows(self) -> None:
        """Rows one field wider than the header end with a delimiter, or start with R's row names."""
        rows = [cells for _, cells in self.body]
        width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
        rows = [cells for cells in rows if len(cells) == width]
        if width <= len(self.names):
            return
        if not any(filled(cells[len(self.names) :]) for cells in rows):
            self.names += [""] * (width - len(self.names))
        elif width == len(self.names) + 1 and self._are_row_names([cells[0] for cells in rows]):
            self.names.insert(0, "")

    def _are_row_names(self, cells: Sequence[str]) -> bool:
        """R quotes them, or else separates by white space. Anything else may be a decimal comma that split a field."""
        first = islice(LINE.finditer(self.text.opening()), self.body[0][0] - 1, None)
        by_r = self.delimiter in " \t" or next(first)[0].startswith(b'"')
        return by_r and len(set(cells)) == len(cells) and all(map(str.isdigit, cells))

    def _drops_final_blanks(self) -> bool:
        """Some programs never write the blanks that end a row. Then no row ends with one, and several are short."""
        rows = [cells for _, cells in self.body[:-1]]
        short = sum(1 < len(cells) < self.needed for cells in rows)
        return short > 1 and self.delimiter != " " and all(filled(cells[-1:]) for cells in rows)

    def _is_decimal(self, place: int) -> bool:
        """Whether the first rows show beyond doubt that a column holds numbers with a decimal point."""
        found = (SURE_DECIMAL.fullmatch(cells[place]) for _, cells in self.body if place < len(cells))
        return self.options.decimal_mark != "," and any(match and "." in match[0] for match in found)

    def _parsed(self, parser: BlockParser) -> Iterator[tuple[bytes, list[Cells]]]:
        """Each block of whole rows, and its columns."""
        carried, done = b"", 0
        for block, is_last in self._body():
            block, carried = carried + block, b""
            try:
                yield block, parser.parse(block)
            except BadQuote as error:
                end = _after_lines(block, error.line)
                if is_last or not error.is_unfinished or len(block) - end > limits.LINE_BYTES:
                    raise error.explained(self.name, self._line_at(done)) from None
                block, carried = block[:end], block[end:]
                yield block, parser.parse(block)
            except Ragged as error:
                raise self._ragged(self._line_at(done) + error.line, error.fields) from None
            done += len(block)

    def _body(self) -> Iterator[tuple[bytes, bool]]:
        blocks = self.text.blocks()
        block = next(blocks)
        block = block[_after_lines(block, self.first_line - 1) :]
        for following in blocks:
            # A short last block joins the one before, so that a footer is seen whole.
            if len(following) < limits.LINE_BYTES:
                block += following
            else:
                yield block, False
                block = following
        yield self._without_footer(block), True

    def _without_footer(self, block: bytes) -> bytes:
        last = len(block.rstrip(b"\r\n \t\x1a" + self.delimiter.encode()))
        end = ending.end() if last and (ending := LINE.match(block, last)) else last
        lines = block[max(0, end - FOOTER_BYTES) : end].splitlines(keepends=True)[-FOOTER_ROWS:]
        rows, starts, start = list[list[str]](), list[int](), end
        for line in reversed(lines):
            start -= len(line)
            if line.count(b'"') % 2 or block[start - 1 : start] not in b"\r\n":
                break
            for _, cells in sample(line.decode(), self.delimiter):
                rows.insert(0, cells)
                starts.insert(0, start)
        count = count_footer(self.name, rows, self.needed, lambda word: block.count(word.encode()))
        self.footer = rows[len(rows) - count :]
        return block[: starts[-count] if count else end]

    def _line_at(self, offset: int) -> int:
        """Lines are counted only when a message needs one."""
        line = self.first_line
        for block, _ in self._body():
            line += count_lines(block[: max(offset, 0)])
            offset -= len(block)
        return line

    def _line_of(self, row: int, parser: BlockParser) -> int:
        line = self.first_line
        for block, columns in self._parsed(parser):
            if row < len(columns[0]):
                if len(columns[0]) == count_lines(block):
                    return line + row
                return line + next(islice(split(block.decode(), self.delimiter), row, None))[0]
            row, line = row - len(columns[0]), line + count_lines(block)
        return line

    def _ragged(self, line: int, fields: int) -> InputError:
        cause = "Quote any value that holds the delimiter" if fields > self.needed else "The row may be cut short"
        return InputError(
            f"{self.name}, line {line} has {counted(fields, 'field')}, but the header on line {self.header_line} has "
            f"{self.needed}, split at {quoted(self.delimiter)}. {cause}; if the file was misread, set "
            f"{self.options.setting('delimiter')} or {self.options.setting('header_row')}."
        )


def _after_lines(block: bytes, count: int) -> int:
    return max((line.end() for line in islice(LINE.finditer(block), count)), default=0)


def _joined(parts: Sequence[Cells]) -> Cells:
    if len({part.type for part in parts}) > 1:
        parts = [part if part.type == pa.string() else number_text(part) for part in parts]
    return pa.chunked_array(chain.from_iterable(part.chunks for part in parts), parts[0].type)
