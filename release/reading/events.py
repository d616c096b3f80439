"""Who had the event. Only 0/1, yes/no and true/false speak for themselves."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from audit.findings import counted
from audit.tables.cell_guard import NUMBER
from audit.tables.identifier_scan import name_words
from estimators.core.arrays import Bools, Floats, Ints
from release.reading import limits
from release.reading.column import Column
from release.reading.header import folded
from release.reading.messages import listed, quoted
from release.reading.missing import without_numeric_codes
from release.reading.numbers import present

YES = {"1", "true", "t", "yes", "y", "wahr", "vrai", "verdadero", "ja", "oui"}
NO = {"0", "false", "f", "no", "n", "falsch", "faux", "falso", "nein", "nee", "non"}
CENSORED = re.compile(r"(?:right.)?censored|censor|alive|no event")


@dataclass(frozen=True)
class Codes:
    """A column's distinct codes, and each row's place among them (-1 where missing)."""

    column: Column
    codes: list[str]
    places: Ints

    @classmethod
    def of(cls, column: Column) -> "Codes":
        cells = present(column)
        spellings = pc.unique(cells).drop_null()
        name = f"{column.file}: {quoted(column.name)}"
        limits.enforce(name, len(spellings), limits.LEVELS, "different codes", "Is it the right column?")
        keys = [_key(text) for text in spellings.to_pylist()]
        numbers = np.array([float(key) if NUMBER.fullmatch(key) else 0.5 for key in keys])
        declared = np.isnan(without_numeric_codes(column.quietly(), numbers))
        codes = sorted({key for key, is_missing in zip(keys, declared, strict=True) if not is_missing})
        recoded = np.array([*(codes.index(key) if key in codes else -1 for key in keys), -1])
        return cls(column, codes, recoded[np.asarray(pc.index_in(cells, spellings).fill_null(-1))])

    def label(self, code: str) -> str:
        return next((label for coded, label in self.column.labels.items() if _key(coded) == code), "")

    def described(self, among: Bools | None = None) -> str:
        counts = np.bincount(self.places + 1, minlength=len(self.codes) + 1)[1:]
        return listed(
            f"{quoted(code)} ({self.label(code) + ', ' if self.label(code) else ''}{counted(int(count), 'row')})"
            for index, (code, count) in enumerate(zip(self.codes, counts, strict=True))
            if among is None or among[index]
        )

    def named(self, value: object) -> Bools:
        """The codes that a user's value stands for: itself, its label, or another word for yes or no."""
        key = _key(str(value))
        same = YES if key in YES else NO if key in NO else {key}
        labels = [folded(self.label(code)) for code in self.codes]
        for words, wanted in ((self.codes, {key}), (labels, {key}), (self.codes, same)):
            if (found := np.array([word in wanted for word in words], dtype=bool)).any():
                break
        return found

    def spread(self, chosen: Bools) -> Floats:
        return np.append(chosen.astype(np.float64), np.nan)[self.places]


def read_flags(column: Column, cure: str = "Recode it as 0 and 1.") -> Floats:
    codes = Codes.of(column)
    for words in ([folded(codes.label(code)) for code in codes.codes], codes.codes):
        if set(words) <= YES | NO:
            yes = np.array([word in YES for word in words], dtype=bool)
            if words is codes.codes and column.labels and yes.any():
                column.note(f"was read with {codes.described(yes)} as yes.")
            column.account["read_as"] = "yes or no"
            return codes.spread(yes)
    odd = np.array([code not in YES | NO for code in codes.codes])
    rows = codes.spread(odd) == 1
    if rows.sum() * 20 < len(rows):
        cure += f" If it means missing, set {column.as_missing(column.first(rows))}."
    raise column.fault(rows, f"which is not 0/1, yes/no or true/false. Its codes are {codes.described()}. {cure}")


def read_events(column: Column, event_value: object | None) -> Floats:
    if event_value is None:
        flags = read_flags(column, f"Say which code is the event with {column.options.setting('event_value')}.")
        _check_direction(column)
        return flags
    codes = Codes.of(column)
    events = _required(codes, event_value, "event_value")
    if (~events).sum() > 1:
        column.note(f"was read with {codes.described(events)} as the event, and not {codes.described(~events)}.")
    column.account.update(read_as="events", event_value=str(event_value))
    return codes.spread(events)


def read_competing(column: Column, event_value: object | None, censor_value: object | None) -> Floats:
    """Every code but the event's and the censored one is a competing event."""
    codes = Codes.of(column)
    events = read_events(column.quietly(), event_value) == 1
    if censor_value is None and not codes.named(0).any():
        raise column.error(
            f"has no code 0 for the censored. Its codes are {codes.described()}. "
            f"Say which is censored with {column.options.setting('censor_value')}; give 0 if nobody is."
        )
    censor_value = 0 if censor_value is None else censor_value
    censored = codes.named(0) if _key(str(censor_value)) == "0" else _required(codes, censor_value, "censor_value")
    if (events & (codes.spread(censored) == 1)).any():
        raise column.error(f"cannot have {quoted(censor_value)} as both the event and the censored code. Change one.")
    return np.where(events, 0.0, codes.spread(~censored))


def _check_direction(column: Column) -> None:
    """ADaM's CNSR is 1 for the censored. Columns called `censor` are coded either way."""
    words, (zero, one) = name_words(column.name), (column.options.setting("event_value", code) for code in "01")
    labelled = [
        code for code, label in column.labels.items() if CENSORED.fullmatch(folded(label)) and _key(code) in YES
    ]
    if labelled or re.search(r"\b(?:\w*cnsr|(?<!not )(?<!non )censored|alive)\b", words):
        raise column.error(
            f"seems to mark those who did not have the event, as ADaM's CNSR does. Set {zero} if 0 or no is the event, "
            f"or else {one}."
        )
    if re.search(r"\b(?:cens|censor|censoring)\b", words):
        column.note(f"was read with 1 as the event. If 1 means censored, set {zero}.")


def _required(codes: Codes, value: object, key: str) -> Bools:
    found = codes.named(value)
    if not found.any():
        raise codes.column.error(
            f"has no code {quoted(value)}. Its codes are {codes.described() or 'all missing'}. "
            f"Give one of them as {codes.column.options.setting(key)}."
        )
    return found


def _key(text: str) -> str:
    """One spelling for 1, 1.0 and 1,0, and for Dead and dead."""
    number = text.strip().replace("−", "-").replace(",", ".")
    return f"{float(number) + 0:.15g}" if NUMBER.fullmatch(number) else folded(text)
