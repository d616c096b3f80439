"""The policy model. A threshold is the smallest or largest value allowed; a rule left out is not applied."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from audit.policy.declared import Count, Name, Names, Positive, Settings, Share, Text
from audit.policy.design import Kinds

CROWD = 6
REQUIRED_FOR_POOLS = ("min_risk_set", "min_pool_size", "perturbation_days")
# No other rule protects a summary, so a policy that allows one has these unless it states its own.
FOR_SUMMARIES = {"min_cell": 5, "min_events_per_term": 10, "min_changed_people": 10}
Format = Annotated[Literal[1], BeforeValidator(lambda value: 1 if value == "1" else value)]


def _rule(wording: str) -> Any:
    return Field(None, description=wording)


class DayRange(Settings):
    min: Annotated[float, Field(ge=0)] = Field(description="The least shift, in days.")
    max: Annotated[float, Field(le=36525)] = Field(description="The greatest shift, in days.")

    @model_validator(mode="after")
    def _leaves_room(self) -> Self:
        if self.max <= self.min:
            raise ValueError("max must be above min, because a fixed shift can be undone")
        return self

    def __str__(self) -> str:
        return f"{self.min:g} to {self.max:g}"


# What builders and reports do even under a policy that does not ask for it.
UNLESS_STATED: dict[str, Any] = {
    "perturbation_days": DayRange(min=1, max=30),
    "risk_set_rounding": 5,
    "count_rounding": 10,
}


class Disclosure(Settings):
    """Each description is the rule in words; N stands for its threshold, and P for one that is a share from 0 to 1."""

    min_risk_set: Count | None = _rule("No time is released where fewer than N people are still followed.")
    min_pool_size: Count | None = _rule("Every row adds up at least N different people.")
    perturbation_days: DayRange | None = _rule("Every released time is N days late, by varying amounts.")
    risk_set_rounding: Count | None = _rule("Released risk sets are multiples of N.")
    min_cell: Count | None = _rule("Each level of a category has at least N people and N events.")
    count_rounding: Count | None = _rule("Counts in the outgoing report are multiples of N.")
    k_anonymity: Count | None = _rule("At least N people share each combination of quasi-identifiers.")
    l_diversity: Count | None = _rule("People who share quasi-identifiers have at least N sensitive values.")
    max_unpooled_share: Share | None = _rule("At most P of cases can be picked out of the sums.")
    max_reconstructed: Annotated[int, Field(ge=0)] | None = _rule(
        "At most N people can be solved for from this and earlier releases."
    )
    max_lone_share: Share | None = _rule("At most P of any group are shown alone by a sum, with rare values.")
    max_forced_share: Share | None = _rule("With earlier releases, at most P more of a flag or level is forced.")
    max_forced_sensitive_share: Share | None = _rule("The sums force a sensitive value of at most P of its holders.")
    max_dated_share: Share | None = _rule("Order and earlier copies put at most P of the times close to the truth.")
    max_uniform_share: Share | None = _rule("In at most P of case pools does everyone share a sensitive value.")
    max_copied_share: Share | None = _rule("At most P of synthetic rows copy a real person.")
    min_events_per_term: Count | None = _rule("A summary's model has at least N events for each term.")
    min_changed_people: Count | None = _rule("A summary differs from an earlier one by nobody, or by N people or more.")
    max_epsilon: Positive | None = _rule("The private tables of any one person cost at most ε = N in all.")


class Utility(Settings):
    max_shift: Positive | None = _rule("No estimate moves by more than N of the extract's standard errors.")
    max_se_ratio: Positive | None = _rule("No standard error is more than N times the site's own.")
    min_ci_overlap: Share | None = _rule("Each term's two 95% intervals overlap by at least P.")
    max_curve_error: Share | None = _rule("The extract's survival curve stays within N of the cohort's.")
    min_match_rate: Share | None = _rule("At least P of each exposure group was matched by linkage.")
    max_imputed_shift: Positive | None = _rule("No estimate is more than N standard errors from the imputed one.")


class Signoff(Settings):
    roles: Names = Field(max_length=8, description="A different person signs for each role.")

    @model_validator(mode="after")
    def _roles_differ(self) -> Self:
        if len({role.casefold() for role in self.roles}) < len(self.roles):
            raise ValueError("name each role once; for two signatures, use roles such as reviewer-1 and reviewer-2")
        return self


class Policy(Settings):
    """What may leave the site."""

    format: Format = Field(1, description="The version of this file format.")
    name: Name = Field(description="What the report calls this policy.")
    version: Annotated[int, Field(ge=0)] | Name = Field(
        union_mode="left_to_right", description="Shown beside the name."
    )
    description: Text | None = Field(None, description="Words for the report.")
    extends: Text | None = Field(None, description="A preset's name or a file, whose rules this one starts from.")
    based_on: Names = Field((), description="Filled in on resolving: the policies extended, and the site's floor.")
    source: Text | None = Field(None, description="The published thresholds that this policy is derived from.")
    house_rules: Names = Field((), description="The rules whose thresholds do not come from the source.")
    designs: Kinds = Field(description="The kinds of extract allowed.")
    disclosure: Disclosure = Field(
        Disclosure(), validate_default=True, description="Limits on what a recipient can learn about a person."
    )
    utility: Utility = Field(Utility(), description="Limits on how far the extract's answer is from the site's own.")
    signoff: Signoff | None = Field(
        None, description="Who must approve. Without it, the site's signature alone releases."
    )
    require_project: bool | None = Field(None, description="Refuse a request that names no registered project.")

    @field_validator("disclosure")
    @classmethod
    def _summaries_have_rules(cls, stated: Disclosure, info: ValidationInfo) -> Disclosure:
        needed = FOR_SUMMARIES if "summary" in info.data.get("designs", ()) else {}
        return stated.model_copy(update={rule: getattr(stated, rule) or limit for rule, limit in needed.items()})

    @model_validator(mode="after")
    def _pools_have_rules(self) -> Self:
        absent = [rule for rule in REQUIRED_FOR_POOLS if getattr(self.disclosure, rule) is None]
        if "pooled" in self.designs and absent:
            raise ValueError(f"a policy that allows pooled extracts must state {', '.join(absent)} under disclosure")
        return self

    @model_validator(mode="after")
    def _tables_have_a_budget(self) -> Self:
        if "private-table" in self.designs and self.disclosure.max_epsilon is None:
            raise ValueError("a policy that allows private tables must state max_epsilon under disclosure")
        return self

    @property
    def label(self) -> str:
        return f"{self.name}, version {self.version}"

    @property
    def roles(self) -> tuple[str, ...]:
        return self.signoff.roles if self.signoff else ()

    def in_effect(self, rule: str) -> Any:
        return getattr(self.disclosure, rule) or UNLESS_STATED[rule]

    @property
    def crowd(self) -> int:
        """Fewer people than this who share a record are a handful, and the record points to them."""
        return max(CROWD, self.disclosure.min_cell or 0)

    def limits(self) -> dict[str, Any]:
        """Every rule's threshold, or None where the policy leaves it out."""
        return dict(self.disclosure) | dict(self.utility)


def in_words(rule: str, limit: object) -> str:
    wording = str((Disclosure.model_fields | Utility.model_fields)[rule].description)
    shown = f"{limit:g}" if isinstance(limit, float) else str(limit)
    percent = f"{100 * limit:g}%" if isinstance(limit, float | int) else shown
    return re.sub(r"\b[NP]\b", lambda found: shown if found.group() == "N" else percent, wording)
