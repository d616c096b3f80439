"""Between the form's answers and a request document. What no field can show goes in the box of further settings."""

import copy
from collections.abc import Collection, Mapping
from typing import Any

from estimators.core.errors import InputError
from release.reading.documents import dump_document, parse_document
from release.web.pages import adjustments
from release.web.pages.fields import COMMON, DESIGNS, NONE_SENSITIVE, Field, place_of
from release.web.problems import Invalid

Answers = Mapping[str, list[str]]
COVARIATES, TERMS, KIND, MORE = "cohort.covariates", "terms", "design.kind", "more"
SENSITIVE = "cohort.sensitive"
SET_BY_SERVICE = ("requester", "format", "cohort.file", "cohort.dataset", "extract.file", "extract.members")


def to_document(answers: Answers) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for field in _fields(_one(answers, KIND)):
        values = [value for value in answers.get(field.name, []) if value.strip()]
        if field.name == COVARIATES:
            values += [line.strip() for line in _one(answers, TERMS).splitlines() if line.strip()]
        if values or (field.name == SENSITIVE and _one(answers, NONE_SENSITIVE.name)):
            section, key = _place(document, field.name)
            section[key] = values if field.control == "columns" else values[0]
    for name, setting in adjustments.to_settings(adjustments.rows_in(answers)).items():
        section, key = _place(document, name)
        section[key] = setting
    try:
        more = parse_document(text, "The text").data if (text := _one(answers, MORE)).strip() else {}
    except InputError as error:
        raise Invalid({MORE: str(error)}) from None
    for key, value in more.items():
        is_section = isinstance(value, dict) and isinstance(document.get(key), dict)
        document[key] = document[key] | value if is_section else value
    return _pruned(document)


def to_answers(document: Mapping[str, Any], columns: Collection[str]) -> Answers:
    rest = copy.deepcopy(dict(document))
    for name in SET_BY_SERVICE:
        section, key = _place(rest, name)
        section.pop(key, None)
    kind = str(_place(rest, KIND)[0].get("kind"))
    others = (field for name, design in DESIGNS.items() if name != kind for field in design.fields)
    answers = {field.name: [field.default] for field in others if field.control == "flag"}
    for field in _fields(kind):
        section, key = _place(rest, field.name)
        values = _texts(section.get(key))
        if values and field.name == COVARIATES:
            answers[TERMS] = ["\n".join(value for value in values if value not in columns)]
            answers[COVARIATES] = [value for value in values if value in columns]
        elif values and _can_show(field, values, columns):
            answers[field.name] = values
        elif field.name == SENSITIVE and section.get(key) == []:
            answers[field.name], answers[NONE_SENSITIVE.name] = [], ["true"]
        if field.name in answers:
            del section[key]
    rows: list[adjustments.Row] = []
    for name in adjustments.KINDS:
        section, key = _place(rest, name)
        if (shown := adjustments.to_rows(name, section.get(key))) and len(rows + shown) <= adjustments.MOST_ROWS:
            rows += shown
            del section[key]
    answers |= {part: [row[place] for row in rows] for place, part in enumerate(adjustments.PARTS)}
    rest = _pruned(rest)
    return answers | {MORE: [dump_document(rest) if rest else ""]}


def edited(document: Mapping[str, Any], edits: Mapping[str, Any]) -> dict[str, Any]:
    """With new values for some keys. They are read as a file's are, so that the form can show them."""
    changed = copy.deepcopy(dict(document))
    for name, value in parse_document(dump_document(dict(edits)), "The change").data.items():
        section, key = _place(changed, name)
        section[key] = value or {}
    return _pruned(changed)


def field_name(key: str, answers: Answers) -> str:
    """The field that a complaint about this key of the request belongs to."""
    names = (".".join(key.split(".")[:length]) for length in (3, 2))
    return next((place[0] for name in names if (place := place_of(name, _one(answers, KIND)))), key)


def _fields(kind: str) -> tuple[Field, ...]:
    own = DESIGNS[kind].fields if kind in DESIGNS else ()
    return (
        *COMMON,
        Field("project", "Project"),
        Field("policy", "Policy"),
        Field(KIND, "Design", "choice", choices=tuple(DESIGNS)),
        *own,
    )


def _place(document: dict[str, Any], name: str) -> tuple[dict[str, Any], str]:
    """The mapping that holds a field's key, made if need be, and that key."""
    *sections, key = name.split(".")
    for section in sections:
        found = document.setdefault("design" if section in DESIGNS else section, {})
        document = found if isinstance(found, dict) else {}
    return document, key


def _pruned(document: dict[str, Any]) -> dict[str, Any]:
    """Without the sections that `_place` made and nothing filled."""
    inner = {key: _pruned(value) if isinstance(value, dict) else value for key, value in document.items()}
    return {key: value for key, value in inner.items() if value != {}}


def _texts(value: Any) -> list[str]:
    values = value if isinstance(value, list) else [value]
    return values if all(isinstance(one, str) for one in values) else []


def _can_show(field: Field, values: list[str], columns: Collection[str]) -> bool:
    offered = {"choice": field.choices, "flag": ("true",), "column": columns, "columns": columns}.get(field.control)
    is_offered = offered is None or all(value in offered for value in values)
    return is_offered and (len(values) == 1 or field.control == "columns")


def _one(answers: Answers, name: str) -> str:
    return next(iter(answers.get(name, [])), "")
