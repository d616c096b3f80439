"""A line of text in any scripts as runs from left to right, each in one direction and with a font that has it."""

import subprocess
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, lru_cache
from importlib.resources import files
from itertools import groupby
from typing import Any

import uharfbuzz as hb

FONT = "files/SourceSansPro-Regular.ttf"
Face = Any
MIRRORED = str.maketrans("()[]{}<>", ")(][}{><")


def runs(line: str) -> list[tuple[str, Face]]:
    """A letter that no font has is spelt as its code point."""
    found = [
        (level, run)
        for level, letters in groupby(zip(_levels(line), line, strict=True), key=lambda pair: pair[0])
        for run in _by_font("".join(letter for _, letter in letters), is_backwards=bool(level % 2))
    ]
    return [run for _, run in _turned(_turned(found, 2), 1)]


def is_right_to_left(text: str) -> bool:
    return any(unicodedata.bidirectional(letter) in ("R", "AL") for letter in text)


def _turned(found: list[tuple[int, Any]], lowest: int) -> list[tuple[int, Any]]:
    stretches = groupby(found, key=lambda one: one[0] >= lowest)
    return [one for is_turned, stretch in stretches for one in list(stretch)[:: -1 if is_turned else 1]]


def _levels(line: str) -> list[int]:
    """The core of Unicode's bidirectional algorithm, for text with no embeddings. Odd levels run from the right."""
    kinds = [{"AL": "R", "AN": "EN"}.get(kind, kind) for kind in map(unicodedata.bidirectional, line)]
    base = strong = next((kind for kind in kinds if kind in ("L", "R")), "L")
    for index, kind in enumerate(kinds):
        is_inside_number = (
            kind in ("CS", "ES") and 0 < index < len(line) - 1 and line[index - 1 : index + 2 : 2].isdigit()
        )
        if kind == "NSM" and index:
            kinds[index] = kinds[index - 1]
        elif kind == "EN" or is_inside_number:
            kinds[index] = "L" if strong == "L" else "EN"
        strong = kind if kind in ("L", "R") else strong
    sides = [{"L": "L", "R": "R", "EN": "R"}.get(kind) for kind in kinds]
    levels = []
    for index, kind in enumerate(kinds):
        before, after = (next(filter(None, part), base) for part in (sides[index::-1], sides[index:]))
        side = before if before == after else base
        levels.append(2 if kind == "EN" else 1 if side == "R" else 2 * (base == "R"))
    return levels


def _by_font(text: str, is_backwards: bool) -> Iterator[tuple[str, Face]]:
    faces: list[Face | None] = []
    scripts = [""]  # A run is shaped as one script, and Arabic would lose its joins in a run of Hebrew.
    for letter in text:
        # Spaces, marks and further letters stay in the font before them, so that words join.
        last = faces[-1] if faces else None
        is_usual = letter.isalnum() and ord(letter) in _letters(_packaged())
        faces.append(last if last is not None and ord(letter) in _letters(last) and not is_usual else _face(letter))
        scripts.append(unicodedata.name(letter, "").partition(" ")[0] if letter.isalpha() else scripts[-1])
    for (face, _), group in groupby(zip(faces, scripts[1:], text, strict=True), key=lambda one: one[:2]):
        run = "".join(letter for _, _, letter in group)
        if face is None:
            yield "".join(f"[U+{ord(letter):04X}]" for letter in run), _packaged()
        else:  # A shaper turns a run round only if it has letters that ask for it.
            yield run[::-1].translate(MIRRORED) if is_backwards and not is_right_to_left(run) else run, face


@cache
def _packaged() -> Face:
    return hb.Face(files("font_source_sans_pro").joinpath(FONT).read_bytes())


@cache
def _letters(face: Face) -> frozenset[int]:
    return frozenset(face.unicodes)


@cache
def _opened(path: str, index: int) -> Face:
    return hb.Face(hb.Blob.from_file_path(path), index)


@lru_cache(4096)
def _face(letter: str) -> Face | None:
    if ord(letter) in _letters(_packaged()):
        return _packaged()
    pattern = f"sans-serif:color=false:charset={ord(letter):x}"
    with suppress(OSError, ValueError, hb.HarfBuzzError, subprocess.SubprocessError):
        found = subprocess.run(["fc-match", "-f", "%{index} %{file}", pattern], capture_output=True, timeout=20)
        index, path = found.stdout.decode().split(" ", 1)
        face = _opened(path, int(index) & 0xFFFF)
        if ord(letter) in _letters(face) and {"glyf", "CFF "} & set(face.table_tags):
            return face
    return None
