"""A study's protocol: the one file that the coordinator sends to every site, and what it puts into a site's request."""

import unicodedata
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from audit.policy.declared import Code, Name, Names, Settings, Text, TimeUnit, as_list
from audit.policy.design import AnyDesign, Design
from audit.policy.model import Format
from estimators.core.formula import formula_columns, rejoined
from release.reading.documents import dump_document, dump_value
from release.reading.header import folded
from release.site.storage import sha256

PROTOCOL = "protocol.yaml"
Levels = Annotated[tuple[Code, ...], Field(min_length=2, max_length=200)]


class Protocol(Settings):
    """What every site of a study must measure and code alike."""

    format: Format = Field(1, description="The version of this file format.")
    name: Name = Field(description="What the study is called.")
    version: Annotated[int, Field(ge=0)] | Name = Field(
        union_mode="left_to_right", description="Change it with any other change."
    )
    description: Text | None = Field(None, description="Words for the sites, such as who is eligible and the event.")
    time_unit: TimeUnit = Field(description="Every site's times are converted to this.")
    time_origin: Name | None = Field(None, description="What time counts from, in words.")
    covariates: Names = Field(min_length=1, max_length=200, description="The model, as in `cohort.covariates`.")
    levels: dict[Name, Levels] = Field(
        default_factory=dict,
        description="Each category's levels, the reference first, as `{sex: [female, male]}`. The rest are numbers.",
    )
    units: dict[Name, Name] = Field(default_factory=dict, description="Each number's unit, as `{age: years}`.")
    ranges: dict[Name, tuple[float, float]] = Field(
        default_factory=dict, description="Each number's least and greatest plausible value, as `{age: [18, 110]}`."
    )
    design: Design | None = Field(None, description="Keys that every site's design has, unless it sends a summary.")
    policy: Name | None = Field(None, description="A preset. A site may use any policy that is as strict.")

    @model_validator(mode="before")
    @classmethod
    def _in_one_spelling(cls, data: Any) -> Any:
        """A copy that was pasted from an e-mail, with other spaces, is still the same protocol."""
        return _respelt(data)

    @field_validator("covariates")
    @classmethod
    def _whole_formulas(cls, pieces: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(rejoined(pieces, ", "))

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        for problem in self._problems():
            raise ValueError(problem)
        return self

    def _problems(self) -> Iterator[str]:
        if not (columns := self.columns):
            yield "covariates names no column. List at least one"
        for key in "levels", "units", "ranges":
            for name in getattr(self, key):
                if name not in columns:
                    yield f"{key} names {name}, which is not among the covariates: {', '.join(columns)}"
                if key != "levels" and name in self.levels:
                    yield f"{name} has levels, so it is no number. Leave it out of {key}"
        for name, levels in self.levels.items():
            if len(set(map(folded, levels))) < len(levels):
                yield f"levels lists a level of {name} twice"
        for name, (least, most) in self.ranges.items():
            if least >= most:
                yield f"the range of {name} must rise, such as [18, 110]"
        if self.design is not None and self.design.merge:
            yield "leave out design.merge, and list the merged levels under levels"

    @property
    def columns(self) -> tuple[str, ...]:
        return formula_columns(self.covariates, [*self.levels, *self.units, *self.ranges])

    @property
    def label(self) -> str:
        return f"{self.name}, version {self.version}"

    @property
    def fixed_design(self) -> dict[str, Any]:
        return self.design.model_dump(mode="json", exclude_unset=True) if self.design else {}

    @property
    def file(self) -> bytes:
        """In one spelling, so that neither comments nor an editor's line endings change the hash."""
        stated = self.model_dump(mode="json") | {"design": self.fixed_design}
        return dump_document(_sorted({key: value for key, value in stated.items() if value not in (None, {})})).encode()

    @property
    def sha256(self) -> str:
        return sha256(self.file)

    def applied_to(self, request: dict[str, Any]) -> dict[str, Any]:
        """The request, as written, with all that the protocol supplies. Applying it again changes nothing."""
        applied = ({"policy": self.policy} if self.policy else {}) | request | {"protocol": self}
        if isinstance(cohort := request.get("cohort"), dict):
            applied["cohort"] = self._cohort(cohort)
        if isinstance(design := request.get("design", {}), dict) and (design or self.design):
            if design.get("kind") in (None, self.fixed_design.get("kind")):
                design = self.fixed_design | design
            # A private table's cells may not come from the data.
            if design.get("kind") == "private-table" and isinstance(levels := design.get("levels", {}), dict):
                design = design | {"levels": self.levels | levels}
            applied["design"] = design
        return applied

    def _cohort(self, own: dict[str, Any]) -> dict[str, Any]:
        supplied: dict[str, Any] = {"covariates": self.covariates, "time_unit": self.time_unit}
        supplied |= {"time_origin": self.time_origin} if self.time_origin else {}
        applied = supplied | own
        if isinstance(coded := as_list(own.get("categorical", ())), list | tuple):
            applied["categorical"] = [*coded, *(name for name in self.levels if name not in coded)]
        if own.get("time_unit", self.time_unit) != self.time_unit:
            applied |= {"time_unit": self.time_unit, "file_time_unit": own.get("file_time_unit") or own["time_unit"]}
        if self.units and isinstance(units := own.get("units", {}), dict):
            converted = own["multiply"] if isinstance(own.get("multiply"), dict) else {}
            applied["units"] = self.units | {
                name: unit
                for name, unit in units.items()
                if name not in self.units or (name not in converted and folded(str(unit)) != folded(self.units[name]))
            }
        return applied

    def mismatches(self, cohort: Mapping[str, Any], design: AnyDesign) -> Iterator[str]:
        """Where a request, with the protocol applied to it, still says otherwise."""
        if set(cohort["covariates"]) != set(self.covariates):
            yield self.expected("cohort.covariates", self.covariates, "Leave it out, and map names in cohort.columns")
        if self.time_origin and folded(cohort["time_origin"]) != folded(self.time_origin):
            yield self.expected("cohort.time_origin", self.time_origin, "Count time from that, and leave the key out")
        for name, unit in self.units.items():
            if cohort["units"][name] != unit:
                yield self.expected(f"cohort.units.{name}", unit, "Give the factor to that unit in cohort.multiply")
        for name, level in cohort["reference"].items():
            if name in self.levels and level != self.levels[name][0]:
                yield self.expected(f"cohort.reference.{name}", self.levels[name][0])
        numbers = [name for name in self.columns if name not in self.levels]
        for key, known in ("columns", self.columns), ("multiply", numbers):
            for name in set(cohort[key]) - set(known):
                yield self.expected(f"cohort.{key}", known, f"{name} is not among them")
        if design.merge:
            cure = "A site cannot merge them. Leave a rare one out with cohort.recode and null, or ask the coordinator"
            yield self.expected("design.merge", "its own levels", cure)
        own = design.model_dump(mode="json")
        for key, value in self.fixed_design.items() if design.kind != "summary" else ():
            if own.get(key) != value and key != "levels":
                yield self.expected(f"design.{key}", value)
        for name, levels in (self.fixed_design.get("levels", {}) | self.levels).items() if "levels" in own else ():
            if own["levels"].get(name) != list(levels):
                yield self.expected(f"design.levels.{name}", levels)

    def expected(self, key: str, value: Any, cure: str = "") -> str:
        return f"{key}: the protocol ({self.label}) expects {dump_value(value)}. {cure or 'Leave the key out'}"


def _respelt(value: Any) -> Any:
    if isinstance(value, dict):
        return {_respelt(key): _respelt(own) for key, own in value.items()}
    if isinstance(value, list | tuple):
        return [*map(_respelt, value)]
    return " ".join(unicodedata.normalize("NFC", value).split()) if isinstance(value, str) else value


def _sorted(value: Any) -> Any:
    return {key: _sorted(value[key]) for key in sorted(value)} if isinstance(value, dict) else value
