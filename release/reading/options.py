"""The settings that settle how an ambiguous file is read. A plain file needs none."""

import codecs
import json
import re
import shlex
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

MARK_NAMES = {
    "tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " ",
    "point": ".", "dot": ".", "period": ".", "apostrophe": "'",
}  # fmt: skip
EVERY_COLUMN = "*"
BARE = re.compile(r"(?!null$|Null$|NULL$)-?\w[\w./-]*")


class ReadOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    sheet: str | None = Field(default=None, description="A workbook's sheet, by name or by number from 1.")
    encoding: str | None = Field(default=None, description="The text encoding, such as cp1251.")
    delimiter: str | None = Field(default=None, description="The character between fields.")
    decimal: Literal[".", ","] | None = Field(default=None, description="The decimal mark.")
    thousands: Literal[",", ".", " ", "'"] | None = Field(default=None, description="The mark between thousands.")
    header_row: int | None = Field(default=None, ge=1, le=1000, description="The line that names the columns.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(default=None, description="How to read 01/02/2024.")
    numeric_dates: Literal["seconds", "milliseconds", "microseconds", "nanoseconds", "none"] | None = Field(
        default=None, description="The unit of dates that are counted from an epoch; `none` if numbers are no dates."
    )
    bounds: Literal["limit", "half"] | None = Field(
        default=None, description="Keep `<0.5` and `>89` as their `limit`; with `half`, `<0.5` is 0.25."
    )
    missing: tuple[str, ...] | dict[str, tuple[str, ...]] | None = Field(
        default=None, description="Codes for a missing value: a list for every column, or a list for each column."
    )

    @field_validator("sheet", mode="before")
    @classmethod
    def _sheet_as_text(cls, value: Any) -> Any:
        return str(value) if isinstance(value, int) else value

    @field_validator("delimiter", "decimal", "thousands", mode="before")
    @classmethod
    def _mark_by_name(cls, value: Any) -> Any:
        return MARK_NAMES.get(value.lower(), value) if isinstance(value, str) else value

    @field_validator("date_order", mode="before")
    @classmethod
    def _order_in_any_case(cls, value: Any) -> Any:
        return value.lower() if isinstance(value, str) else value

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, value: str | None) -> str | None:
        if value is not None and (len(value) != 1 or not value.isascii() or value.isalnum() or value in '"\r\n\0'):
            raise ValueError("give one character, or comma, semicolon, tab, pipe or space")
        return value

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        if value is None:
            return None
        try:
            "a".encode(value)
            name = codecs.lookup(value).name
        except (LookupError, ValueError):
            name = None
        if name is None or name in ("idna", "punycode") or name.endswith("escape"):
            raise ValueError("give a text encoding, such as utf-8, utf-16, cp1252 or cp1251")
        return name

    @field_validator("missing", mode="before")
    @classmethod
    def _codes_as_text(cls, value: Any) -> Any:
        if isinstance(value, dict):
            return {str(column): _codes(codes) for column, codes in value.items()}
        return None if value is None else _codes(value)

    @model_validator(mode="after")
    def _marks_differ(self) -> Self:
        if self.decimal is not None and self.decimal == self.thousands:
            raise ValueError("decimal and thousands must be different marks")
        return self

    @property
    def decimal_mark(self) -> str | None:
        """The decimal mark that the settings state or imply."""
        return self.decimal or {",": ".", ".": ","}.get(self.thousands or "")

    @property
    def file_names(self) -> Mapping[str, str]:
        """The file's own name for each column that is read under another."""
        return {}

    @property
    def factors(self) -> Mapping[str, float]:
        """What each column's numbers are multiplied by."""
        return {}

    @property
    def are_flags(self) -> bool:
        """Commands use this class itself, and a request's sections extend it."""
        return type(self) is ReadOptions

    def setting(self, key: str, value: str = "") -> str:
        """A setting as its user spells it."""
        if self.are_flags:
            return f"`--{key.replace('_', '-')} {value}".rstrip() + "`"
        return f"`{key}: {value}`" if value else f"`{key}`"

    def missing_setting(self, column: str, codes: Sequence[str]) -> str:
        if self.are_flags:
            return self.setting("missing", shlex.quote(f"{column}={','.join(codes)}"))
        column, *codes = (
            text if BARE.fullmatch(text) else json.dumps(text, ensure_ascii=False) for text in (column, *codes)
        )
        return self.setting("missing", f"{{{column}: [{', '.join(codes)}]}}")


def _codes(value: Any) -> tuple[str, ...]:
    codes = value if isinstance(value, list | tuple) else [value]
    if not all(code is None or isinstance(code, str | int | float) for code in codes):
        raise ValueError("give a list of codes, such as [999, -9], or one for each column, such as {bmi: [999]}")
    return tuple(str(code).strip() for code in codes if code is not None)
