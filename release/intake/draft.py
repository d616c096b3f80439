"""A commented request to start from. A column's role is filled in only when its name and its values agree on it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from audit.policy.declared import DAYS
from audit.tables.identifier_scan import name_words
from estimators.core.errors import InputError
from release.reading.documents import dump_value
from release.reading.options import ReadOptions
from release.reading.survey import Profile

BLANK = "FILL IN"
GUESS = "guessed: check it"
UNDATED = "# start:  # if time holds dates"
MOST_COVARIATES, MOST_LEVELS, MOST_CODES, MOST_MISSING = 10, 12, 6, 0.2
MOST_DESCRIBED = 500
NUMERIC = ("numbers", "whole numbers")
# The words in a column's name that suggest its role, the surest first.
ROLES = {
    "id": [r"\b(?:id|seqno|pid|patid|usubjid|subjid|identifier)\b", r"(?:id|\bno|\bnumber|\bmrn)$"],
    "time": [
        r"^(?:fu|follow ?up|surv|survival|e|os)? ?time\b|\bfollow ?up\b",
        r"\b(?:time|exit|stop|end|last)\b|^aval$",
        r"^(?:(?:fu|surv|survival|os) )?(?:days|weeks|months|years)$",
    ],
    "start": [r"\b(?:start|entry|enrol\w*|baseline|index|diagnosis|dx|randomi[sz]\w*)\b"],
    "event": [r"^(?:event|status|cnsr)$", r"\b(?:event|death|dead|died|rel|relapse|outcome|failure|cause)\b"],
}


def draft_request(
    file: str, rows: int, columns: Sequence[Profile], options: ReadOptions, given: Mapping[str, Any] | None = None
) -> str:
    """`given` holds the user's own answers, by key. They take the place of blanks and guesses."""
    given = given or {}
    lines = [
        f"# Fill in the lines marked {BLANK}, check the guesses, then run `poolgate check` on this file.",
        "#",
        f"# The table has {rows:,} rows. Its columns:",
        *(_described(column) for column in columns[:MOST_DESCRIBED]),
        "",
        _line("title", given.get("title"), "the study's name"),
        _line("purpose", given.get("purpose"), "what the recipient will do with the extract"),
        _line("requester", given.get("requester"), "who asks"),
        _line("recipient", given.get("recipient"), "who receives it"),
        _line("policy", "baseline", "a preset from `poolgate policy list`, or a file"),
        "cohort:",
        *("  " + line for line in _cohort(file, rows, columns, options, given)),
        "design:",
        "  " + _line("kind", "pooled", "pooled, ncc, case-cohort, two-phase, synthetic or summary"),
        "  " + _line("auto", True, "choose the controls, the pool size and the rounding"),
    ]
    return "\n".join(lines) + "\n"


def _cohort(
    file: str, rows: int, columns: Sequence[Profile], options: ReadOptions, given: Mapping[str, Any]
) -> list[str]:
    def find(role: str, candidates: Iterable[Profile]) -> Profile | None:
        return _named(role, given[role], columns) if role in given else _guess(role, candidates)

    def role(key: str, column: Profile | None, comment: str) -> str:
        return _line(key, column and column.name, f"{comment}; {GUESS}" if column and key not in given else comment)

    unique = [each for each in columns if each.distinct == rows and each.kind not in ("numbers", "dates")]
    person = find("id", unique) or next((each for each in unique if each is columns[0]), None)
    time = find("time", (each for each in columns if each.kind in (*NUMERIC, "dates") and each is not person))
    dated = time is not None and time.kind == "dates"
    start = find("start", (each for each in columns if dated and each.kind == "dates" and each is not time))
    event = find("event", (each for each in columns if 1 < each.distinct <= MOST_CODES and each is not time))
    unit = "days" if dated else next((unit for unit in DAYS if time and unit in name_words(time.name).split()), None)
    usable = [each for each in columns if each not in (person, time, start, event) and _is_usable(each, rows)]
    usable = usable[:MOST_COVARIATES]
    settings = options.model_dump(mode="json", exclude_none=True)
    lines = [
        _line("file", file, "relative to this file"),
        *(_line(key, value) for key, value in settings.items()),
        role("id", person, "one row per person; never released"),
        role("time", time, "the end of follow-up, as a number or a date"),
        role("start", start, "the date on which follow-up starts") if dated or start else UNDATED,
        _line("time_unit", given.get("time_unit", unit), "days, weeks, months or years"),
        "# entry:  # the time of entry, if people join late",
        role("event", event, "whether follow-up ended in the event"),
    ]
    if "event_value" in given:
        lines.append(_line("event_value", given["event_value"], "the code of the event"))
    elif event and name_words(event.name) == "cnsr":
        lines.append(_line("event_value", 0, "in ADaM, 0 is the event and the other codes are censored"))
    elif event and event.kind != "yes or no":
        lines.append(_line("event_value", None, f"which code is the event: {_counted(event)}"))
    else:
        lines.append("# event_value:  # needed unless the event is 0/1, yes/no or true/false")
    return [
        *lines,
        *_model(columns, usable, given.get("covariates"), has_outcome=bool(time and event)),
        "# reference: {COLUMN: LEVEL}  # default: the first level in sorted order",
        *([] if "missing" in settings else ["# missing: {COLUMN: [999]}  # codes that mean missing"]),
        "# where: age >= 18  # who is eligible",
        "# recode: {COLUMN: {OLD: NEW}}  # renames or merges levels",
        "# quasi_identifiers: []  # default: every covariate",
        "# sensitive: []",
    ]


