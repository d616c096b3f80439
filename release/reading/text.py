"""A text file as blocks of whole lines in UTF-8, whatever it was saved as."""

import codecs
from collections.abc import Iterator, Mapping

import pyarrow as pa
import pyarrow.compute as pc

from estimators.core.errors import InputError
from release.reading import limits
from release.reading.cells import Cells
from release.reading.decoding import NOT_WESTERN, WESTERN, as_western, escaped, marked_encoding
from release.reading.messages import quoted
from release.reading.options import ReadOptions
from release.reading.source import FORMATS, Source

OPENING_BYTES = 1 << 20
SPELLINGS_CHECKED = 10_000


class Text:
    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.source, self.options, self.name = source, options, source.name
        # A byte-order mark outranks the setting.
        self.stated = marked_encoding(source.head) or options.encoding
        self.is_guessed = False

    @property
    def encoding(self) -> str:
        return WESTERN if self.is_guessed else self.stated or "utf-8"

    def opening(self) -> bytes:
        block = next(self.blocks(OPENING_BYTES), b"")
        if b"\0" in block[:200].split(b"\n")[0] or block.lstrip().startswith((b'{"', b"[{", b"{\n", b"[\n")):
            raise InputError(f"{self.name} is not a table in any format that is read. {FORMATS}")
        return block

    def blocks(self, size: int | None = None) -> Iterator[bytes]:
        rest = b""
        for block in self._recoded(size):
            # A final \r is held back, since its \n may open the next block.
            end = (block.rfind(b"\n") + 1) or (block.rfind(b"\r", 0, -1) + 1)
            if end:
                yield self._valid(b"".join((rest, memoryview(block)[:end])))
            rest = block[end:] if end else rest + block
            limits.enforce(self.name, len(rest), limits.LINE_BYTES, "bytes in one line", "Is it a table?")
        if rest:
            yield self._valid(rest + b"\n")

    def checked(self, columns: Mapping[str, Cells]) -> list[str]:
        return checked_guess(self.name, accented(columns), self.options) if self.is_guessed else []

    def _recoded(self, size: int | None) -> Iterator[bytes]:
        if self.stated in (None, "utf-8", "utf-8-sig"):
            for number, block in enumerate(self.source.blocks(size)):
                yield block if number else block.removeprefix(codecs.BOM_UTF8)
            return
        try:
            yield from (text.encode() for text in codecs.iterdecode(self.source.blocks(size), str(self.stated)))
        except UnicodeError:
            raise self._invalid() from None

    def _valid(self, block: bytes) -> bytes:
        try:
            if not block.isascii():
                block.decode()
        except UnicodeError:
            if self.options.encoding:
                raise self._invalid() from None
            self.is_guessed = True
            return as_western(escaped(block)).encode()
        return block

    def _invalid(self) -> InputError:
        cure = self.options.setting("encoding")
        return InputError(f"{self.name} is not valid {self.stated}. Name its true {cure}, or save it as UTF-8.")


def accented(columns: Mapping[str, Cells]) -> list[str]:
    """The names and cells that are not ASCII."""
    spellings = [name for name in columns if not name.isascii()]
    for cells in columns.values():
        if cells.type == pa.string():
            spellings += pc.unique(cells.filter(pc.invert(pc.string_is_ascii(cells))))[:SPELLINGS_CHECKED].to_pylist()
    return spellings


def checked_guess(name: str, spellings: list[str], options: ReadOptions) -> list[str]:
    """Say when the columns in use rest on a guessed code page, and stop if the guess reads badly."""
    cure = options.setting("encoding")
    if garbled := next(filter(NOT_WESTERN.search, spellings), None):
        raise InputError(
            f"{name} is not UTF-8, and in the Western code page it would hold {quoted(garbled)}. "
            f"Name the true {cure}, such as cp1250 or cp1251, or save the file as UTF-8."
        )
    return [
        f"{name} is not UTF-8, and was read as {WESTERN}, which gives {quoted(spelling)}. If that is wrong, set {cure}."
        for spelling in spellings[:1]
    ]
