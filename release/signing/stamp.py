"""What a signature looks like on the page: a heading, the signer's name and the time, in embedded fonts."""

import subprocess
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from importlib.resources import files
from io import BytesIO
from typing import Any

from fontTools.ttLib import TTFont, TTLibError
from pyhanko.pdf_utils.content import ResourceType
from pyhanko.pdf_utils.font.opentype import GlyphAccumulator
from pyhanko.pdf_utils.generic import NameObject
from pyhanko.pdf_utils.layout import BoxConstraints
from pyhanko.pdf_utils.writer import BasePdfFileWriter
from pyhanko.stamp import BaseStamp, BaseStampStyle

FONT = "files/SourceSansPro-Regular.ttf"
MARGIN, SHAPED_SIZE = 7, 10
# Each line's size, and its baseline as a share of the box's height.
LINES = ((8.5, 0.74), (13, 0.42), (8, 0.15))
INK = b"0.09 0.2 0.33 rg"


@dataclass(frozen=True)
class StampStyle(BaseStampStyle):
    lines: tuple[str, ...] = ()
    border_width: int = 0

    def create_stamp(self, writer: BasePdfFileWriter, box: BoxConstraints, text_params: dict[str, Any]) -> BaseStamp:
        return _Stamp(writer, self, box)


class _Stamp(BaseStamp):
    def _render_inner_content(self) -> Iterator[bytes]:
        engines: dict[bytes, GlyphAccumulator] = {}
        for line, (size, baseline) in zip(self.style.lines, LINES, strict=True):
            text, font = _legible(line)
            if font not in engines:
                engines[font] = GlyphAccumulator(self._ensure_writer, BytesIO(font), SHAPED_SIZE)
            name, shaped = f"/F{list(engines).index(font)}", engines[font].shape(text)
            self.set_resource(ResourceType.FONT, NameObject(name), engines[font].as_resource())
            scale = min(size, (self.box.width - 2 * MARGIN) / max(shaped.x_advance, 1)) / SHAPED_SIZE
            place = b"%f 0 0 %f %d %f cm" % (scale, scale, MARGIN, baseline * self.box.height)
            yield b"q %s %s BT %s %d Tf %s ET Q" % (INK, place, name.encode(), SHAPED_SIZE, shaped.graphics_ops)


def _legible(text: str) -> tuple[str, bytes]:
    """The text and a font that has all of it. A letter that no one font can add is spelt as its code point."""
    packaged = files("font_source_sans_pro").joinpath(FONT).read_bytes()
    absent = _absent(text, packaged)
    if absent and (installed := _installed_font(text)):
        return text, installed
    return "".join(f"[U+{ord(letter):04X}]" if letter in absent else letter for letter in text), packaged


def _absent(text: str, font: bytes) -> set[str]:
    known = TTFont(BytesIO(font)).getBestCmap() or {}
    return {letter for letter in text if ord(letter) not in known}


def _installed_font(text: str) -> bytes | None:
    pattern = "sans-serif:color=false:charset=" + " ".join(f"{ord(letter):x}" for letter in set(text))
    with suppress(OSError, ValueError, TTLibError, subprocess.SubprocessError):
        found = subprocess.run(["fc-match", "-f", "%{index} %{file}", pattern], capture_output=True, timeout=20)
        index, path = found.stdout.decode().split(" ", 1)
        with TTFont(path, fontNumber=int(index) & 0xFFFF) as font:  # One face of what may be a collection.
            font.save(single := BytesIO())
            if ("glyf" in font or "CFF " in font) and not _absent(text, single.getvalue()):
                return single.getvalue()
    return None
