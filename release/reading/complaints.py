"""Pydantic's errors in a user's words: the key as it was written, what is wrong, and the nearest valid name."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from release.reading.messages import quoted, suggestion
from release.reading.yaml_tree import KeyPath

EXPECTED = {
    "int": "a whole number",
    "float": "a number, with a point for decimals",
    "bool": "true or false",
    "string": "text",
    "path": "a path",
    "list": "a list, such as [a, b]",
    "tuple": "a list, such as [a, b]",
    "set": "a list, such as [a, b]",
    "frozen_set": "a list, such as [a, b]",
    "dict": "keys with values, such as {a: 1}",
    "model": "keys with values, indented beneath it",
    "model_attributes": "keys with values, indented beneath it",
}


def complaints(error: ValidationError, model: type[BaseModel], data: Any) -> dict[KeyPath, str]:
    """One complaint for each key. Unknown keys come first, since a misspelt key also causes a missing one."""
    found: dict[KeyPath, str] = {}
    for detail in sorted(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden"):
        path = _written_path(detail, data)
        if detail["type"].startswith("union_tag"):
            path = (*path, detail["ctx"]["discriminator"].strip("'"))
        found.setdefault(path, _complaint(detail, model))
    # Each arm of a union complains; the arm that got furthest is the one that was meant.
    parents = {path[:length] for path in found for length in range(len(path))}
    return {path: text for path, text in found.items() if path not in parents}


def not_a_number(value: Any, path: KeyPath = ()) -> Iterator[KeyPath]:
    """Where validated data holds NaN or infinity, which as a threshold would let everything pass."""
    if isinstance(value, float) and not math.isfinite(value):
        yield path
    elif isinstance(value, BaseModel | dict):
        for key, item in dict(value).items():
            yield from not_a_number(item, (*path, key))
    elif isinstance(value, list | tuple):
        for index, item in enumerate(value):
            yield from not_a_number(item, (*path, index))


def _complaint(detail: ErrorDetails, model: type[BaseModel]) -> str:
    kind, given, context = detail["type"], detail["input"], detail.get("ctx", {})
    if kind == "extra_forbidden":
        return f"unknown key. {suggestion(str(detail['loc'][-1]), _valid_keys(model, detail['loc'][:-1]))}".strip()
    if kind in ("missing", "union_tag_not_found"):
        return "this key is required. Add it."
    if kind in ("literal_error", "enum", "union_tag_invalid"):
        expected = context.get("expected") or context["expected_tags"]
        given = context.get("tag", given)
        offer = suggestion(str(given), re.findall(r"'([^']*)'", expected))
        nearest = f" {offer}" if offer.endswith("?") else ""
        return f"{_shown(given)} is not allowed; it must be one of {expected}.{nearest}"
    if kind in ("value_error", "assertion_error"):
        return str(context["error"]).rstrip(".") + "."
    if wanted := EXPECTED.get(re.sub(r"_(type|parsing|from_float)$", "", kind)):
        return f"expected {wanted}, but found {_shown(given)}."
    return f"{re.sub(r'^(Input|Value|String|Tuple|List) should', 'it must', detail['msg'])}; found {_shown(given)}."


def _shown(value: Any) -> str:
    if isinstance(value, dict | list | tuple):
        return "keys with values" if isinstance(value, dict) else f"a list of {len(value)}"
    return "an empty value" if value is None else quoted(value)


def _written_path(detail: ErrorDetails, data: Any) -> KeyPath:
    """The error's location without the names that pydantic adds for the arms of a union."""
    path: list[str | int] = []
    for place, part in enumerate(detail["loc"], 1):
        is_last = place == len(detail["loc"])
        is_key = isinstance(data, dict) and part in data
        is_tag = is_key and not is_last and data.get("kind") == part and path[-1:] != [part]
        is_item = isinstance(data, list) and isinstance(part, int) and part < len(data)
        if is_item or (is_key and not is_tag):
            data = data[part]
        elif not (is_last and detail["type"] == "missing"):
            continue
        path.append(part)
    return tuple(path)


def _valid_keys(model: type[BaseModel], location: Sequence[str | int]) -> list[str]:
    models = [model]
    for part in location:
        if fields := [_fields(each)[part] for each in models if part in _fields(each)]:
            models = [inner for annotation in fields for inner in _models(annotation)]
        else:
            models = [each for each in models if part in _tags(each)] or models
    return [key for each in models for key in _fields(each)]


def _fields(model: type[BaseModel]) -> dict[Any, Any]:
    return {field.alias or name: field.annotation for name, field in model.model_fields.items()}


def _tags(model: type[BaseModel]) -> set[Any]:
    literals = (annotation for annotation in _fields(model).values() if get_origin(annotation) is Literal)
    return {model.__name__, *(tag for literal in literals for tag in get_args(literal))}


def _models(annotation: Any) -> list[type[BaseModel]]:
    if get_origin(annotation) is None:
        return [annotation] if isinstance(annotation, type) and issubclass(annotation, BaseModel) else []
    arguments = get_args(annotation)[:1] if get_origin(annotation) is Annotated else get_args(annotation)
    return [model for argument in arguments for model in _models(argument)]
