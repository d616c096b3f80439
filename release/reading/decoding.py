"""From bytes to text: byte-order marks, UTF-16 and Windows code pages."""

import codecs
import re

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
WESTERN = "cp1252"
STRAY_BYTES = re.compile("[\udc80-\udcff]+")
# What other code pages look like when read as the Western one: long runs of accents, or symbols inside words.
NOT_WESTERN = re.compile(r"[À-ÿ]{3}|[^\x00-\x7f]{4}|[¡-¬¯³¸¹¼-¿ƒ†‡ˆ‰˜][A-Za-zÀ-ÿ]{2}(?<![¡¿«].{2})|\ufffd")


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes give away."""
    for mark, encoding in MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0:200:2], head[1:200:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) * 2 > len(zeros) > 1 and letters.count(0) * 10 < len(letters):
            return encoding
    return None


def escaped(data: bytes) -> str:
    """UTF-8, with any other byte kept aside for `as_western`."""
    return data.decode("utf-8", "surrogateescape")


def as_western(text: str) -> str:
    """Escaped text with its stray bytes read in the Western Windows code page."""
    return STRAY_BYTES.sub(lambda run: run[0].encode("utf-8", "surrogateescape").decode(WESTERN, "replace"), text)


def is_legible(text: str) -> bool:
    """Whether escaped text is UTF-8, or reads plausibly in the Western code page."""
    return not STRAY_BYTES.search(text) or not NOT_WESTERN.search(as_western(text))
