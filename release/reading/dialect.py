"""How a text file separates its fields, and the slow, exact way to split it."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from estimators.core.errors import InputError
from release.reading import limits
from release.reading.layout import SAMPLE_ROWS, Record, filled

DELIMITERS = "\t;|,"
DECLARED = re.compile(r'"?sep=(.)"?[,;]*[\r\n]', re.IGNORECASE)

csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_BYTES))


@dataclass
class BadQuote(Exception):
    """A quoted field that starts on this line, counted from 0, and is never closed or closes wrongly."""

    line: int
    is_unfinished: bool

    def explained(self, name: str, first_line: int) -> InputError:
        return InputError(
            f'{name}, line {first_line + self.line}: a " opens a field here and does not close it properly. '
            'Remove it, or write it as "" inside a quoted field.'
        )


def split(text: str, delimiter: str) -> Iterator[Record]:
    """Each record that is not blank, with its line counted from 0."""
    # The extra blank line shows whether the last quote was closed.
    lines = [*io.StringIO(text, newline=""), "\n"]
    reader, start = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 0
    try:
        for cells in reader:
            if reader.line_num > start + 1:
                if reader.line_num == len(lines):
                    raise BadQuote(start, is_unfinished=True)
                # Two stray quotes would swallow the rows between them.
                next(csv.reader(lines[start : reader.line_num], reader.dialect, strict=True))
            if cells and (cells[0][:1].isalnum() or filled(cells)):
                yield start, cells
            start = reader.line_num
    except csv.Error:
        raise BadQuote(start, is_unfinished=False) from None


def sample(text: str, delimiter: str, skip: int = 0) -> list[Record]:
    """The first records with their lines counted from 1, as far as they can be split."""
    records = []
    try:
        for line, cells in islice(split(text, delimiter), SAMPLE_ROWS + skip):
            records.append((line + 1, cells))
    except BadQuote:
        pass
    return records


def find_delimiter(text: str) -> str:
    """The mark that splits most lines into the same number of fields."""
    if declared := DECLARED.match(text):
        return declared[1] if declared[1] in DELIMITERS else ","
    scores = {mark: _evenness(text, mark) for mark in DELIMITERS}
    best = max(scores, key=lambda mark: scores[mark])
    if scores[best][0] > 0.5:
        return best
    if _evenness(text, " ")[0] > (0.9 if scores[best][0] else 0.5):
        return " "
    return best if scores[best][0] else ","


def _evenness(text: str, delimiter: str) -> tuple[float, int]:
    """The share of lines that have the commonest width, then how many names the first such line gives."""
    rows = [cells for _, cells in sample(text, delimiter)]
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    if not widths:
        return 0.0, 0
    width, count = widths.most_common(1)[0]
    first = next(cells for cells in rows if len(cells) == width)
    return count / len(rows), sum(cell.strip()[:1].isalpha() for cell in first)
