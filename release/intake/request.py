"""A request: who wants what of which cohort, under which policy."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic_core import PydanticKnownError

from audit.policy.declared import Code, Count, Name, Names, Positive, Settings, Share, Text, TimeUnit
from audit.policy.design import Design
from audit.policy.model import Format
from estimators.core.formula import rejoined
from release.intake.protocol import Protocol
from release.reading.documents import read_document
from release.reading.options import ReadOptions

WITH_INTERVALS = ("pooled", "ncc", "summary", "private-table")
CAN_FOLLOW = ("pooled", "ncc", "summary")


def _as_mapping(value: Any) -> Any:
    value = [value] if isinstance(value, str) else value
    is_names = isinstance(value, list | tuple) and all(isinstance(name, str) for name in value)
    return dict.fromkeys(value, ()) if is_names else value


Sensitive = Annotated[dict[Name, Names], BeforeValidator(_as_mapping)]


class LinkageColumns(Settings):
    """`cohort.time` is then the matched record's time of death, and is blank for no match."""

    score: Name = Field(description="The column with the chance that each match is true.")
    census: Name = Field(description="The column with the last time that each person was known to be alive.")
    end: Name = Field(description="The column with the time up to which records were searched.")
    threshold: Share = Field(description="A score at or above this is unequivocal.")
    use: Literal["complete-case", "censor"] = Field(
        "complete-case", description="People with no unequivocal match are left out, or censored at their census."
    )
    exposure: Name | None = Field(None, description="Match rates are by this column. Default: the first category.")


def _unless_supplied(*keys: str) -> ConfigDict:
    """A schema describes a request as it is written, which may leave these keys to its protocol."""

    def relax(schema: dict[str, Any]) -> None:
        schema["required"] = [key for key in schema["required"] if key not in keys]

    return ConfigDict(json_schema_extra=relax)


def _no_path(value: Any) -> Any:
    """`read_request` has put a file's contents in its place. Whoever else builds a request may not name files."""
    if isinstance(value, str):
        raise ValueError("give the protocol's own keys here, in place of its file's name")
    return value


