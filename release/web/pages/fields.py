"""The request form's fields, and the key of the request that each one fills."""

from dataclasses import dataclass
from typing import Literal, get_args

from audit.policy.declared import TimeUnit
from audit.policy.design import CaseCohortMethod
from release.web.pages import adjustments

Control = Literal["text", "area", "number", "choice", "flag", "column", "columns"]


@dataclass(frozen=True)
class Field:
    """A design's fields are named after its kind, such as `ncc.controls`, since designs share some keys."""

    name: str
    label: str
    control: Control = "text"
    hint: str = ""
    choices: tuple[str, ...] = ()
    default: str = ""
    required: bool = False


@dataclass(frozen=True)
class DesignChoice:
    label: str
    summary: str
    fields: tuple[Field, ...]


ABOUT = (
    Field("title", "Title", hint="The study's name.", required=True),
    Field("recipient", "Recipient", hint="Who receives the extract.", required=True),
    Field("purpose", "Purpose", "area", "What they will do with it. Reviewers read this first.", required=True),
)
OUTCOME = (
    Field("cohort.id", "Person", "column", "One row for each. It never leaves.", required=True),
    Field("cohort.time", "End of follow-up", "column", "A number, or a date.", required=True),
    Field("cohort.time_unit", "Unit of time", "choice", "Also for dates.", get_args(TimeUnit), required=True),
    Field("cohort.event", "Event", "column", "Whether follow-up ended in it.", required=True),
    Field("cohort.event_value", "Code of the event", hint="Not for 0/1, yes/no or true/false."),
    Field("cohort.censor_value", "Code of censoring", hint="Only with competing risks."),
    Field("cohort.entry", "Delayed entry", "column", "If people join late."),
    Field("cohort.start", "Start date", "column", "If follow-up ends on a date."),
    Field("cohort.competing_risks", "Other codes are competing events", "flag"),
    Field("cohort.intervals", "Several rows a person, for values that change in time", "flag"),
)
ELIGIBLE = (
    Field("cohort.where", "Who is eligible", hint="Such as age >= 55 and sex == 'male'. The recipient sees it."),
    Field("cohort.time_origin", "Time counts from", hint="In words, for the codebook. Such as diagnosis."),
    Field("follows", "Follows release", hint="An earlier release's id, to send only the time at risk since then."),
)
LINKAGE = (
    Field("cohort.linkage.score", "Match score", "column", "The chance that each match is true."),
    Field("cohort.linkage.census", "Last known alive", "column", "A time, for everyone."),
    Field("cohort.linkage.end", "Records searched to", "column", "A time, for everyone."),
    Field("cohort.linkage.threshold", "Unequivocal from", "number", "A score, such as 0.9."),
    Field("cohort.linkage.use", "Unmatched people", "choice", "Left out, or censored.", ("complete-case", "censor")),
    Field("cohort.linkage.exposure", "Match rates by", "column", "A categorical column."),
)
NONE_SENSITIVE = Field("none_sensitive", "No column is sensitive", "flag")
PARTLY_MEASURED = Field("cohort.partly_measured", "Covariates were measured on an existing subcohort only", "flag")
# These are the ticks in the table of columns.
USES = (
    Field("cohort.covariates", "Covariate", "columns"),
    Field("cohort.categorical", "Categorical", "columns"),
    Field("cohort.quasi_identifiers", "Quasi-identifier", "columns"),
    Field("cohort.sensitive", "Sensitive", "columns"),
)
READING = (
    Field("cohort.sheet", "Sheet", hint="By name, or by number from 1."),
    Field("cohort.header_row", "Header row", "number", "The line that names the columns."),
    Field("cohort.encoding", "Encoding", hint="Such as utf-8 or cp1251."),
    Field("cohort.delimiter", "Delimiter", "choice", "Between fields.", ("comma", "semicolon", "tab", "pipe", "space")),
    Field("cohort.decimal", "Decimal mark", "choice", "As in 1.5 or 1,5.", ("point", "comma")),
    Field("cohort.thousands", "Thousands mark", "choice", "As in 1,500.", ("comma", "point", "space", "apostrophe")),
    Field("cohort.date_order", "Date order", "choice", "How to read 01/02/2024.", ("dmy", "mdy", "ymd")),
    Field(
        "cohort.numeric_dates",
        "Dates as numbers",
        "choice",
        "The unit of dates counted from an epoch.",
        ("seconds", "milliseconds", "microseconds", "nanoseconds", "none"),
    ),
    Field("cohort.bounds", "Bounds", "choice", "Keep <0.5 as its limit, or as half of it.", ("limit", "half")),
)


def _match(kind: str) -> Field:
    return Field(f"{kind}.match", "Match on", "columns", "Controls share these with their case.")


def _method(kind: str, *methods: str) -> Field:
    return Field(f"{kind}.method", "Estimator", "choice", "How it is refitted.", methods, methods[0])


def _cut(kind: str) -> Field:
    return Field(f"{kind}.follow_up", "Cut follow-up at", "number", "In the cohort's unit of time.")


