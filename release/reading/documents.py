"""Requests, policies and settings: YAML or JSON, as any editor saves them."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError

from estimators.core.errors import InputError
from release.reading import limits
from release.reading.complaints import complaints, not_a_number
from release.reading.decoding import as_western, escaped, is_legible, marked_encoding
from release.reading.source import opened
from release.reading.yaml_tree import CURLY_QUOTED, KeyPath, parse_tree

Model = TypeVar("Model", bound=BaseModel)
MOST_COMPLAINTS = 8


@dataclass(frozen=True)
class Document:
    name: str
    data: dict[str, Any]
    lines: Mapping[KeyPath, int] = field(default_factory=dict, repr=False)

    def line(self, key_path: Sequence[str | int]) -> int | None:
        """The line of a key, or of the nearest key above it that the document has."""
        paths = (tuple(key_path[:length]) for length in range(len(key_path), 0, -1))
        return next((self.lines[path] for path in paths if path in self.lines), None)

    def where(self, key_path: Sequence[str | int]) -> str:
        """The start of a message about a key: "request.yaml, line 9: cohort.time"."""
        line = self.line(key_path)
        key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key_path).removeprefix(".")
        return self.name + (f", line {line}" if line else "") + (f": {key}" if key else "")

    def validate(self, model: type[Model], data: Any = None) -> Model:
        """The document as a model, or `data` in its place with errors placed on this document's lines."""
        data = self.data if data is None else data
        try:
            result = model.model_validate(data)
        except ValidationError as error:
            problems = complaints(error, model, data)
        else:
            problems = dict.fromkeys(not_a_number(result), "expected a finite number.")
            if not problems:
                return result
        messages = [f"{self.where(path)}: {problem}" for path, problem in list(problems.items())[:MOST_COMPLAINTS]]
        if len(problems) > MOST_COMPLAINTS:
            messages.append(f"There are {len(problems) - MOST_COMPLAINTS} more.")
        raise InputError("\n".join(messages))


def read_document(path: Path | str) -> Document:
    with opened(Path(path)) as file:
        return parse_document(file.read(limits.DOCUMENT_BYTES + 1), Path(path).name)


def parse_document(text: str | bytes, name: str) -> Document:
    limits.enforce(name, len(text), limits.DOCUMENT_BYTES, "bytes for a YAML file", "Is it the right file?")
    data, lines = parse_tree(text.removeprefix("\ufeff") if isinstance(text, str) else _decoded(text, name), name)
    if data is None:
        raise InputError(f"{name} is empty. It needs lines of the form `key: value`.")
    if not isinstance(data, dict):
        raise InputError(f"{name} must be made of lines of the form `key: value`, with a space after the colon.")
    return Document(name, data, lines)


def dump_document(data: Any) -> str:
    """YAML in which text is quoted wherever any loader could take it for something else."""
    return yaml.dump(data, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=sys.maxsize)


def dump_value(value: Any) -> str:
    """One value as it would stand after a key, on one line."""
    return yaml.dump(
        [value], Dumper=_Dumper, default_flow_style=True, sort_keys=False, allow_unicode=True, width=sys.maxsize
    )[1:-2]


def _decoded(data: bytes, name: str) -> str:
    encoding = marked_encoding(data)
    if encoding not in (None, "utf-8-sig"):
        try:
            return data.decode(str(encoding))
        except UnicodeError:
            raise InputError(f"{name} starts as {encoding} but is damaged. Save it again as UTF-8.") from None
    text = escaped(data).removeprefix("\ufeff")
    for number, line in enumerate(text.split("\n"), 1):
        if not line.lstrip().startswith("#") and not is_legible(line):
            raise InputError(f"{name}, line {number}: the encoding is not UTF-8 or Western. Save the file as UTF-8.")
    return as_western(text)


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def text(self, value: str) -> yaml.Node:
        # YAML 1.2 takes 1e3 and 089 for numbers, which PyYAML would leave bare.
        doubtful = value[:1] in tuple("0123456789+-.") or CURLY_QUOTED.fullmatch(value)
        style = '"' if not value.isprintable() else "'" if doubtful else None
        return self.represent_scalar("tag:yaml.org,2002:str", value, style)

    def items(self, value: Sequence[Any]) -> yaml.Node:
        flat = not any(isinstance(item, dict | list | tuple) for item in value)
        return self.represent_sequence("tag:yaml.org,2002:seq", value, flow_style=flat or None)


_Dumper.add_representer(str, _Dumper.text)
_Dumper.add_representer(list, _Dumper.items)
_Dumper.add_representer(tuple, _Dumper.items)
_Dumper.add_multi_representer(PurePath, lambda dumper, path: dumper.text(path.as_posix()))
