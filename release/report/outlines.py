"""WeasyPrint draws a chart's text letter by letter from the left. Scripts that this would spoil become outlines."""

import html
import re
import unicodedata

import uharfbuzz as hb
from fontTools.pens.svgPathPen import SVGPathPen

from release.signing.lettering import is_right_to_left, runs

TEXT = re.compile(r"<text ([^>]*)>([^<]*)</text>")
ATTRIBUTE = re.compile(r'([\w-]+)="([^"]*)"')
CHART_FONT_SIZE = 12
SHIFT = {"middle": 0.5, "end": 1.0}


def with_outlines(page: str) -> str:
    """Users' text is escaped, so the only `text` elements in a page are those of its charts."""
    return TEXT.sub(_outlined, page)


def _outlined(found: re.Match[str]) -> str:
    text, given = html.unescape(found[2]), dict(ATTRIBUTE.findall(found[1]))
    if not is_right_to_left(text) and not any(unicodedata.category(letter) in ("Mn", "Mc") for letter in text):
        return found[0]
    size, paths, width = float(given.get("font-size", CHART_FONT_SIZE)), [], 0.0
    for run, face in runs(text):
        font, shaped, scale = hb.Font(face), hb.Buffer(), size / face.upem
        shaped.add_str(run)
        shaped.guess_segment_properties()
        hb.shape(font, shaped)
        for glyph, place in zip(shaped.glyph_infos, shaped.glyph_positions, strict=True):
            font.draw_glyph_with_pen(glyph.codepoint, pen := SVGPathPen(None))
            at = f"{scale:.6f} 0 0 {-scale:.6f} {width + place.x_offset * scale:.2f} {-place.y_offset * scale:.2f}"
            paths.append(f'<path transform="matrix({at})" d="{pen.getCommands()}"/>' if pen.getCommands() else "")
            width += place.x_advance * scale
    x = float(given["x"]) + float(given.get("dx", 0)) - width * SHIFT.get(given.get("text-anchor", ""), 0)
    fill = f' fill="{given["fill"]}"' if "fill" in given else ""
    return f'<g transform="translate({x:.2f} {given["y"]})"{fill}>{"".join(paths)}</g>'
