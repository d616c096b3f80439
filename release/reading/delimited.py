"""CSV and TSV, read in blocks so that only the columns asked for are ever held."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import chain, islice

import pyarrow as pa

from audit.findings import counted
from estimators.core.errors import InputError
from release.reading import limits
from release.reading.blocks import LINE, BlockParser, Ragged, after_lines, count_lines
from release.reading.cells import Cells, as_bools, tidied
from release.reading.dialect import BadQuote, sample, split
from release.reading.grid import Grid
from release.reading.layout import FOOTER_ROWS, count_footer, decimal_shown, footer_notes, header_hint
from release.reading.messages import quoted
from release.reading.numbers import as_numbers
from release.reading.opening import Opening
from release.reading.options import ReadOptions
from release.reading.source import Source
from release.reading.text import Text

FOOTER_BYTES = 100_000


class Delimited:
    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.name, self.options, self.text = source.name, options, Text(source, options)
        self.opening = Opening(self.name, self.text.opening(), options)
        self.names, self.delimiter, self.footer = self.opening.names, self.opening.delimiter, list[list[str]]()
        self.hint = header_hint(options)
        if self.text.is_guessed:
            self.hint = f"The file is not UTF-8: if the names are garbled, set {options.setting('encoding')}."

    def read(self, places: Sequence[int]) -> Grid:
        opening, has_points = self.opening, self.options.decimal_mark != ","
        floats = [place for place in places if has_points and opening.has_decimal_points(place)]
        parser = self._parser([*places, *opening.spare], floats)
        cells, notes = self._columns(parser), []
        if parser.short_rows:
            notes.append(
                f"{self.name}: {counted(parser.short_rows, 'row')} stopped early; the rest was taken as blank."
            )
        for place in opening.spare:
            if (used := as_bools(tidied(cells[place]).is_valid())).any():
                raise self._ragged(self._line_of(int(used.argmax()), parser), place + 1)
        notes += self.text.checked({self.names[place]: cells[place] for place in places})

        @cache
        def spelt(*wanted: int) -> dict[int, Cells]:
            return self._columns(self._parser(wanted))

        facts = {"format": "text", "encoding": self.text.encoding, "delimiter": self.delimiter}
        facts_of_rows = {
            "header_row": opening.header_line,
            "title_rows": opening.titles,
            "footer_rows": len(self.footer),
        }
        return Grid(
            cells,
            len(cells[places[0]]),
            facts | facts_of_rows,
            lambda row: f"line {self._line_of(row, parser)}",
            notes + footer_notes(self.name, self.footer),
            decimal=decimal_shown(opening.body),
            usual_decimal=None if self.delimiter == ";" else ".",
            # Whoever reads every column will want the spelling of them all.
            respell=lambda place: spelt(*floats if len(places) == len(self.names) else [place])[place],
        )

    def _parser(self, places: Sequence[int], floats: Sequence[int] = ()) -> BlockParser:
        types = {place: pa.float64() if place in floats else pa.string() for place in places}
        return BlockParser(self.delimiter, len(self.names), self.opening.needed, types, self.opening.drops_final_blanks)

    def _columns(self, parser: BlockParser) -> dict[int, Cells]:
        parts, rows = [], 0
        for _, columns in self._parsed(parser):
            parts.append(columns)
            rows += len(columns[0])
            limits.enforce_shape(self.name, rows=rows)
        return {place: self._joined(place, own) for place, *own in zip(parser.types, *parts, strict=True)}

    def _joined(self, place: int, parts: Sequence[Cells]) -> Cells:
        """An irregular block gives text where the others gave numbers."""
        if len({part.type for part in parts}) > 1:
            parts = [as_numbers(part) if part.type == pa.string() else part for part in parts]
        if any(part is None for part in parts):
            return self._columns(self._parser([place]))[place]
        return pa.chunked_array(chain.from_iterable(part.chunks for part in parts), parts[0].type)

    def _parsed(self, parser: BlockParser) -> Iterator[tuple[bytes, list[Cells]]]:
        """Each block of whole rows, and its columns."""
        carried, done = b"", 0
        for block, is_last in self._body():
            block, carried = carried + block, b""
            try:
                columns = parser.parse(block)
            except BadQuote as error:
                end = after_lines(block, error.line)
                if is_last or not error.is_unfinished or len(block) - end > limits.LINE_BYTES:
                    raise error.explained(self.name, self._line_at(done)) from None
                block, carried = block[:end], block[end:]
                columns = parser.parse(block)
            except Ragged as error:
                raise self._ragged(self._line_at(done) + error.line, error.fields) from None
            yield block, columns
            done += len(block)

    def _body(self) -> Iterator[tuple[bytes, bool]]:
        """The blocks below the header, and whether each is the last."""
        blocks = self.text.blocks()
        block = next(blocks)
        block = block[after_lines(block, self.opening.first_line - 1) :]
        for following in blocks:
            # A short last block joins the one before, so that a footer is seen whole.
            if len(following) < FOOTER_BYTES:
                block += following
            else:
                yield block, False
                block = following
        yield self._without_footer(block), True

    def _without_footer(self, block: bytes) -> bytes:
        idle = b" \t\x1a" + self.delimiter.encode()
        last = len(block.rstrip(b"\r\n" + idle))
        end = ending.end() if last and (ending := LINE.match(block, last)) else last
        rows, starts, start = list[list[str]](), list[int](), end
        for line in reversed(block[max(0, end - FOOTER_BYTES) : end].splitlines(keepends=True)[-FOOTER_ROWS:]):
            start -= len(line)
            if line.count(b'"') % 2 or block[start - 1 : start] not in b"\r\n":
                break
            for _, cells in sample(line.decode(), self.delimiter):
                rows.insert(0, cells)
                starts.insert(0, start)

        def rows_opened_by(word: str) -> int:
            return len(re.findall(rb'(?:^|[\r\n])["%b]*%b' % (re.escape(idle), re.escape(word.encode())), block))

        count = count_footer(rows, self.opening.needed, rows_opened_by)
        self.footer = rows[len(rows) - count :]
        return block[: starts[-count] if count else end]

    def _line_at(self, offset: int) -> int:
        """Lines are counted only when a message needs one."""
        line = self.opening.first_line
        for block, _ in self._body():
            if offset <= 0:
                break
            line, offset = line + count_lines(block[:offset]), offset - len(block)
        return line

    def _line_of(self, row: int, parser: BlockParser) -> int:
        line = self.opening.first_line
        for block, columns in self._parsed(parser):
            if row < len(columns[0]):
                if len(columns[0]) == count_lines(block):
                    return line + row
                return line + next(islice(split(block.decode(), self.delimiter), row, None))[0]
            row, line = row - len(columns[0]), line + count_lines(block)
        return line

    def _ragged(self, line: int, fields: int) -> InputError:
        needed, setting = self.opening.needed, self.options.setting
        cause = "Quote any value that holds the delimiter" if fields > needed else "The row may be cut short"
        return InputError(
            f"{self.name}, line {line} has {counted(fields, 'field')}, but the header on line "
            f"{self.opening.header_line} has {needed}, split at {quoted(self.delimiter)}. {cause}; "
            f"if the file was misread, set {setting('delimiter')} or {setting('header_row')}."
        )
