"""Templates as responses, and the fields of a posted form."""

from datetime import date, datetime
from functools import cache
from typing import Any

from fastapi import Response
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment
from markupsafe import Markup
from starlette.datastructures import UploadFile

from estimators.core.errors import InputError
from release.report.digits import hazard_ratio
from release.report.environment import environment
from release.report.printable import plain
from release.report.rule_words import rule_words
from release.web.configuration import megabytes
from release.web.pages.cures import in_form_words
from release.web.uploads import Upload
from release.web.visit import Visit


def page(visit: Visit, name: str, status: int = 200, /, **context: Any) -> Response:
    return HTMLResponse(_pages().get_template(f"web/{name}.html").render(visit=visit, **context), status)


def go_to(path: str) -> Response:
    return RedirectResponse(path, 303)


def posted_files(visit: Visit, key: str) -> list[Upload]:
    """A file field that was left empty arrives as a file with no name."""
    files = (one for one in visit.form.getlist(key) if isinstance(one, UploadFile))
    return [Upload(one.filename, one.file) for one in files if one.filename]


def day(text: str) -> date | None:
    try:
        return date.fromisoformat(text) if text else None
    except ValueError:
        raise InputError(f"{text} is not a date. Write it as 2030-01-31.") from None


@cache
def _pages() -> Environment:
    pages = environment().overlay(finalize=_legible)
    pages.globals = {**pages.globals, "moment": _moment, "hazard_ratio": hazard_ratio, "megabytes": megabytes}
    pages.globals |= {"rule_words": rule_words, "in_form_words": in_form_words}
    return pages


def _legible(value: Any) -> Any:
    """Escaping leaves alone the characters that reverse or hide text, so these are spelt out."""
    return plain(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _moment(time: str | datetime) -> str:
    return f"{datetime.fromisoformat(time) if isinstance(time, str) else time:%Y-%m-%d %H:%M} UTC"
