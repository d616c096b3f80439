"""Charts as SVG text, for PDFs, pages and files. They use no style attributes, which the pages' policy forbids."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from estimators.core.arrays import Floats
from release.report.axes import Axis, linear_axis, ratio_axis
from release.report.environment import environment

WIDTH, HEIGHT = 640, 270
LEFT, RIGHT, BOTTOM = 58, 18, 42
COLOURS = ("#1f5fa8", "#c2571a", "#1d7a4c", "#7b4ba0", "#1c2733", "#0e7c86", "#b3261e", "#5b6876")
DASHES = ("none", "7 3", "2 2.5", "9 3 2 3")
MOST_POINTS = 1200
LONGEST_LABEL = 34
RISK_TICKS = (0, 1, 5, 10, 25, 50, 100)


@dataclass(frozen=True)
class Series:
    """One curve, with an optional confidence band."""

    label: str
    x: Floats
    y: Floats
    style: Literal["step", "line", "points"] = "step"
    lower: Floats | None = None
    upper: Floats | None = None


@dataclass(frozen=True)
class Interval:
    """An estimate and its confidence limits."""

    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Line:
    """A row of a forest plot of sites. One with no `weight` is a combined estimate."""

    label: str
    interval: Interval
    text: str
    weight: float | None = None


@dataclass(frozen=True)
class Point:
    """A design's error ratio and risk. One with a `label` is ringed."""

    group: str
    ratio: float
    risk: float
    passes: bool
    label: str = ""


def curve_chart(series: Sequence[Series], x_label: str, y_label: str, title: str = "") -> str:
    """Curves on common axes. A step series holds each value until the next x: include its starting point."""
    legend, top = _legend([one.label for one in series])
    heights = np.concatenate([part for one in series for part in (one.y, one.lower, one.upper) if part is not None])
    times = np.concatenate([one.x for one in series])
    x = linear_axis(min(0.0, float(times.min())), float(times.max()), LEFT, WIDTH - RIGHT, 8)
    y = linear_axis(float(np.nanmin(heights)), float(np.nanmax(heights)), top + HEIGHT - BOTTOM, top + 6)
    curves = []
    for one, key in zip(series, legend, strict=True):
        band = []
        if one.lower is not None and one.upper is not None:
            band = _vertices(one, one.lower, x, y) + _vertices(one, one.upper, x, y)[::-1]
        key["dots"] = one.style == "points"
        curves.append({**key, "line": _vertices(one, one.y, x, y), "band": band})
    labels = {"x_label": x_label, "y_label": y_label, "title": title or f"{y_label}: {_named(legend)}"}
    return _draw("curves", height=top + HEIGHT, x=x, y=y, legend=legend, curves=curves, **labels)


def forest_chart(
    rows: Sequence[tuple[str, Sequence[Interval | None]]],
    labels: Sequence[str],
    x_label: str = "Hazard ratio (95% interval)",
    ratios: bool = True,
) -> str:
    """For each row, one interval per label. With `ratios`, the values are logarithms and are shown as ratios."""
    legend, top = _legend(labels)
    shown = [one for _, intervals in rows for one in intervals if one is not None]
    low, high = min(one.lower for one in shown), max(one.upper for one in shown)
    left = 24 + 6.2 * max(len(_short(name)) for name, _ in rows)
    x = (ratio_axis if ratios else linear_axis)(min(low, 0), max(high, 0), left, WIDTH - RIGHT)
    pitch = 9 * len(labels) + 11
    bands = [
        {
            "label": _short(name),
            "top": top + index * pitch,
            "marks": [
                {**key, "y": top + index * pitch + 10 + 9 * place, "interval": one}
                for place, (one, key) in enumerate(zip(intervals, legend, strict=True))
                if one is not None
            ],
        }
        for index, (name, intervals) in enumerate(rows)
    ]
    floor = top + len(rows) * pitch
    layout = {"height": floor + BOTTOM, "top": top, "floor": floor, "pitch": pitch}
    title = f"{x_label} for {_named(bands)}: {_named(legend)}"
    return _draw("forest", x=x, legend=_dotted(legend), bands=bands, x_label=x_label, title=title, **layout)


