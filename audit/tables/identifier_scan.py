"""A scan for direct identifiers, by a column's name and by what it holds. No reason quotes a value."""

import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from audit.tables.digit_dates import count_from_an_epoch, layouts
from audit.tables.personal_names import GIVEN_NAMES, SURNAMES

PERSON = "patient|pat|pt|person|subject|participant|child|mother|father|parent|spouse|kin|contact|member|donor"
RECORD = f"{PERSON}|record|rec|hospital|hosp|chart|case|nhs|chi|insurance|medicare|medicaid|national|personal|tax"
RECORD += "|passport|licen[cs]e|account|accession|social security|health card|policy|citizen|registry|specimen"
# Each pattern is matched against the words of a name, in lower case, with one space between them.
BY_NAME = {
    "people's names": rf"^(?:(?:{PERSON})s? ?)?(?:(?:first|last|full|given|family|middle|maiden|sur|fore|nick|[fl]) ?)?"
    rf"names?(?: \d)?$|\b(?:(?:first|last|given|family|maiden|sur|fore) ?names?|(?:doctor|physician|surgeon|gp) ?name"
    r"|initials|vorname|nachname|prenom|apellidos?|cognome|achternaam)\b|^nom$",
    "record numbers": r"\b(?:mrn|ssn|nino|bsn|cpr ?(?:nr|no|number)|personnummer|pesel|medical record)\b"
    rf"|\b(?!hospital ?id|hosp ?id|registry ?id)(?:{RECORD}) ?(?:id|identifier|number|num|no|nr)$|^(?:id|identifier)$",
    "e-mail addresses": r"^(?:\w+ )?e ?mail(?: ?addr(?:ess)?)?(?: \d)?$",
    "phone numbers": r"^(?:\w+ )?(?:(?:tele|cell|mobile) ?)?(?:phone|telefon|fax)(?: ?(?:number|num|no|nr|\d))?$"
    r"|^(?:tel|mobile)(?: ?(?:number|num|no|nr))?$",
    "dates of birth or death": r"\b(?:dob|(?:birth|death) ?(?:date|dt)|birthday|date ?(?:of ?)?(?:birth|death)"
    r"|geburtsdatum)\b",
    "postcodes": r"\b(?:post(?:al)? ?code|zip ?(?:code|5)|plz|eircode)$|^(?:\w+ )?zip$",
    "addresses": r"^(?:(?:\w+ )?address(?: line)?(?: ?\d)?|street(?: name)?)$",
}
MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?:r?uary|ch|il|e|y|ust|t|t?ember|ober)?\.?"
DAY, MONTH_NUMBER, YEAR = r"(?:0?[1-9]|[12]\d|3[01])", r"(?:0?[1-9]|1[0-2])", r"(?:18|19|20)\d\d"
# One cell that holds any of these is enough.
ANYWHERE = {
    "e-mail addresses": r"[\pL\d._%+-]+@[\pL\d-]+(?:\.[\pL\d-]+)*\.\pL{2,}",
    "full dates": rf"(?i)(?:^|[^\d.]){YEAR}[-/.]{MONTH_NUMBER}[-/.]{DAY}(?:\D|$)"
    rf"|(?:^|[^\d.]){DAY}[-/.]{DAY}[-/.]{YEAR}(?:\D|$)|\b{DAY}(?:st|nd|rd|th)?[- /]?{MONTH}[- /,]*(?:{YEAR}|\d\d)\b"
    rf"|\b{MONTH} {DAY}(?:st|nd|rd|th)?,? {YEAR}\b",
    "record numbers": r"\b\d{3}-\d\d-\d{4}\b|(?i:\b(?:mrn|nhs|ssn)[ :#-]*\d{4,})",
    "phone numbers": r"(?:^|\s)\+\d(?:[ ().-]{0,2}\d){8,14}(?:$|[\s,;])|\(\d{2,5}\) ?\d{3,4}[ .-]?\d{3,4}\b"
    r"|\b\d{3}[ .-]\d{3}[ .-]\d{4}\b|(?:^|\s)0\d{1,4}[ /-]\d{3,4}[ -]?\d{3,4}\b|\b0\d(?:[ .]\d\d){4}\b",
    "postcodes": r"\b[A-PR-UWYZ][A-HK-Y]?\d[A-Z\d]? \d[ABD-HJLNP-UW-Z]{2}\b|\b[A-CEGHJ-NPRSTVXY]\d[A-Z] \d[A-Z]\d\b",
    "addresses": r"\b\d{1,5}\w? (?:\p{Lu}\pL+ ){1,3}(?:Street|St|Road|Rd|Avenue|Ave|Lane|Drive|Boulevard|Blvd)\b",
    "people's names": r"\b(?:Mr|Mrs|Ms|Miss|Dr)\.? \p{Lu}\p{Ll}+",
}
# Codes of other things can have these shapes, so most of a column's many values must.
MOSTLY = {
    "full dates": rf"{YEAR}(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])|\d\d?[-/.]\d\d?[-/.]\d\d",
    "calendar months": rf"(?i){YEAR}(?:[-/]|-?m){MONTH_NUMBER}|{MONTH_NUMBER}[-/]{YEAR}|{MONTH}[-/ ,]*{YEAR}",
    "postcodes": r"\d{5}-\d{4}|[1-9]\d{3} ?[A-Z]{2}|(?i:[A-PR-UWYZ][A-HK-Y]?\d[A-Z\d]? ?\d[ABD-HJLNP-UW-Z]{2})",
    "phone numbers": r"0[1-9]\d{8,9}",
}
SERIAL_NUMBER = r"[A-Za-z]{1,5}[-_/ ]?\d[\d/-]{3,}[A-Za-z]?|0\d{4,}|\d{6}[-+]\d{4}|[0-9a-fA-F-]{16,}"
NAME_SHAPE = r"\pL[\pL'’.-]*(?:,? \pL[\pL'’.-]*){0,3}"
GIVEN, FAMILY = ("|".join(sorted(names)) for names in (GIVEN_NAMES, SURNAMES))
FULL_NAME = rf"(?i)\b(?:(?:{GIVEN})(?: \pL\.?)? (?:{FAMILY})|(?:{FAMILY}), (?:{GIVEN}))\b"
CAPITALISED = r"\p{Lu}[\pL'’-]+,? (?:\pL{1,3}\.? ){0,2}\p{Lu}[\pL'’-]+(?: \p{Lu}[\pL'’-]+)?"
NAMED_AFTER = r"(?i)\b(?:hospital|clinic|cent(?:re|er)|county|st|saint|disease|syndrome|university|institute)\b"
# Long numbers that are spread evenly can be told from record numbers only by what they are called.
QUANTITY = r"\b(?:loads?|copies|counts?|costs?|income|salary|wages?|charges?|price|amount|spend\w*|expend\w*|reads"
QUANTITY += (
    r"|cells|cfu|platelets?|plt|titre|titer|concentration|level|dose|volume|area|intensity|position|bp|per|iu|ml)\b"
)
LABEL = r"\b(?:id|no|nr|num|number|code|key|ref|serial)\b"
DATED = r"\b(?:date|datum|fecha)\b|(?:date|dt|dtm)$"
SERIALS, FIVE_FIGURES = "serial or record numbers", "five-figure postcodes"
FEW_VALUES, FEW_CODES, FEWEST_NAMES, FEWEST_FOR_A_SHAPE = 5, 12, 4, 50


