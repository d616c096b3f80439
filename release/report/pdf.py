"""HTML to PDF/A-3b and PDF/UA-1, with one attachment, and nothing fetched but our own fonts."""

import contextlib
import io
import logging
import re
import threading
from collections.abc import Iterator
from functools import cache
from importlib import resources
from typing import Any

from estimators.core.errors import InputError
from release.report.conformance import finish
from release.report.outlines import with_outlines
from release.signing.rendered import Box, Rendered

POINTS_PER_PIXEL = 0.75
BOX_PREFIX = "signature-"
FONT = re.compile(r"font:(SourceSansPro-[A-Za-z]+\.ttf)")
# Characters that would reorder or hide their neighbours, or that a PDF cannot hold.
UNSHOWABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
NO_PANGO = (
    "Reports need the Pango library. On Debian or Ubuntu: sudo apt-get install libpango-1.0-0 libpangoft2-1.0-0 "
    "libharfbuzz-subset0. On Fedora: sudo dnf install pango. On macOS: brew install pango. On Windows: install "
    "MSYS2, run pacman -S mingw-w64-x86_64-pango in its shell, and set WEASYPRINT_DLL_DIRECTORIES to "
    "C:\\msys64\\mingw64\\bin."
)
_ONE_AT_A_TIME = threading.Lock()  # Pango's font map, and the log that reports missing glyphs, are shared.


def render_pdf(html: str, attachment: str, content: bytes) -> Rendered:
    """A character that no installed font has would break PDF/A and show as a box, so it is spelt out as [U+4E2D]."""
    html = with_outlines(UNSHOWABLE.sub(lambda found: _spelt_out(found.group()), html))
    with _ONE_AT_A_TIME:
        with _missing_glyphs() as missing:
            rendered = _render(html, attachment, content)
        if missing:
            rendered = _render(html.translate({code: _spelt_out(chr(code)) for code in missing}), attachment, content)
    return rendered


def warm_up() -> None:
    """Load the fonts and style sheets, which makes a first report a quarter slower than the next."""
    style = resources.files("templates").joinpath("report", "report.css").read_text("utf-8")
    render_pdf(f'<html lang="en"><title>A</title><style>{style}</style><h1>A</h1><p>A</p>', "a", b"a")


def _render(html: str, name: str, content: bytes) -> Rendered:
    weasyprint, fetcher, fonts = _engine()
    document = weasyprint.HTML(string=html, url_fetcher=fetcher).render(font_config=fonts)
    attachment = weasyprint.Attachment(
        file_obj=io.BytesIO(content), name=name, description="The files that this report covers", relationship="Data"
    )
    boxes = {
        anchor.removeprefix(BOX_PREFIX): _box(number, page.height, *place)
        for number, page in enumerate(document.pages)
        for anchor, place in page.anchors.items()
        if anchor.startswith(BOX_PREFIX)
    }
    options = {"pdf_variant": "pdf/a-3b", "pdf_tags": True, "attachments": [attachment], "uncompressed_pdf": True}
    return Rendered(document.write_pdf(finisher=_finish, **options), boxes)


def _finish(document: Any, pdf: Any) -> None:
    """Only streams are compressed. pyHanko takes quadratic time to read objects that are packed together."""
    finish(document, pdf)
    for one in pdf.objects:
        if hasattr(one, "compress") and "Filter" not in one.extra and one.extra.get("Type") != "/Metadata":
            one.compress = True


def _box(page: int, height: float, left: float, top: float, right: float, bottom: float) -> Box:
    return Box(page, *(POINTS_PER_PIXEL * side for side in (left, height - bottom, right, height - top)))


@cache
def _engine() -> tuple[Any, Any, Any]:
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # Without Pango it prints advice where our JSON goes.
            import weasyprint
    except OSError as error:
        raise InputError(NO_PANGO) from error
    from weasyprint.text.fonts import FontConfiguration
    from weasyprint.urls import URLFetcher, URLFetcherResponse

    class OwnFonts(URLFetcher):  # type: ignore[misc]
        def fetch(self, url: str, headers: object = None) -> Any:
            if not (font := FONT.fullmatch(url)):
                raise ValueError("A report loads nothing from outside.")
            return URLFetcherResponse(
                url, resources.files("font_source_sans_pro").joinpath("files", font[1]).read_bytes()
            )

    return weasyprint, OwnFonts(), FontConfiguration()


@contextlib.contextmanager
def _missing_glyphs() -> Iterator[set[int]]:
    missing: set[int] = set()

    def note(record: logging.LogRecord) -> bool:
        if is_missing := str(record.msg).startswith(".notdef") and isinstance(record.args, tuple):
            missing.update(code for code in record.args or () if isinstance(code, int))
        return not is_missing

    logger = logging.getLogger("weasyprint")
    level = logger.level
    logger.setLevel(logging.WARNING)
    logger.addFilter(note)
    try:
        yield missing
    finally:
        logger.removeFilter(note)
        logger.setLevel(level)


def _spelt_out(character: str) -> str:
    return f"[U+{ord(character):04X}]"
