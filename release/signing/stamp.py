"""What a signature looks like on the page: a heading, a name, the time and any conditions, in embedded fonts."""

import re
import subprocess
import textwrap
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from io import BytesIO
from itertools import count
from typing import Any

import uharfbuzz as hb
from fontTools.ttLib import TTFont
from fontTools.ttLib.scaleUpem import scale_upem
from pyhanko.pdf_utils.content import ResourceType
from pyhanko.pdf_utils.font.opentype import GlyphAccumulator
from pyhanko.pdf_utils.generic import NameObject
from pyhanko.pdf_utils.layout import BoxConstraints
from pyhanko.pdf_utils.writer import BasePdfFileWriter
from pyhanko.stamp import BaseStamp, BaseStampStyle

FONT = "files/SourceSansPro-Regular.ttf"
MARGIN, PDF_UNITS = 7, 1000
# Each line's size, and its baseline as a share of the box's height.
LINES = ((8.5, 0.74), (13, 0.42), (8, 0.15))
LINES_WITH_NOTE = ((10, 0.82), (6.5, 0.67), (7, 0.51), (7, 0.365), (7, 0.22), (7, 0.075))
NOTE_LINES, NOTE_COLUMNS = 4, 70
INK = b"0.09 0.2 0.33 rg"
Face = Any


@dataclass(frozen=True)
class StampStyle(BaseStampStyle):
    lines: tuple[str, ...] = ()
    places: tuple[tuple[float, float], ...] = LINES
    border_width: int = 0

    @classmethod
    def of(cls, heading: str, name: str, time: str, note: str = "") -> "StampStyle":
        """The box was drawn before anyone had signed, so a note takes its room from the other lines."""
        if not note:
            return cls(lines=(heading, name, time))
        wrappings = (textwrap.wrap(note, width) for width in count(NOTE_COLUMNS * len(note) // columns(note)))
        lines = (name, f"{heading}. {time}", *next(one for one in wrappings if len(one) <= NOTE_LINES))
        return cls(lines=lines, places=LINES_WITH_NOTE[: len(lines)])

    def create_stamp(self, writer: BasePdfFileWriter, box: BoxConstraints, text_params: dict[str, Any]) -> BaseStamp:
        return _Stamp(writer, self, box)


class _Stamp(BaseStamp):
    def _render_inner_content(self) -> Iterator[bytes]:
        lines = [list(_runs(line)) for line in self.style.lines]
        runs, fonts = [run for line in lines for run in line], {}
        for number, face in enumerate(dict.fromkeys(face for _, face in runs)):
            subset = _subset(face, "".join(text for text, used in runs if used is face))
            name, engine = fonts[face] = f"/F{number}", GlyphAccumulator(self._ensure_writer, subset, font_size=1)
            self.set_resource(ResourceType.FONT, NameObject(name), engine.as_resource())
        for line, (size, baseline) in zip(lines, self.style.places, strict=True):
            drawn, width = [], 0.0
            for text, face in line:
                name, engine = fonts[face]
                shaped = engine.shape(text)
                drawn.append(b"BT %s 1 Tf %f 0 Td %s ET" % (name.encode(), width, shaped.graphics_ops))
                width += shaped.x_advance
            scale = min(size, (self.box.width - 2 * MARGIN) / max(width, 1))
            place = b"%f 0 0 %f %d %f cm" % (scale, scale, MARGIN, baseline * self.box.height)
            yield b" ".join([b"q", INK, place, *drawn, b"Q"])


def columns(text: str) -> int:
    """How much room a text takes. East Asian letters are twice as wide as others."""
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)


def _runs(line: str) -> Iterator[tuple[str, Face]]:
    """Stretches of text, each with a font that has it. A letter that no font has is spelt as its code point."""
    known = _packaged().unicodes
    absent = re.escape("".join({letter for letter in line if ord(letter) not in known}))
    # Words in another script stay together, so that they keep their own direction.
    parts = re.split(f"([{absent}]+(?: [{absent}]+)*)", line) if absent else [line]
    for index, text in enumerate(parts):
        if index % 2 == 0:
            yield text, _packaged()
        elif (face := _installed(text)) is not None:
            yield text, face
        else:
            yield "".join(letter if letter == " " else f"[U+{ord(letter):04X}]" for letter in text), _packaged()


@cache
def _packaged() -> Face:
    return hb.Face(files("font_source_sans_pro").joinpath(FONT).read_bytes())


def _installed(text: str) -> Face | None:
    letters = set(map(ord, text))
    pattern = "sans-serif:color=false:charset=" + " ".join(f"{letter:x}" for letter in letters)
    with suppress(OSError, ValueError, hb.HarfBuzzError, subprocess.SubprocessError):
        found = subprocess.run(["fc-match", "-f", "%{index} %{file}", pattern], capture_output=True, timeout=20)
        index, path = found.stdout.decode().split(" ", 1)
        face = hb.Face(hb.Blob.from_file_path(path), int(index) & 0xFFFF)
        if letters <= set(face.unicodes) and {"glyf", "CFF "} & set(face.table_tags):
            return face
    return None


def _subset(face: Face, text: str) -> BytesIO:
    """Only these letters: pyHanko is slow to cut a whole font down, and takes every font to have 1000 units."""
    wanted = hb.SubsetInput()
    wanted.unicode_set.update(map(ord, text))
    wanted.flags = hb.SubsetFlags.NO_HINTING
    subset = BytesIO(hb.subset(face, wanted).blob.data)
    if face.upem != PDF_UNITS:
        scale_upem(font := TTFont(subset), PDF_UNITS)
        font.save(subset := BytesIO())
    return subset
