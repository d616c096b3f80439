"""The designs that a request can declare. The audit holds an extract to its declaration, whoever built it."""

import math
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, cast, get_args

from pydantic import BeforeValidator, Field, model_validator

from audit.policy.declared import Count, Fraction, Name, Names, Positive, Settings, Text, as_list

Few = Annotated[int, Field(ge=1, le=1000)]
Edges = Annotated[tuple[float, ...], Field(min_length=2)]
Level = Annotated[Name, BeforeValidator(lambda value: str(value).lower() if isinstance(value, bool) else value)]
MOST_ROWS, MOST_PERIODS = 10_000, 50  # Of a private table.
CaseCohortMethod = Literal["weighted", "prentice", "self-prentice", "lin-ying", "borgan-i", "borgan-ii"]


class Coarsening(Settings):
    """What is done to each person's values before anything is built. In a pooled design `round` acts on the sums."""

    round: dict[Name, Positive] = Field(
        default_factory=dict,
        description="A step for each column, as in `{age: 5}`. In a pooled design, for a term's sums.",
    )
    band: dict[Name, Positive | Edges] = Field(
        default_factory=dict, description="A width, or edges, for each column. A band becomes its midpoint."
    )
    top_code: dict[Name, float] = Field(
        default_factory=dict, description="For each column, a value that replaces any above it."
    )
    bottom_code: dict[Name, float] = Field(
        default_factory=dict, description="For each column, a value that replaces any below it."
    )
    merge: dict[Name, dict[Name, Names]] = Field(
        default_factory=dict,
        description="Levels to join, as in `{stage: {late: [3, 4]}}`, in the site's own model too.",
    )

    @model_validator(mode="after")
    def _edges_rise(self) -> Self:
        for column, edges in self.band.items():
            if isinstance(edges, tuple) and list(edges) != sorted(set(edges)):
                raise ValueError(f"the band edges of {column} must rise, such as [0, 40, 60, 100]")
        return self

    @property
    def matched_on(self) -> tuple[str, ...]:
        """Columns that a case shares with its controls."""
        return ()

    @property
    def shown_columns(self) -> tuple[str, ...]:
        """Columns that the design releases beside the model's own."""
        return ()

    @property
    def sample(self) -> dict[str, Any]:
        """The settings that decide who is drawn."""
        return self.model_dump(exclude={*Coarsening.model_fields, "method", "model", "auto"})


class Pooled(Coarsening):
    kind: Literal["pooled"] = Field(description="Each row is a sum over several people.")
    controls: Few = Field(5, description="Controls drawn for each case.")
    pool_size: Few = Field(4, description="Matched sets merged into each pool.")
    match: Names = Field((), description="Columns that a case shares with its controls. Their own terms drop out.")
    within: Names = Field(
        (), description="Columns to pool within, for an effect modifier. They are matched on, and released."
    )
    order: Literal["time", "random"] = Field("time", description="Pool neighbours in time, or at random.")
    auto: bool = Field(
        False,
        description="Choose the controls, pool size and rounding that are left out here: the most informative design "
        "that meets every rule.",
    )

    @property
    def matched_on(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.match + self.within))

    @property
    def shown_columns(self) -> tuple[str, ...]:
        return self.within


class RowLevel(Coarsening):
    """`follow_up` cuts everyone's follow-up at that time, which may be earlier than the policy needs."""

    follow_up: Positive | None = Field(None, description="Cut everyone's follow-up at this time.")


class NestedCaseControl(RowLevel):
    kind: Literal["ncc"] = Field(description="Each row is a member of a matched set.")
    controls: Few = Field(5, description="Controls drawn for each case.")
    match: Names = Field((), description="Columns that a case shares with its controls. Their own terms drop out.")
    method: Literal["conditional", "samuelsen"] = Field(
        "conditional", description="Refit by conditional logistic regression, or with Samuelsen's weights."
    )

    @property
    def matched_on(self) -> tuple[str, ...]:
        return self.match

    @property
    def shown_columns(self) -> tuple[str, ...]:
        return self.match if self.method == "samuelsen" else ()


class CaseCohort(RowLevel):
    kind: Literal["case-cohort"] = Field(description="Each row is a case or a member of the subcohort.")
    fraction: Fraction | None = Field(None, description="The subcohort's share of the cohort.")
    size: Count | None = Field(None, description="The subcohort's size, in place of `fraction`.")
    subcohort: Name | None = Field(None, description="The column that marks an existing subcohort.")
    strata: Names = Field((), description="Columns within whose levels the subcohort is drawn.")
    method: CaseCohortMethod = Field("weighted", description="The estimator.")
    model: Literal["cox", "fine-gray"] = Field("cox", description="`fine-gray` implies `cohort.competing_risks`.")

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if sum(value is not None for value in (self.fraction, self.size, self.subcohort)) > 1:
            raise ValueError("give only one of fraction, size and subcohort")
        if self.model == "fine-gray" and self.method != "weighted":
            raise ValueError("the fine-gray model needs method: weighted")
        if self.strata and self.method in ("prentice", "self-prentice", "lin-ying"):
            raise ValueError(
                f"{self.method} is for a simple subcohort; with strata use weighted, borgan-i or borgan-ii"
            )
        return self

    @property
    def shown_columns(self) -> tuple[str, ...]:
        return self.strata