def _model(
    columns: Sequence[Profile], usable: Sequence[Profile], asked: list[str] | None, has_outcome: bool
) -> list[str]:
    """While the outcome is unknown, covariates are only offered, since it may be among them."""
    names = asked or [each.name for each in usable]
    coded = [each.name for each in columns if each.name in names and _holds_codes(each)]
    if asked or (has_outcome and names):
        covariates = _line("covariates", names, "keep only those that the analysis needs")
    else:
        covariates = _line("covariates", None, f"a list, chosen perhaps from {dump_value(names)}")
    categorical = _line("categorical", coded, f"numbers that are codes; {GUESS}")
    return [covariates, categorical if has_outcome and coded else f"# {categorical}"]


def _holds_codes(column: Profile) -> bool:
    """Codes are single digits or run on by one. Values such as 50, 60 and 100 are a score."""
    if column.kind != "whole numbers" or not 0 < len(column.counts) <= MOST_CODES:
        return False
    values = [float(value) for value in column.counts]
    return sum(abs(value) > 9 for value in values) <= 1 or max(values) - min(values) < len(values)


def _counted(column: Profile) -> str:
    return ", ".join(f"{dump_value(code)} ({rows:,} rows)" for code, rows in column.counts.items())


def _guess(role: str, candidates: Iterable[Profile]) -> Profile | None:
    named = [(name_words(column.name), column) for column in candidates]
    for pattern in ROLES[role]:
        if found := [column for words, column in named if re.search(pattern, words)]:
            return found[0] if len(found) == 1 or role == "id" else None
    return None


def _named(role: str, name: str, columns: Sequence[Profile]) -> Profile:
    if found := [column for column in columns if column.name == name]:
        return found[0]
    raise InputError(f"--{role}: there is no column '{name}'. Run draft without that flag to see the columns.")


def _is_usable(column: Profile, rows: int) -> bool:
    modelled = column.kind in (*NUMERIC, "yes or no") or (
        column.kind == "categories" and column.distinct <= MOST_LEVELS
    )
    is_serial = column.kind == "whole numbers" and column.distinct == rows
    is_sound = column.distinct > 1 and column.missing <= MOST_MISSING * rows
    return modelled and is_sound and not is_serial and not column.identifier


def _described(column: Profile) -> str:
    warning = f"; LIKELY IDENTIFIER: {column.identifier}" if column.identifier else ""
    facts = f"{column.kind}, {column.distinct:,} distinct, {column.missing:,} missing"
    return f"#   {dump_value(column.name)}: {facts}{warning}"


def _line(key: str, value: Any, comment: str = "") -> str:
    if value is None:
        return f"{key + ':':<24}  # {BLANK}: {comment}"
    written = f"{key}: {dump_value(value)}"
    return f"{written:<24}  # {comment}" if comment else written
