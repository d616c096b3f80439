"""The designs that a request can declare. The audit holds an extract to its declaration, whoever built it."""

from typing import TYPE_CHECKING, Annotated, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from audit.policy.declared import Count, Fraction, Name, Names, Positive, Settings, Text, as_list

Few = Annotated[int, Field(ge=1, le=1000)]
Edges = Annotated[tuple[float, ...], Field(min_length=2)]
CaseCohortMethod = Literal["weighted", "prentice", "self-prentice", "lin-ying", "borgan-i", "borgan-ii"]


class Coarsening(Settings):
    """What is done to each person's values before anything is built. In a pooled design `round` acts on the sums."""

    round: dict[Name, Positive] = Field(default_factory=dict)
    band: dict[Name, Positive | Edges] = Field(default_factory=dict)
    top_code: dict[Name, float] = Field(default_factory=dict)
    bottom_code: dict[Name, float] = Field(default_factory=dict)
    merge: dict[Name, dict[Name, Names]] = Field(default_factory=dict)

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


class Pooled(Coarsening):
    kind: Literal["pooled"]
    controls: Few = 5
    pool_size: Few = 4
    match: Names = ()
    within: Names = ()
    order: Literal["time", "random"] = "time"

    @property
    def matched_on(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.match + self.within))

    @property
    def shown_columns(self) -> tuple[str, ...]:
        return self.within


class RowLevel(Coarsening):
    """`follow_up` cuts everyone's follow-up at that time, which may be earlier than the policy needs."""

    follow_up: Positive | None = None


class NestedCaseControl(RowLevel):
    kind: Literal["ncc"]
    controls: Few = 5
    match: Names = ()
    method: Literal["conditional", "samuelsen"] = "conditional"

    @property
    def matched_on(self) -> tuple[str, ...]:
        return self.match

    @property
    def shown_columns(self) -> tuple[str, ...]:
        return self.match if self.method == "samuelsen" else ()


class CaseCohort(RowLevel):
    kind: Literal["case-cohort"]
    fraction: Fraction | None = None
    size: Count | None = None
    subcohort: Name | None = None
    strata: Names = ()
    method: CaseCohortMethod = "weighted"
    model: Literal["cox", "fine-gray"] = "cox"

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
    kind: Literal["two-phase"]
    sampling: Text
    fraction: Fraction | None = None
    size: Count | None = None
    case_fraction: Fraction = 1.0

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        if self.fraction is not None and self.size is not None:
            raise ValueError("give fraction or size, not both")
        return self


class Synthetic(RowLevel):
    kind: Literal["synthetic"]
    min_leaf: Annotated[int, Field(ge=5, le=10**6)] = 10


AnyDesign = Pooled | NestedCaseControl | CaseCohort | TwoPhase | Synthetic
Design = Annotated[AnyDesign, Field(discriminator="kind")]
KINDS: tuple[str, ...] = tuple(get_args(one.model_fields["kind"].annotation)[0] for one in get_args(AnyDesign))
if TYPE_CHECKING:
    Kind = str
else:
    Kind = Literal[KINDS]
Kinds = Annotated[tuple[Kind, ...], BeforeValidator(as_list)]