class TwoPhase(RowLevel):
    kind: Literal["two-phase"] = Field(description="Each row is a person whose covariates were measured.")
    sampling: Text = Field(
        description="The sampling model, such as `died*stage`. A request that omits it gets the event."
    )
    fraction: Fraction | None = Field(None, description="To draw the sample here: the share of each cell's non-cases.")
    size: Count | None = Field(None, description="The number of each cell's non-cases, in place of `fraction`.")
    case_fraction: Fraction = Field(1.0, description="The share of cases drawn.")

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        if self.fraction is not None and self.size is not None:
            raise ValueError("give fraction or size, not both")
        return self


class Synthetic(RowLevel):
    kind: Literal["synthetic"] = Field(description="Each row is invented.")
    min_leaf: Annotated[int, Field(ge=5, le=10**6)] = Field(10, description="The fewest people in a leaf of a tree.")


class Summary(Coarsening):
    kind: Literal["summary"] = Field(description="No rows: only the site's own coefficients and their covariance.")

    @model_validator(mode="after")
    def _has_nothing_to_coarsen(self) -> Self:
        if given := [key for key in Coarsening.model_fields if key != "merge" and getattr(self, key)]:
            raise ValueError(f"a summary holds nobody's values, so leave out {given[0]}")
        return self


class PrivateTable(Coarsening):
    """Every cell and period is declared here. None comes from the data."""

    kind: Literal["private-table"] = Field(description="Noisy events and time at risk, for each cell and period.")
    epsilon: Annotated[float, Field(ge=0.01, le=1000)] = Field(
        description="The privacy loss, ε, for one person added or removed. Less means more noise."
    )
    follow_up: Positive = Field(description="Cut everyone's follow-up at this time.")
    levels: dict[Name, Annotated[tuple[Level, ...], Field(min_length=2, max_length=1000)]] = Field(
        default_factory=dict,
        description="The levels of each covariate that `band` gives no edges for. The first is the reference, and the "
        "last also takes any value that is not listed.",
    )
    periods: Annotated[int, Field(ge=1, le=MOST_PERIODS)] | tuple[Positive, ...] = Field(
        3, description="How many equal periods follow-up has, or the times between them. Each has its own hazard."
    )
    expected_people: Count | None = Field(None, description="A rough size of the cohort, to forecast precision from.")
    expected_events: Count | None = Field(None, description="A rough number of events. Default: a tenth of the people.")

    @model_validator(mode="after")
    def _cells_are_declared(self) -> Self:
        if other := [key for key in Coarsening.model_fields if key != "band" and getattr(self, key)]:
            raise ValueError(f"a private table has only band and levels: leave out {other[0]}")
        for name, edges in self.band.items():
            if not isinstance(edges, tuple):
                raise ValueError(f"give {name} edges, such as [50, 60, 70]: a width would take its range from the data")
            if name in self.levels:
                raise ValueError(f"give {name} edges or levels, and not both")
        for name, levels in self.levels.items():
            if len({_spelling(level) for level in levels}) < len(levels):
                raise ValueError(f"{name} has a level twice")
        edges = self.period_edges
        if list(edges) != sorted(set(edges)) or len(edges) > MOST_PERIODS + 1:
            raise ValueError(f"periods must rise and lie before follow_up, and be {MOST_PERIODS} at most")
        if (rows := self.cells * (len(edges) - 1)) > MOST_ROWS:
            raise ValueError(f"these cells and periods make {rows:,} rows, and the most is {MOST_ROWS:,}: use fewer")
        if self.expected_events and self.expected_events > (self.expected_people or 0):
            raise ValueError("give expected_people too, and no fewer than expected_events")
        return self

    @property
    def columns(self) -> tuple[str, ...]:
        """Sorted, so that the order of the request's keys does not make another table."""
        return tuple(sorted([*self.band, *self.levels]))

    def edges_of(self, name: str) -> tuple[float, ...]:
        return cast(tuple[float, ...], self.band[name])

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(self.edges_of(one)) - 1 if one in self.band else len(self.levels[one]) for one in self.columns)

    @property
    def cells(self) -> int:
        return math.prod(self.shape)

    @property
    def period_edges(self) -> tuple[float, ...]:
        if isinstance(self.periods, tuple):
            return (0.0, *self.periods, self.follow_up)
        inner = (float(f"{self.follow_up * place / self.periods:.12g}") for place in range(1, self.periods))
        return (0.0, *inner, self.follow_up)


def _spelling(level: str) -> float | str:
    try:
        return float(level)
    except ValueError:
        return level


AnyDesign = Pooled | NestedCaseControl | CaseCohort | TwoPhase | Synthetic | Summary | PrivateTable
Design = Annotated[AnyDesign, Field(discriminator="kind")]
KINDS: tuple[str, ...] = tuple(get_args(one.model_fields["kind"].annotation)[0] for one in get_args(AnyDesign))
if TYPE_CHECKING:
    Kind = str
else:
    Kind = Literal[KINDS]
Kinds = Annotated[tuple[Kind, ...], BeforeValidator(as_list)]
