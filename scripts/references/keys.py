"""A pydantic model as tables of keys: one for the model, and one for each model inside it."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from scripts.references.markup import either, prose, table

PLAIN = {str: "text", int: "whole number", float: "number", bool: "`true` or `false`"}
BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "&lt;"}
# A bound this large only guards against overflow.
UNBOUNDED = 10**9


@dataclass(frozen=True)
class Section:
    title: str
    model: type[BaseModel]
    fields: dict[str, FieldInfo]


def sections(model: type[BaseModel], path: tuple[str, ...] = ()) -> Iterator[Section]:
    yield Section(f"`{'.'.join(path)}`" if path else "Top level", model, model.model_fields)
    yield from _inside(model.model_fields, path)


def key_table(section: Section) -> str:
    rows = [
        (
            f"`{field.alias or name}`",
            _takes(field.annotation, field.metadata),
            _default(field),
            prose(field.description or ""),
        )
        for name, field in sorted(section.fields.items(), key=lambda item: _is_inherited(section.model, item[0]))
    ]
    return table(["Key", "Takes", "Default", "Meaning"], rows)


def _is_inherited(model: type[BaseModel], name: str) -> bool:
    return name not in model.__annotations__


def _inside(fields: dict[str, FieldInfo], path: tuple[str, ...]) -> Iterator[Section]:
    for name, field in fields.items():
        models, below = list(dict.fromkeys(_models(field.annotation))), (*path, field.alias or name)
        if below == ("protocol", "design"):  # It has the keys of a request's own.
            continue
        if isinstance(field.discriminator, str):
            yield from _variants(models, field.discriminator, below)
        else:
            for model in models:
                yield from sections(model, below)


def _variants(models: list[type[BaseModel]], tag: str, path: tuple[str, ...]) -> Iterator[Section]:
    """The keys that every variant shares stand once, before each variant's own."""
    shared = {
        name: field
        for name, field in models[0].model_fields.items()
        if all(repr(other.model_fields.get(name)) == repr(field) for other in models)
    }
    if shared:
        yield Section(f"`{'.'.join(path)}`, of any {tag}", models[0], shared)
        yield from _inside(shared, path)
    for model in models:
        own = {name: field for name, field in model.model_fields.items() if name not in shared}
        yield Section(f"`{'.'.join(path)}`: {get_args(own[tag].annotation)[0]}", model, own)
        yield from _inside(own, path)


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models(argument)


def _takes(annotation: Any, constraints: list[Any]) -> str:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        inner = [each for one in arguments[1:] for each in getattr(one, "metadata", [one])]
        return _takes(arguments[0], constraints + inner)
    if origin in (Union, UnionType):
        return either(_takes(one, constraints) for one in arguments if one is not NoneType)
    if origin is Literal:
        return either(_shown(value) for value in arguments)
    if origin in (tuple, list):
        return f"list of {_takes(arguments[0], [])}" if get_origin(arguments[0]) is Literal else "list"
    if origin is dict:
        return "mapping"
    if any(_models(annotation)):
        return "keys, below"
    bounds = [
        f"{sign} {bound:,g}" if isinstance(bound, float) else f"{sign} {bound:,}"
        for one in constraints
        for name, sign in BOUNDS.items()
        if isinstance(bound := getattr(one, name, None), int | float) and abs(bound) < UNBOUNDED
    ]
    return f"{PLAIN.get(annotation) or getattr(annotation, '__name__', 'any').lower()} {', '.join(bounds)}".strip()


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    return "" if isinstance(value, BaseModel) or value in (None, (), [], {}) else _shown(value)


def _shown(value: Any) -> str:
    return f"`{value if isinstance(value, str) and value.strip() else json.dumps(to_jsonable_python(value))}`"
