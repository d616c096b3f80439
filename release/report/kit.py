"""README.txt and analysis.R, with which a recipient needs only R. Each design has one file in templates/kit/designs.

They are written from the plan and the outgoing extract alone, so they can tell nothing that those do not.
"""

import textwrap
from functools import cache

from jinja2 import Environment

from audit.extracts.rows import RowExtract
from audit.extracts.two_phase import TwoPhaseExtract, sampling_frame
from release.report.audited import Audited
from release.report.codebook import released_columns, released_plan
from release.report.environment import environment
from release.report.r_code import Code, literal, term_code

README, SCRIPT = "README.txt", "analysis.R"
WIDTH = 100


def kit_files(audited: Audited, site: str, release_id: str) -> dict[str, bytes]:
    evidence = audited.evidence
    plan = released_plan(evidence)
    facts = {"plan": plan, "design": plan.design, "own": f"kit/designs/{plan.design.kind}.R"}
    about = {"site": site, "release_id": release_id, "request": audited.request, "columns": released_columns(evidence)}
    code = {"extract": evidence.extract, "model_code": _model, "sampling_code": _sampling}
    script = _scripts().get_template(f"kit/{SCRIPT}").render(facts | code)
    readme = _prose().get_template(f"kit/{README}").render(facts | code | about)
    return {README: _wrapped(readme).encode(), SCRIPT: script.encode("ascii")}


def _model(extract: RowExtract) -> list[Code]:
    plan = extract.plan
    code = term_code(extract.frame, plan.covariates, plan.levels)
    return [code[name] for name in plan.terms]


def _sampling(extract: TwoPhaseExtract) -> list[Code]:
    frame = sampling_frame(extract.plan, extract.frame, extract.event)
    levels = {extract.plan.event_column or "event": ("0", "1")} | extract.plan.levels
    return list(term_code(frame, [extract.formula], levels).values())


@cache
def _scripts() -> Environment:
    """Whatever a script's template prints becomes an R literal, so no template can forget to escape."""
    return environment().overlay(autoescape=False, finalize=literal, cache_size=50, keep_trailing_newline=True)


@cache
def _prose() -> Environment:
    return environment().overlay(autoescape=False, finalize=_one_line, cache_size=50, keep_trailing_newline=True)


def _one_line(value: object) -> str:
    """Users' text can neither start a line of its own nor drive a terminal."""
    return " ".join("".join(one if one.isprintable() else " " for one in str(value)).split())


def _wrapped(text: str) -> str:
    lines = (textwrap.fill(line, WIDTH, subsequent_indent="    " * line.startswith(" ")) for line in text.splitlines())
    return "\n".join(lines) + "\n"