def scan_column(name: str, values: Any, *, labels: bool = False) -> str | None:
    """Why a column looks like a direct identifier, in words that follow its name; None if it does not.

    A column of `labels`, such as pseudonyms or set numbers, may be called `id` and may hold serial numbers.
    """
    column = values if isinstance(values, pd.Series) else pd.Series(values)
    column = column.dropna()
    words = name_words(name)
    for kind, pattern in BY_NAME.items():
        if re.search(pattern, words) and not (labels and kind == "record numbers") and _could_hold(column, kind):
            return f"is named like a column of {kind}"
    found = _content(column) if len(column) else None
    if found == SERIALS and re.search(QUANTITY, words) and not re.search(LABEL, words) and _numbers(column) is not None:
        return None
    if found is None and re.search(DATED, words) and _are_day_counts(_numbers(column)):
        found = "full dates"
    if found is None or (labels and found in (SERIALS, FIVE_FIGURES)):
        return None
    return f"holds what look like {found}"


def name_words(name: str) -> str:
    bare = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return " ".join(re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).lower()))


def _could_hold(column: "pd.Series[Any]", kind: str) -> bool:
    """An answer about a phone, a count of children or a length of telomeres identifies nobody, whatever its name."""
    distinct = pd.Series(column.unique()).astype(str).str.strip().str.lower()
    distinct = distinct[distinct != ""]
    if distinct.empty:
        return True
    if distinct.isin(["0", "1", "0.0", "1.0", "yes", "no", "y", "n", "true", "false", "unknown"]).all():
        return False
    if not distinct.str.fullmatch(r"-?\d{1,2}(?:\.\d+)?").all():
        return True
    return kind == "record numbers" and len(distinct) > min(FEW_CODES, len(column) / 2)