class CohortFile(Settings, ReadOptions):
    model_config = _unless_supplied("covariates", "time_unit")

    dataset: Name | None = Field(None, description="A registered dataset, in place of `file` and `id`.")
    dataset_version: Count | None = Field(None, description="Which of its versions. Default: the newest.")
    file: Text = Field(
        default_factory=str,
        validate_default=True,
        description="One row for each person. Relative to the request's own file. Needed unless `dataset` is given.",
    )
    id: Name = Field(
        default_factory=str,
        validate_default=True,
        description="The column that names each person. Needed unless `dataset` is given.",
    )
    time: Name = Field(description="The end of follow-up: a number, or a date.")
    time_unit: TimeUnit = Field(description="The unit of every time. Under a protocol, they are converted to its unit.")
    file_time_unit: TimeUnit | None = Field(
        None, description="The unit of the file's own times, if they are to be converted to `time_unit`."
    )
    event: Name | None = Field(
        None, description="A column of 0/1, true/false or yes/no. Any other coding needs `event_value`."
    )
    covariates: Names = Field(
        min_length=1, description="Columns, or formulas: `log(dose)`, `sqrt(dose)`, `age^2`, `arm:sex`, `arm*sex`."
    )
    categorical: Names = Field((), description="Columns that are categories. Text columns need not be listed.")
    reference: dict[Name, Code] = Field(
        default_factory=dict,
        description="Reference levels, as in `{arm: placebo}`. Default: the first in sorted order.",
    )
    entry: Name | None = Field(
        None, description="Delayed entry, on the scale of `time`. A person is at risk on (entry, time]."
    )
    intervals: bool = Field(
        False, description="Several rows a person, each at risk on (entry, time], for covariates that change in time."
    )
    start: Name | None = Field(None, description="The date from which dates in `time` and `entry` are counted.")
    event_value: Code | None = Field(None, description="The code, or its label, that marks the event.")
    censor_value: Code | None = Field(
        None, description="The code that marks censoring, where there are competing events."
    )
    competing_risks: bool = Field(False, description="Codes other than the event's and censoring's compete with it.")
    partly_measured: bool = Field(False, description="Covariates were measured only on a case-cohort sample.")
    quasi_identifiers: Names | None = Field(
        None, description="What a recipient may know. Default: every covariate, and any stratum that leaves."
    )
    sensitive: Sensitive | None = Field(
        None, description="Columns, as in `[hiv]`, or their values, as in `{hiv: [positive]}`. `[]` declares none."
    )
    units: dict[Name, Name] = Field(
        default_factory=dict, description="Each column's unit, for the codebook. `analyze` combines only equal units."
    )
    time_origin: Name = Field(
        "the start of each person's follow-up", description="What time counts from, in words for the codebook."
    )
    linkage: LinkageColumns | None = Field(
        None, description="For deaths that come from record linkage, in place of `event`."
    )

    where: Text | None = Field(
        None, description="Who is eligible, such as `age >= 55 and sex == 'male'`. It leaves with the extract."
    )
    recode: dict[Name, dict[Code, Code | None]] = Field(
        default_factory=dict,
        description="New names for levels, as `{sex: {F: female, M: male}}`. `null` makes a level missing.",
    )
    columns: dict[Name, Name] = Field(
        default_factory=dict,
        description="The file's name for each of a protocol's columns, as `{sex: GENDER}`. Other keys then say `sex`.",
    )
    multiply: dict[Name, Positive] = Field(
        default_factory=dict, description="A factor that gives a protocol's unit, as `{weight: 0.45359237}`."
    )
    labels: dict[Name, Name] = Field(
        default_factory=dict, description="What the report calls a column or a derived term, as `{bmi: Body mass}`."
    )
    level_labels: dict[Name, dict[Code, Name]] = Field(
        default_factory=dict, description="What the report calls each level, as `{sex: {1: male, 2: female}}`."
    )

    @property
    def file_names(self) -> Mapping[str, str]:
        return self.columns

    @property
    def factors(self) -> Mapping[str, float]:
        return self.multiply

    @property
    def source(self) -> str:
        return self.file or f"the dataset {self.dataset}, version {self.dataset_version}"

    @field_validator("file", "id", mode="wrap")
    @classmethod
    def _given_unless_registered(cls, value: Any, check: Any, info: ValidationInfo) -> Any:
        if value == "" and not info.data.get("dataset"):
            raise PydanticKnownError("missing")
        return value if value == "" else check(value)

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.file and (self.dataset or self.dataset_version):
            raise ValueError("give a file or a dataset, and not both")
        return self

    @field_validator("covariates")
    @classmethod
    def _whole_formulas(cls, pieces: tuple[str, ...]) -> tuple[str, ...]:
        """YAML splits `[cut(age, 50, 65)]` at its commas."""
        return tuple(rejoined(pieces, ", "))

    @model_validator(mode="after")
    def _has_one_outcome(self) -> Self:
        if self.linkage is None and self.event is None:
            raise ValueError("give event, the column that says who had the event")
        if self.intervals and self.entry is None:
            raise ValueError("with intervals, give entry, the column with the time at which each row starts")
        if self.linkage is not None and (self.event or self.entry or self.start):
            raise ValueError(
                "with linkage, a match is the event and times count from 0: leave out event, entry and start"
            )
        return self


class OutsideExtract(Settings, ReadOptions):
    file: Text = Field(description="The extract, made elsewhere.")
    members: Text | None = Field(None, description="Who is in each row. Synthetic rows and a summary need none.")


