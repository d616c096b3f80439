"""The coordinator's PDF. It is made from verified releases alone, and nobody signs it."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from importlib import metadata
from typing import Any, TypeVar

from estimators.models.random_effects import Combined
from release.recipient.analysis import Analysis
from release.recipient.own_estimates import Term
from release.report.charts import Interval, Line, curve_chart, site_chart
from release.report.digits import hazard_ratio, ratio_between
from release.report.environment import environment
from release.report.figures import curve_labels, curve_series
from release.report.pdf import render_pdf
from release.site.storage import json_bytes

T = TypeVar("T")
MOST_CURVES = 7
LINES_IN_A_CHART = 36
TERMS_IN_A_TABLE = 4


def study_report(analysis: Analysis) -> bytes:
    document = analysis.to_dict()
    html = environment().get_template("study/report.html").render(_content(analysis, document))
    return render_pdf(html, "analysis.json", json_bytes({"format": 1, **document, "notes": _notes(analysis)})).pdf


def survival_chart(analysis: Analysis) -> str | None:
    """Beyond a few sites, their own curves would only hide the joint one."""
    if analysis.curve is None:
        return None
    own = [(label, curve) for label, curve in zip(analysis.release_labels, analysis.site_curves, strict=True) if curve]
    series = [curve_series("All sites" if len(own) > 1 else own[0][0], analysis.curve)]
    series += [curve_series(*one) for one in own if 1 < len(own) <= MOST_CURVES]
    plan = analysis.releases[0].codebook.plan.model_copy(update={"time_unit": analysis.time_unit})
    return curve_chart(series, *curve_labels(plan))


def _content(analysis: Analysis, document: dict[str, Any]) -> dict[str, Any]:
    first, own, fit = analysis.releases[0], {term.name: term for term in analysis.own}, analysis.fit
    label, sites = analysis.term_label, list(dict.fromkeys(analysis.labels))
    rows = [
        {"term": label(name), "joint": hazard_ratio(coef, se)} | (_row(own[name]) if name in own else {})
        for name, coef, se in zip(fit.names, fit.coef, fit.se, strict=True)
    ]
    return {
        "title": document["protocol"]["name"] if document["protocol"] else first.title,
        "analysis": analysis,
        "document": document,
        "plan": first.codebook.plan,
        "subdistribution": first.plan_facts["model"] == "Fine-Gray",
        "sites": sites,
        "releases": list(zip(analysis.labels, analysis.releases, strict=True)),
        "designs": Counter(one.codebook.plan.design.kind for one in analysis.releases),
        "stand_ins": sum(not one.has_own for one in analysis.releases),
        "rows": rows,
        "references": _references(analysis),
        "forests": [(label(term.name), list(_forests(term, label(term.name), analysis))) for term in analysis.own],
        "curves": survival_chart(analysis),
        "left_out": [
            ([label(term.name) for term in some], [(site, [_without(term, site) for term in some]) for site in sites])
            for some in _in_parts(analysis.own, TERMS_IN_A_TABLE)
        ],
        "notes": _notes(analysis)[len(analysis.warnings) :],
        "time": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}",
        "version": metadata.version("poolgate"),
    }


def _references(analysis: Analysis) -> dict[str, str]:
    """Each category's level that some site has, and that has no term."""
    found: dict[str, str] = {}
    for one in analysis.releases:
        for name, levels in one.codebook.plan.levels.items():
            coded = [level for level in levels if any(f"{name}[{level}]" in term for term in analysis.fit.names)]
            if coded and levels[0] not in coded:
                found.setdefault(name, levels[0])
    return found


def _notes(analysis: Analysis) -> list[str]:
    """With sites for folders, since a path means nothing to a reader and may say too much."""
    sites = {str(one.folder): label for one, label in zip(analysis.releases, analysis.release_labels, strict=True)}
    folders = "|".join(map(re.escape, sorted(sites, key=len, reverse=True)))
    mention = re.compile(rf"^(?:{folders})(?=[ :])")
    return [
        *analysis.warnings,
        *(mention.sub(lambda found: sites[found[0]], note) for note in analysis.notes[len(analysis.warnings) :]),
    ]


def _row(term: Term) -> dict[str, Any]:
    random, several = term.random, len(term.sites) > 1
    return {
        "sites": len(term.sites),
        "fixed": _text(term.fixed),
        "random": _text(random) if several else "",
        "tau2": f"{random.tau2:.2g}" if several else "",
        "i2": f"{random.i2:.0%}" if several else "",
        "q": f"{term.q[0]:.2f} on {len(term.sites) - 1} df" if several else "",
        "p": ("< 0.001" if term.q[1] < 0.001 else f"{term.q[1]:.2g}") if several else "",
        "prediction": _range(random.coef, *random.prediction) if random.prediction else "",
    }


def _text(one: Combined) -> str:
    return ratio_between(one.coef, one.lower, one.upper)


def _range(coef: float, lower: float, upper: float) -> str:
    text = ratio_between(coef, lower, upper)
    return text.partition("(")[2].removesuffix(")") or text


def _without(term: Term, site: str) -> tuple[str, str] | None:
    if (rest := term.left_out.get(site)) is None:
        return None
    return _text(rest.fixed), f"{_text(rest.random)}, I²\u00a0{rest.random.i2:.0%}" if len(rest.sites) > 1 else ""


def _forests(term: Term, label: str, analysis: Analysis) -> Iterator[str]:
    def line(name: str, one: Combined, weight: float | None = None) -> Line:
        return Line(name, Interval(one.coef, one.lower, one.upper), _text(one), weight)

    sites = zip(term.sites, term.each, term.fixed.weights, strict=True)
    lines = [line(*one) for one in sites]
    low, high = min(one.interval.lower for one in lines), max(one.interval.upper for one in lines)
    if len(term.sites) > 1:
        lines += [line("Fixed effects", term.fixed), line("Random effects", term.random)]
    at = analysis.fit.names.index(term.name)
    lower, upper = (float(limits[at]) for limits in analysis.fit.interval)
    joint = Interval(float(analysis.fit.coef[at]), lower, upper)
    lines.append(Line("Joint fit of the extracts", joint, ratio_between(joint.estimate, lower, upper)))
    # With few sites the random-effects interval can be far wider than all else, and is then cut off.
    margin = (high - low) / 4
    low = max(min(low, lower, term.random.lower), low - margin)
    high = min(max(high, upper, term.random.upper), high + margin)
    for some in _in_parts(lines, math.ceil(len(lines) / math.ceil(len(lines) / LINES_IN_A_CHART))):
        yield site_chart(some, low, high, label)


def _in_parts(items: Sequence[T], size: int) -> list[Sequence[T]]:
    return [items[start : start + size] for start in range(0, len(items), size)]