def _content(column: "pd.Series[Any]") -> str | None:
    if pd.api.types.is_datetime64_any_dtype(column):
        return "full dates"
    if pd.api.types.is_numeric_dtype(column):
        return _in_numbers(column.to_numpy(np.float64))
    distinct = pc.unique(pc.utf8_trim_whitespace(pa.array(pd.Series(column.unique()).astype(str), pa.string())))
    distinct = distinct.filter(pc.not_equal(distinct, ""))
    is_number = pc.match_substring_regex(distinct, r"^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?$")
    text = distinct.filter(pc.invert(is_number))
    if not len(text):
        return _in_numbers(np.asarray(distinct.cast(pa.float64())), len(column))
    for kind, pattern in ANYWHERE.items():
        if pc.any(pc.match_substring_regex(text, pattern)).as_py():
            return kind
    if _are_names(text, len(column)):
        return "people's names"
    if len(distinct) < FEW_VALUES:
        return None
    if _share(distinct, r"\d{1,17}") == 1 and (dates := _as_dates(np.asarray(distinct.cast(pa.float64())))):
        return dates
    for kind, pattern in MOSTLY.items():
        if _share(distinct, pattern) >= 0.8:
            return kind
    if _is_personal(len(distinct), len(column)) and _share(distinct, SERIAL_NUMBER) >= 0.8:
        return SERIALS
    # Five figures with some leading zeros are ZIP codes; a quantity has no leading zero.
    return FIVE_FIGURES if len(distinct) > 20 and _share(distinct, r"\d{5}") == 1 else None


def _in_numbers(values: Any, rows: int | None = None) -> str | None:
    """Measurements vary in length, are often round, or thin out to each side; serial numbers do none of these."""
    if not len(values) or np.abs(values).max() < 1e3 or (values != np.floor(values)).any():
        return None
    distinct = np.unique(values)
    if len(distinct) < FEW_VALUES:
        return None
    if (dates := _as_dates(distinct)) or distinct[0] < 1e6:
        return dates
    same_length = np.mean(np.floor(np.log10(distinct)) == np.floor(np.log10(distinct[-1]))) >= 0.85
    is_serial = same_length and np.mean(distinct % 10 == 0) < 0.5 and _is_personal(len(distinct), rows or len(values))
    return SERIALS if is_serial and not _is_bell_shaped(distinct) else None


def _as_dates(distinct: Any) -> str | None:
    if layout := next(layouts(distinct), None):
        return "full dates" if set(layout.fields) & set("DJ") else "calendar months"
    return "full dates" if count_from_an_epoch(distinct) else None


def _is_bell_shaped(distinct: Any) -> bool:
    """Whether the values, or their logs, lie along normal quantiles, and far closer than along even ones.

    Moments in seconds from an epoch can too, but they have ten digits or more.
    """
    if len(distinct) < FEWEST_FOR_A_SHAPE or distinct[-1] >= 1e9 or distinct.std() < 0.02 * distinct.mean():
        return False
    even = (np.arange(len(distinct)) + 0.5) / len(distinct)
    normal = even**0.14 - (1 - even) ** 0.14  # Tukey's approximation, up to scale

    def misfit(quantiles: Any) -> float:
        return min(1 - float(np.corrcoef(scale, quantiles)[0, 1]) for scale in (distinct, np.log(distinct)))

    return misfit(normal) < min(0.015, misfit(even) / 2)


def _numbers(column: "pd.Series[Any]") -> Any:
    """The distinct values, if all are numbers without a leading zero."""
    text = pd.Series(column.unique()).astype(str).str.strip()
    text = text[text != ""]
    return text.astype(float).to_numpy() if text.str.fullmatch(r"-?(?:0|[1-9]\d*)(?:\.\d+)?(?:e\+\d+)?").all() else None


def _are_day_counts(distinct: Any) -> bool:
    """Days since 1900, 1960 or 1970, or a finer count, and neither years nor a few months of follow-up."""
    return distinct is not None and len(distinct) > FEW_CODES and bool(np.median(np.abs(distinct)) > 5000)


def _is_personal(distinct: int, rows: int) -> bool:
    """A control can be drawn several times, so a person's number need not be unique."""
    return distinct >= 10 and distinct >= 0.5 * rows


def _share(distinct: pa.Array, pattern: str) -> float:
    return float(np.mean(np.asarray(pc.match_substring_regex(distinct, f"^(?:{pattern})$"))))


def _are_names(distinct: pa.Array, rows: int) -> bool:
    """One well-known full name, many well-known parts of names, or capitalised pairs that differ from row to row."""
    people = distinct.filter(pc.invert(pc.match_substring_regex(distinct, NAMED_AFTER)))
    people = people.filter(pc.match_substring_regex(people, r"^\D*\pL{2}"))
    if pc.any(pc.match_substring_regex(people, FULL_NAME)).as_py():
        return True
    if len(people) < FEWEST_NAMES:
        return False
    people = people.filter(pc.match_substring_regex(people, f"^(?:{NAME_SHAPE})$"))
    if len(people) < 0.8 * len(distinct):
        return False
    bare = pc.replace_substring_regex(pc.utf8_normalize(people, "NFKD"), r"\pM", "")
    known = pc.sum(pc.match_substring_regex(bare, rf"(?i)\b(?:{GIVEN}|{FAMILY})\b")).as_py()
    is_varied = len(people) >= 30 and _is_personal(len(people), rows)
    return bool(known >= max(FEWEST_NAMES, 0.25 * len(people)) or (is_varied and _share(people, CAPITALISED) >= 0.8))