def _share(kind: str) -> tuple[Field, Field]:
    return (
        Field(f"{kind}.fraction", "Fraction sampled", "number", "From 0 to 1, such as 0.2."),
        Field(f"{kind}.size", "Or people sampled", "number", "In place of a fraction."),
    )


DESIGNS = {
    "pooled": DesignChoice(
        "Pooled",
        "Each row holds the sums for a pool of people.",
        (
            Field(
                "pooled.auto",
                "Choose for me",
                "flag",
                "Tries controls, pool sizes and rounding, and takes the most informative design that meets every "
                "rule. What you fill in is kept.",
                default="true",
            ),
            Field("pooled.controls", "Controls", "number", "For each case. If empty: chosen, or 5."),
            Field("pooled.pool_size", "Pool size", "number", "People in each row. If empty: chosen, or 4."),
            Field("pooled.order", "Pool in order of", "choice", "Which sets go together.", ("time", "random"), "time"),
            _match("pooled"),
            Field("pooled.within", "Pool within", "columns", "The levels of an effect modifier."),
        ),
    ),
    "ncc": DesignChoice(
        "Nested case-control",
        "Individual rows, for each case and its matched controls.",
        (
            Field("ncc.controls", "Controls", "number", "For each case.", default="5"),
            _method("ncc", "conditional", "samuelsen"),
            _cut("ncc"),
            _match("ncc"),
        ),
    ),
    "case-cohort": DesignChoice(
        "Case-cohort",
        "Individual rows, for the cases and a random subcohort.",
        (
            *_share("case-cohort"),
            Field("case-cohort.subcohort", "Or existing subcohort", "column", "The column that marks it."),
            _method("case-cohort", *get_args(CaseCohortMethod)),
            Field(
                "case-cohort.model", "Model", "choice", "Fine-Gray needs competing risks.", ("cox", "fine-gray"), "cox"
            ),
            _cut("case-cohort"),
            Field("case-cohort.strata", "Strata", "columns", "Sample within these."),
        ),
    ),
    "two-phase": DesignChoice(
        "Two-phase",
        "Individual rows, for a weighted sample with measured exposures.",
        (
            Field("two-phase.sampling", "Sampling model", hint="Such as event*stage, or 1.", required=True),
            *_share("two-phase"),
            Field("two-phase.case_fraction", "Fraction of cases", "number", "Sampled, from 0 to 1.", default="1"),
            _cut("two-phase"),
        ),
    ),
    "synthetic": DesignChoice(
        "Synthetic",
        "Invented rows, from a model fitted to the cohort.",
        (
            Field("synthetic.min_leaf", "Smallest leaf", "number", "People in each, 5 or more.", default="10"),
            _cut("synthetic"),
        ),
    ),
    "summary": DesignChoice("Summary", "No rows: only the site's own hazard ratios.", ()),
    "private-table": DesignChoice(
        "Private table",
        "Noisy counts, with a formal guarantee. Give each covariate a band or its levels, under Changes to columns.",
        (
            Field("private-table.epsilon", "Privacy loss, ε", "number", "Less means more noise.", default="1"),
            _cut("private-table"),
            Field("private-table.periods", "Periods", "number", "Equal parts of follow-up.", default="3"),
            Field("private-table.expected_people", "People expected", "number", "Roughly, to forecast precision."),
            Field("private-table.expected_events", "Events expected", "number", "Roughly."),
        ),
    ),
}
COMMON = (*ABOUT, *OUTCOME, *ELIGIBLE, *LINKAGE, *USES, PARTLY_MEASURED, *READING)
LABELS = {
    **{field.name: field.label for field in COMMON},
    **{field.name: field.label for design in DESIGNS.values() for field in design.fields},
    adjustments.ADJUSTMENTS: "Changes to columns",
    "cohort.linkage": "Deaths from record linkage",
    "design.kind": "Design",
    "policy": "Policy",
    "extract": "Extract made elsewhere",
    "more": "Further settings",
}
# The answers that the form carries unseen while the file cannot be read.
KEPT = {*LABELS, *adjustments.PARTS, NONE_SENSITIVE.name, "terms"} - {"extract", "more", *(one.name for one in READING)}


def place_of(key: str, kind: str = "") -> tuple[str, str] | None:
    """The control that sets a key of a request, and its label. `kind` is the design that is chosen."""
    if key in adjustments.KINDS:
        return adjustments.ADJUSTMENTS, adjustments.KINDS[key].label
    names = (key, *(key.replace("design.", f"{one}.", 1) for one in (kind, *DESIGNS)))
    return next(((name, LABELS[name]) for name in names if name in LABELS), None)


def label_of(key: str) -> str:
    """The form's words for a key of a request, or for an entry of one, else the key itself as words."""
    section, name, *entry = *key.split(".", 2), ""
    if place := place_of(key):
        return place[1]
    if place := place_of(f"{section}.{name}"):
        return f"{place[1]}, {entry[0]}"
    spelt = ": ".join(key.split(".")[1:] or [key]).replace("_", " ")
    return "Cohort file" if key == "cohort.file" else spelt[:1].upper() + spelt[1:]