def site_chart(lines: Sequence[Line], low: float, high: float, term: str) -> str:
    """One term at each site, with the figures beside it. `low` and `high` bound the scale, as logarithms."""
    top, pitch = 18, 17
    left = 14 + 5.8 * max(len(_short(line.label)) for line in lines)
    x = ratio_axis(low, high, left, WIDTH - 66 - 5.8 * max(len(line.text) for line in lines))
    placed = [(_short(line.label), top + (index + 0.5) * pitch, line) for index, line in enumerate(lines)]
    layout = {"top": top, "pitch": pitch, "floor": (floor := top + len(lines) * pitch), "height": floor + BOTTOM}
    title = f"Hazard ratio of {_short(term)}, by site"
    return _draw("sites", x=x, legend=[], lines=placed, x_label="Hazard ratio (95% interval)", title=title, **layout)


def trade_off_chart(points: Sequence[Point], ratio_limit: float | None, risk_limit: float | None) -> str:
    """Risk on a square-root scale against the error ratio on a log scale, which spreads out the useful corner."""
    groups = list(dict.fromkeys(point.group for point in points))
    legend, top = _legend(groups)
    across = np.log([point.ratio for point in points] + [ratio_limit or 1])
    x = ratio_axis(float(across.min()), float(across.max()), LEFT, WIDTH - RIGHT)
    highest = max(*(point.risk for point in points), risk_limit or 0)
    percents = [one for one in RISK_TICKS if one < 100 * highest]
    ticks = tuple((math.sqrt(one / 100), f"{one}%") for one in RISK_TICKS[: max(len(percents) + 1, 2)])
    y = Axis(0.0, ticks[-1][0], top + HEIGHT + 60 - BOTTOM, top + 6, ticks)
    marks = [
        {
            **legend[groups.index(point.group)],
            "x": x(math.log(point.ratio)),
            "y": y(math.sqrt(point.risk)),
            "point": point,
        }
        for point in points
    ]
    labels = {
        "x_label": "Largest error ratio: further left is more useful. Faint designs fail",
        "y_label": "Cases picked out, or rows copied",
        "title": "Risk against utility",
    }
    limits = {"x_limit": ratio_limit and math.log(ratio_limit), "y_limit": risk_limit and math.sqrt(risk_limit)}
    return _draw(
        "trade_off", height=top + HEIGHT + 60, x=x, y=y, legend=_dotted(legend), marks=marks, **labels, **limits
    )


def _draw(name: str, **context: Any) -> str:
    return environment().get_template(f"charts/{name}.svg").render(width=WIDTH, **context)


def _named(keys: Sequence[dict[str, Any]]) -> str:
    """For a chart's title, which is all that a screen reader says of it."""
    return ", ".join(key["label"] for key in keys)


def _short(label: str) -> str:
    """Cut from the middle, because a term's level is at its end."""
    text = "".join(character if character.isprintable() else " " for character in label)
    half = LONGEST_LABEL // 2
    return text if len(text) <= LONGEST_LABEL else f"{text[: half - 1]}…{text[-half:]}"


def _legend(labels: Sequence[str]) -> tuple[list[dict[str, Any]], int]:
    """Keys laid out in lines, and the height that they take."""
    keys, x, y = [], float(LEFT), 12
    for index, label in enumerate(map(_short, labels)):
        room = 46 + 6.4 * len(label)
        if x + room > WIDTH:
            x, y = LEFT, y + 16
        look = {"colour": COLOURS[index % len(COLOURS)], "dash": DASHES[index % len(DASHES)], "shape": index % 3}
        keys.append({"label": label, "key_x": round(x), "key_y": y, **look})
        x += room
    return keys, y + 14


def _dotted(legend: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [{**key, "dots": True} for key in legend]


def _vertices(series: Series, heights: Floats, x: Axis, y: Axis) -> list[tuple[float, float]]:
    known = np.flatnonzero(np.isfinite(heights))
    fine = 0.0
    if len(known) > MOST_POINTS:
        grid, fine = np.linspace(series.x[known[0]], series.x[known[-1]], MOST_POINTS, retstep=True)
        known = known[np.unique(np.searchsorted(series.x[known], grid, "right") - 1)]
    across, up = series.x[known], heights[known]
    if series.style == "step":
        seen = np.flatnonzero(np.diff(across) >= 2 * fine)  # A step that is narrower than the line needs no corner.
        across, up = np.insert(across, seen + 1, across[seen + 1]), np.insert(up, seen + 1, up[seen])
    points = np.column_stack([x.places(across), y.places(up)])
    moved = np.append(True, np.diff(points, axis=0).any(axis=1))[: len(points)]
    return [(a, b) for a, b in points[moved].tolist()]
