"""Between the form's answers and a request document. What no field can show goes in the box of further settings."""

import copy
from collections.abc import Collection, Mapping
from typing import Any

from estimators.core.errors import InputError
from release.reading.documents import dump_document, parse_document
from release.web.pages.fields import ABOUT, DESIGNS, OUTCOME, READING, USES, Field
from release.web.problems import Invalid

Answers = Mapping[str, list[str]]
COVARIATES, TERMS, KIND, MORE = "cohort.covariates", "terms", "design.kind", "more"
SET_BY_SERVICE = ("requester", "format", "cohort.file", "extract.file", "extract.members")


def to_document(answers: Answers) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for field in _fields(_one(answers, KIND)):
        values = [value for value in answers.get(field.name, []) if value.strip()]
        if field.name == COVARIATES:
            values += [line.strip() for line in _one(answers, TERMS).splitlines() if line.strip()]
        if values:
            section, key = _place(document, field.name)
            section[key] = values if field.control == "columns" else values[0]
    try:
        more = parse_document(text, "The text").data if (text := _one(answers, MORE)).strip() else {}
    except InputError as error:
        raise Invalid({MORE: str(error)}) from None
    for key, value in more.items():
        is_section = isinstance(value, dict) and isinstance(document.get(key), dict)
        document[key] = document[key] | value if is_section else value
    return {key: value for key, value in document.items() if value != {}}


def to_answers(document: Mapping[str, Any], columns: Collection[str]) -> Answers:
    rest = copy.deepcopy(dict(document))
    for name in SET_BY_SERVICE:
        section, key = _place(rest, name)
        section.pop(key, None)
    answers: dict[str, list[str]] = {}
    for field in _fields(str(_place(rest, KIND)[0].get("kind"))):
        section, key = _place(rest, field.name)
        values = _texts(section.get(key))
        if values and field.name == COVARIATES:
            answers[TERMS] = ["\n".join(value for value in values if value not in columns)]
            answers[COVARIATES] = [value for value in values if value in columns]
        elif values and _can_show(field, values, columns):
            answers[field.name] = values
        if field.name in answers:
            del section[key]
    rest = {key: value for key, value in rest.items() if value != {}}
    return answers | {MORE: [dump_document(rest) if rest else ""]}


def field_name(key: str, answers: Answers) -> str:
    """The field that a complaint about this key of the request belongs to."""
    section, _, rest = key.partition(".")
    name = rest.partition(".")[0]
    return f"{_one(answers, KIND) if section == 'design' else section}.{name}" if name else section


def _fields(kind: str) -> tuple[Field, ...]:
    own = DESIGNS[kind].fields if kind in DESIGNS else ()
    chosen = (Field("policy", "Policy"), Field(KIND, "Design", "choice", choices=tuple(DESIGNS)))
    return (*ABOUT, *OUTCOME, *USES, *READING, *chosen, *own)


def _place(document: dict[str, Any], name: str) -> tuple[dict[str, Any], str]:
    """The mapping that holds a field's key, made if need be, and that key."""
    section, _, key = name.rpartition(".")
    found = document.setdefault("design" if section in DESIGNS else section, {}) if section else document
    return found if isinstance(found, dict) else {}, key


def _texts(value: Any) -> list[str]:
    values = value if isinstance(value, list) else [value]
    return values if all(isinstance(one, str) for one in values) else []


def _can_show(field: Field, values: list[str], columns: Collection[str]) -> bool:
    offered = {"choice": field.choices, "flag": ("true",), "column": columns, "columns": columns}.get(field.control)
    is_offered = offered is None or all(value in offered for value in values)
    return is_offered and (len(values) == 1 or field.control == "columns")


def _one(answers: Answers, name: str) -> str:
    return next(iter(answers.get(name, [])), "")
