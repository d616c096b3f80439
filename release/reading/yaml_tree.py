"""YAML as mappings, lists and text, with the line of every key.

A plain scalar stays text, so `no`, `001` and `12:30` are what they look like; the model that validates the
document decides what is a number. Building from the parser's events means that no tag is ever acted on.
"""

import json
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml

from estimators.core.errors import InputError
from release.reading import limits
from release.reading.messages import quoted

KeyPath = tuple[str | int, ...]

NULLS = ("", "~", "null", "Null", "NULL")
PLAIN_TAGS = {None, "!", *(f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "bool", "map", "seq"))}
CURLY_QUOTED = re.compile(r"[“„]([^“”]*)[”“]|‘([^‘’]*)’")
CODE_FENCE = re.compile(r"\A\s*```\w*[ \t]*$|^```\s*\Z", re.MULTILINE)
SPACING = re.compile(r"^[ \u00a0]*(?:-\u00a0|[\w.-]+\u00a0*:[ \u00a0]*)?|\u00a0+$", re.MULTILINE)
MANGLED_PATH = re.compile(r"(?s)(?=.*[\x00-\x1f\x85\u2028\u2029])(?:[A-Za-z]:[\x00-\x1f].*|[^ ]*\.[A-Za-z]\w{1,7})")
FILE_NAME = re.compile(r".+\.[A-Za-z][A-Za-z0-9]{1,7}")
BACKSLASH_CURE = "In double quotes a backslash starts an escape: write the path with / or in single quotes."


def parse_tree(text: str, name: str) -> tuple[Any, dict[KeyPath, int]]:
    text = _as_meant(text)
    try:
        return _Builder(name, yaml.parse(text, yaml.SafeLoader)).document()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        line, column = (mark.line, mark.column) if mark else (0, 0)
        opened = error.context_mark.line if error.context_mark else line
        since = f" ({error.context}, from line {opened + 1})" if opened != line else ""
        cure = _cure(str(error.problem), text.split("\n")[min(line, text.count("\n"))][: column + 1])
        raise InputError(f"{name}, line {line + 1}: this is not valid YAML: {error.problem}{since}. {cure}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{name}, line {line}: remove the control character {text[error.position]!r}.") from None
    except InputError:
        raise
    except (ValueError, OverflowError):
        raise InputError(f"{name} has an escape that is no character. {BACKSLASH_CURE}") from None


def _as_meant(text: str) -> str:
    """Undo what editors and web pages do to spacing, keeping every line where it is."""
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    text = CODE_FENCE.sub(lambda fence: "\n" * fence[0].count("\n"), text)
    try:
        json.loads(text)
    except (ValueError, RecursionError):
        text = SPACING.sub(lambda spacing: spacing[0].replace("\u00a0", " "), text)
        return "\n".join(map(_without_idle_tabs, text.split("\n")))
    return text.replace("\t", " ")


def _without_idle_tabs(line: str) -> str:
    """A tab that indents has no sure width and is left to be refused; around a value it is only a gap."""
    if line.lstrip(" \t")[:1] in ("", "#"):
        return line.replace("\t", " ")
    return re.sub(r"(?<=[:,-])\t+|(?<!\t)\t+(?=#|$)", " ", line)


def _cure(problem: str, line: str) -> str:
    if "\t" in line:
        return "Indent with spaces, not with a tab."
    if "escape" in problem:
        return BACKSLASH_CURE
    if "mapping values" in problem:
        return "Check the indentation and the space after each colon, and put text that holds ': ' in straight quotes."
    return "Check the indentation, quotes and brackets; put text that starts with a symbol in straight quotes."


@dataclass
class _Builder:
    name: str
    events: Iterator[Any]
    lines: dict[KeyPath, int] = field(default_factory=dict)
    anchors: dict[str, Any] = field(default_factory=dict)
    aliases: int = 0
    values: int = 0

    def document(self) -> tuple[Any, dict[KeyPath, int]]:
        data = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                found = self._node(event, ())
                if data is not None and found is not None:
                    raise self._error(event, "a second document starts here. Remove the --- line above it.")
                data = found if data is None else data
        return data, self.lines

    def _node(self, event: Any, path: KeyPath) -> Any:
        if isinstance(event, yaml.AliasEvent):
            self.aliases += 1
            limits.enforce(self.name, self.aliases, limits.DOCUMENT_ALIASES, "aliases", "Write the values out.")
            if event.anchor not in self.anchors:
                raise self._error(
                    event, f"*{event.anchor} refers to nothing above it. If it is text, put it in quotes."
                )
            return self._copy(self.anchors[event.anchor], len(path))
        self._count(len(path))
        if event.tag not in PLAIN_TAGS:
            raise self._error(event, f"the tag {quoted(event.tag)} is not allowed. If it is text, put it in quotes.")
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = None if event.implicit[0] and event.value in NULLS else self._text(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = []
            while not isinstance(item := next(self.events), yaml.SequenceEndEvent):
                self.lines[*path, len(value)] = item.start_mark.line + 1
                value.append(self._node(item, (*path, len(value))))
        else:
            value = self._mapping(path)
        if event.anchor:
            self.anchors[event.anchor] = value
        return value

    def _mapping(self, path: KeyPath) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            line = event.start_mark.line + 1
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, "a key must be plain text. Put text that starts with { or [ in quotes.")
            key = self._text(event)
            if key in own:
                first = self.lines[*path, key]
                raise self._error(event, f"the key {quoted(key)} is repeated; it is also on line {first}. Keep one.")
            self.lines[*path, key] = line
            value = self._node(next(self.events), (*path, key))
            if key == "<<" and event.style is None:
                for source in value if isinstance(value, list) else [value]:
                    if not isinstance(source, dict):
                        raise self._error(event, "<< can merge only keys with their values.")
                    merged = source | merged
            else:
                own[key] = value
        return merged | own

    def _text(self, event: Any) -> str:
        try:  # JSON writes a character beyond the first 65,536 as two escapes.
            text: str = event.value.encode("utf-16", "surrogatepass").decode("utf-16")
        except UnicodeError:
            raise self._error(event, "an escape here is no character. Write the character itself.") from None
        if event.style == '"' and MANGLED_PATH.fullmatch(text):
            raise self._error(event, f"the path would be read as {quoted(text)}. {BACKSLASH_CURE}")
        # Accents are composed, as in a table's cells. A file's name must stay as the disk has it.
        if not FILE_NAME.fullmatch(text):
            text = unicodedata.normalize("NFC", text)
        if event.style is None and (inside := CURLY_QUOTED.fullmatch(text)):
            return inside[1] or inside[2] or ""
        return text

    def _copy(self, value: Any, depth: int) -> Any:
        self._count(depth)
        if isinstance(value, dict):
            return {key: self._copy(item, depth + 1) for key, item in value.items()}
        return [self._copy(item, depth + 1) for item in value] if isinstance(value, list) else value

    def _count(self, depth: int) -> None:
        self.values += 1
        limits.enforce(self.name, depth, limits.DOCUMENT_DEPTH, "levels of nesting", "Check its brackets.")
        limits.enforce(self.name, self.values, limits.DOCUMENT_VALUES, "values, aliases expanded", "Shorten it.")

    def _error(self, event: Any, problem: str) -> InputError:
        return InputError(f"{self.name}, line {event.start_mark.line + 1}: {problem}")
