"""What a signature looks like on the page: a heading, a name, the time and any conditions, in embedded fonts."""

import textwrap
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from io import BytesIO
from itertools import count
from typing import Any

import uharfbuzz as hb
from fontTools.ttLib import TTFont
from pyhanko.pdf_utils.content import ResourceType
from pyhanko.pdf_utils.font.opentype import GlyphAccumulator
from pyhanko.pdf_utils.generic import NameObject
from pyhanko.pdf_utils.layout import BoxConstraints
from pyhanko.pdf_utils.writer import BasePdfFileWriter
from pyhanko.stamp import BaseStamp, BaseStampStyle

from release.signing.lettering import Face, runs

MARGIN, PDF_UNITS = 7, 1000
# Each line's size, and its baseline as a share of the box's height.
LINES = ((8.5, 0.74), (13, 0.42), (8, 0.15))
LINES_WITH_NOTE = ((10, 0.82), (6.5, 0.67), (7, 0.51), (7, 0.365), (7, 0.22), (7, 0.075))
NOTE_LINES, NOTE_COLUMNS = 4, 70
INK = b"0.09 0.2 0.33 rg"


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
        lines = [runs(line) for line in self.style.lines]
        every, fonts = [run for line in lines for run in line], {}
        for number, face in enumerate(dict.fromkeys(face for _, face in every)):
            subset = _subset(face, "".join(text for text, used in every if used is face))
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


def _subset(face: Face, text: str) -> BytesIO:
    """Only these letters: pyHanko is slow to cut a whole font down, and takes every font to have 1000 units."""
    wanted = hb.SubsetInput()
    wanted.unicode_set.update(map(ord, text))
    wanted.flags = hb.SubsetFlags.NO_HINTING
    subset = BytesIO(hb.subset(face, wanted).blob.data)
    if face.upem != PDF_UNITS:
        from fontTools.ttLib.scaleUpem import scale_upem  # Slow to import, and our own font does without it.

        scale_upem(font := TTFont(subset), PDF_UNITS)
        font.save(subset := BytesIO())
    return subset
