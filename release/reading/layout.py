"""Where the table lies among titles, blank rows and footers, in a text file or on a sheet."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

from audit.findings import counted
from estimators.core.errors import InputError
from release.reading.cells import PADDING
from release.reading.messages import quoted
from release.reading.options import ReadOptions

Record = tuple[int, list[str]]  # the line on which a row starts, and its cells

SAMPLE_ROWS = 300
FOOTER_ROWS = 20
FIGURE = re.compile(r"[-+−]?[.,]?\d[\d.,:/ -]*(?:[eE][-+]?\d+)?")
TOTAL = re.compile(r"(?:grand |sub)?totals?:?|sum:?|mean:?|average:?|summe|gesamt|totaal|totale", re.IGNORECASE)
SURE_DECIMAL = re.compile(r"[-+]?(?:\d+([.,])(?:\d{1,2}|\d{4,})|(?:0|\d{4,})([.,])\d+)")


def filled(cells: Sequence[str]) -> list[str]:
    return [text for cell in cells if (text := cell.strip(PADDING))]


def find_header(name: str, records: Sequence[Record], options: ReadOptions) -> int:
    """Which of the first non-blank records names the columns."""
    if not records:
        raise InputError(f"{name} is empty. It needs a row of column names, then the rows of data.")
    if options.header_row is not None:
        for index, (line, _) in enumerate(records):
            if line == options.header_row:
                return index
        raise InputError(f"{name} has nothing on line {options.header_row}. Correct {options.setting('header_row')}.")
    rows = [filled(cells) for _, cells in records]
    usual = Counter(map(len, rows[len(rows) // 2 :])).most_common(1)[0][0]
    first = next(index for index, row in enumerate(rows) if len(row) * 2 > usual)
    # A title can be wide too. The header is the fullest of the rows of words that stand above the first figures.
    figures = next((index for index in range(first, len(rows)) if _is_data(rows[index], usual)), None)
    if figures is None or figures > first + FOOTER_ROWS:
        return first
    if figures == first:
        if first and len(rows[first - 1]) > 1:
            return first - 1
        return first
    return max(range(first, figures), key=lambda index: _likeness_to_header(rows[index]))


def header_hint(options: ReadOptions) -> str:
    return f"If the names are on another line, set {options.setting('header_row')}."


def count_footer(last: Sequence[list[str]], width: int, rows_opened_by: Callable[[str], int]) -> int:
    """How many of the last non-blank rows are remarks or totals, which must not be taken for people."""
    for count, cells in enumerate(reversed(last)):
        row = filled(cells)
        is_alone = len(row) == 1 and row == filled(cells[:1]) and width > 1
        is_remark = is_alone and (_is_comment(row) or " " in row[0] or row[0].endswith(":"))
        if not is_remark and not (TOTAL.fullmatch(row[0]) and rows_opened_by(row[0]) <= 1):
            return count
    return len(last)


def footer_notes(name: str, footer: Sequence[list[str]]) -> list[str]:
    rows = counted(len(footer), "row")
    return [
        f"{name}: left out {rows} of remarks or totals at the end, from {quoted(filled(cells)[0])}."
        for cells in footer[:1]
    ]


def decimal_shown(records: Sequence[Record]) -> str | None:
    """The decimal mark, if some numbers can be read in only one way and all of those agree."""
    found = (SURE_DECIMAL.fullmatch(cell.strip()) for _, cells in records for cell in cells)
    marks = {match[1] or match[2] for match in found if match}
    return marks.pop() if len(marks) == 1 else None


def _likeness_to_header(row: Sequence[str]) -> tuple[bool, int]:
    return not _is_comment(row), len(set(row)) - 2 * sum(bool(FIGURE.fullmatch(cell)) for cell in row)


def _is_comment(row: Sequence[str]) -> bool:
    return row[0].startswith(("# ", "##", "//", "```"))


def _is_data(row: Sequence[str], usual: int) -> bool:
    figures = sum(bool(FIGURE.fullmatch(cell)) for cell in row)
    return len(row) * 2 > usual and figures * 2 >= min(len(row), 4) and not _is_comment(row)