class Request(Settings):
    """What is asked to leave the site."""

    model_config = _unless_supplied("policy", "design")

    format: Format = Field(1, description="The version of this file format.")
    title: Text = Field(description="A name for the study. It goes in the outgoing report.")
    purpose: Text = Field(description="What the data is for. It goes in the outgoing report.")
    requester: Name = Field(description="Who asks. It goes in the outgoing report.")
    recipient: Text = Field(description="Who is to receive the data. It goes in the outgoing report.")
    project: Name | None = Field(None, description="The registered project that it falls under.")
    protocol: Annotated[Protocol | None, BeforeValidator(_no_path, json_schema_input_type=str | Protocol | None)] = (
        Field(None, description="A study's protocol: its file, or its keys. What it fixes can be left out below.")
    )
    follows: Name | None = Field(
        None, description="An earlier release of this cohort. Only the time at risk that it did not cover then leaves."
    )
    policy: Text = Field(description="A preset's name, or a file.")
    cohort: CohortFile = Field(description="The people, and the model to fit to them.")
    design: Design = Field(description="The kind of extract, and its settings.")
    extract: OutsideExtract | None = Field(
        None, description="An extract made elsewhere, to audit in place of one built here."
    )

    @model_validator(mode="before")
    @classmethod
    def _samples_on_the_event(cls, data: Any) -> Any:
        """The default sampling model is the event alone, whose name only the cohort's section knows."""
        design, cohort = (data.get(key) if isinstance(data, dict) else None for key in ("design", "cohort"))
        if isinstance(design, dict) and design.get("kind") == "two-phase" and isinstance(cohort, dict):
            return data | {"design": {"sampling": cohort.get("event") or "1"} | design}
        return data

    @model_validator(mode="before")
    @classmethod
    def _takes_up_its_protocol(cls, data: Any) -> Any:
        try:
            return Protocol.model_validate(data["protocol"]).applied_to(data)
        except (KeyError, TypeError, ValidationError):  # There is none, or its own key will say what is wrong.
            return data

    @model_validator(mode="after")
    def _follows_its_protocol(self) -> Self:
        if self.protocol is None and (self.cohort.columns or self.cohort.multiply):
            raise ValueError("cohort.columns and cohort.multiply map a file to a protocol. Name one, or leave them out")
        for mismatch in self.protocol.mismatches(dict(self.cohort), self.design) if self.protocol else ():
            raise ValueError(mismatch)
        return self

    @model_validator(mode="after")
    def _table_needs_no_linkage(self) -> Self:
        if self.design.kind == "private-table" and self.cohort.linkage:
            raise ValueError("a private table is made from each person's time and event: leave out cohort.linkage")
        return self

    @model_validator(mode="after")
    def _extract_can_be_traced(self) -> Self:
        if (
            self.extract
            and self.extract.members is None
            and self.design.kind not in ("synthetic", "summary", "private-table")
        ):
            raise ValueError("give extract.members, the file that lists who is in each row")
        return self

    @model_validator(mode="after")
    def _design_suits_the_time_at_risk(self) -> Self:
        kind = "ncc with method: samuelsen" if getattr(self.design, "method", "") == "samuelsen" else self.design.kind
        if self.cohort.intervals and kind not in WITH_INTERVALS:
            raise ValueError(
                f"the design {kind} cannot use cohort.intervals. Use {' or '.join(WITH_INTERVALS)}, "
                "or a file with one row for each person"
            )
        if self.follows and kind not in CAN_FOLLOW:
            raise ValueError(f"the design {kind} cannot use follows. Use {' or '.join(CAN_FOLLOW)}")
        if self.follows and self.cohort.linkage:
            raise ValueError("follows cannot be used with cohort.linkage. Give each person's time and event instead")
        return self


def read_request(path: Path) -> Request:
    document = read_document(path)
    if isinstance(name := document.data.get("protocol"), str):
        protocol = read_document(beside(path.parent, name)).validate(Protocol)
        return document.validate(Request, document.data | {"protocol": protocol})
    return document.validate(Request)


def beside(folder: Path, name: str) -> Path:
    """A file that a request or policy names. Windows' separators are understood everywhere."""
    path = folder / Path(name).expanduser() if name.startswith("~/") else folder / name
    return folder / name.replace("\\", "/") if "\\" in name and not path.exists() else path
