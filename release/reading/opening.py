"""What the first rows of a text file show: its delimiter, its header and how its rows are written."""

import re
from collections import Counter
from collections.abc import Sequence

from release.reading import limits
from release.reading.blocks import after_lines, count_lines
from release.reading.dialect import DECLARED, BadQuote, find_delimiter, sample
from release.reading.layout import FIGURE, SURE_DECIMAL, filled, find_header
from release.reading.options import ReadOptions

SAMPLE_LINES = 1_500
COMMENTS = re.compile(r'(?:[ \t]*"?(?:#|//|%|--|[*!;] )[^\r\n]*(?:\r\n|\r|\n)|[ \t]*(?:\r\n|\r|\n))+')


class Opening:
    """`needed` counts the fields up to the last that has a name; `spare` are those past the end of the header."""

    def __init__(self, name: str, start: bytes, options: ReadOptions) -> None:
        self.start = start[: after_lines(start, SAMPLE_LINES)]
        head = self.start.decode() if options.header_row else _without_comments(self.start.decode())
        self.delimiter = options.delimiter or find_delimiter(head)
        records = sample(head, self.delimiter, options.header_row or 0)[bool(DECLARED.match(head)) :]
        if not records and head.count('"') % 2:
            raise BadQuote(0, is_unfinished=True).explained(name, 1)
        self.titles = find_header(name, records, options)
        (self.header_line, self.names), self.body = records[self.titles], records[self.titles + 1 :]
        limits.enforce_shape(name, columns=len(self.names))
        self.first_line = self.header_line + 1 + count_lines("|".join(self.names).encode())
        self.spare = range(0)
        self._fit_names_to_rows()
        self.needed = max((place + 1 for place, name in enumerate(self.names) if filled([name])), default=0)

    @property
    def drops_final_blanks(self) -> bool:
        """Some programs never write the blanks that end a row. Then no row ends with one, and several are short."""
        rows = [cells for _, cells in self.body[:-1]]
        short = sum(1 < len(cells) < self.needed for cells in rows)
        return short > 1 and self.delimiter != " " and all(filled(cells[-1:]) for cells in rows)

    def has_decimal_points(self, place: int) -> bool:
        """Whether the first rows show beyond doubt that a column holds fractions, written with a point."""
        cells = (row[place] for _, row in self.body if place < len(row))
        return any("." in cell and not cell.endswith(".0") and SURE_DECIMAL.fullmatch(cell) for cell in cells)

    def _fit_names_to_rows(self) -> None:
        """Rows wider than the header end with a delimiter, or start with R's row names."""
        rows = [cells for _, cells in self.body]
        width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
        rows = [cells for cells in rows if len(cells) == width]
        if width <= len(self.names):
            return
        if not any(filled(cells[len(self.names) :]) for cells in rows):
            self.spare = range(len(self.names), width)
            self.names += [""] * len(self.spare)
        elif width == len(self.names) + 1 and self._are_row_names([cells[0] for cells in rows]):
            self.names.insert(0, "")

    def _are_row_names(self, cells: Sequence[str]) -> bool:
        """R quotes them, or else separates by white space. Anything else may be a decimal comma that split a field."""
        is_quoted = self.start[after_lines(self.start, self.body[0][0] - 1) :].startswith(b'"')
        return (is_quoted or self.delimiter in " \t") and len(set(cells)) == len(cells) and all(map(str.isdigit, cells))


def _without_comments(head: str) -> str:
    """Comments above the table become blank lines. The last is the header if figures follow it, as NumPy writes one."""
    found = COMMENTS.match(head)
    if not found or not found[0].strip():
        return head
    body = head[found.end() :]
    delimiter = find_delimiter(body)
    end = len(found[0].rstrip())
    last = max(found[0].rfind(mark, 0, end) for mark in "\r\n") + 1
    rows = [cells for _, cells in sample(head[last:], delimiter)[:3]]
    is_header = len(rows) > 1 and len(rows[0]) == len(rows[1]) and not _are_names(rows[1], rows[2:])
    start = last if is_header or not body.strip() else found.end()
    return "\n" * count_lines(head[:start].encode()) + head[start:]


def _are_names(cells: list[str], below: list[list[str]]) -> bool:
    def has_figures(row: list[str]) -> bool:
        return any(FIGURE.fullmatch(cell.strip()) for cell in row)

    return not has_figures(cells) and all(map(has_figures, below))
