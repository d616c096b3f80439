"""What each study varies. The defaults are the papers', where they state them."""

from dataclasses import dataclass

Numbers = tuple[float, ...]
PARTS = ("estimates", "power", "curves")


@dataclass(frozen=True)
class PoolingSettings:
    """Juwara et al. (2023), section 4.1. The paper gives no baseline hazard, which only sets the unit of time."""

    parts: tuple[str, ...] = PARTS
    replicates: int = 1000
    seed: int = 1
    people: int = 5000
    events: Numbers = (0.1, 0.3, 0.5)
    controls: tuple[int, ...] = (2, 5, 10)
    pool_sizes: tuple[int, ...] = (2, 4)
    coefficients: Numbers = (-1.5, 0.5)
    means: Numbers = (1.5, 2.8)
    sds: Numbers = (0.2, 0.6)
    correlation: float = -0.2
    baseline: float = 2.0
    shape: float = 1.0
    order: str = "time"
    synthetic: bool = True
    min_leaf: int = 5
    power_ratios: Numbers = (1.5, 1.3, 1.1, 1.0, 0.75)
    power_events: Numbers = (0.5, 0.3, 0.125, 0.075, 0.05)
    power_pool_sizes: tuple[int, ...] = (2, 4, 10)
    power_controls: int = 5
    level: float = 0.05
    curve_controls: int = 5
    noise: float = 0.5
    min_risk_set: int = 6
    until: float | None = None


@dataclass(frozen=True)
class LinkageSettings:
    """Marks-Anglin et al. (2024), Table 2. `alpha`, `delta` and `score_shift` replace every setting's own."""

    settings: tuple[int, ...] = (1, 2, 3, 4, 5)
    replicates: int = 500
    seed: int = 1
    people: int = 1000
    alpha: Numbers | None = None
    delta: Numbers | None = None
    score_shift: float | None = None
    shape: float = 6.0
    prevalence: Numbers = (0.5, 0.5)
    follow_up: float = 50.0
    score: Numbers = (8.0, 2.0)
    noise: float = 1.8
    threshold: float = 0.8
    tau: Numbers = (80.0, 120.0)
    imputations: int = 10
    ipw_weights: str = "equation-4"


DIFFERENCES = ("none", "baseline", "case-mix", "effect", "all")


@dataclass(frozen=True)
class NetworkSettings:
    """Sites that differ, which Juwara et al. (2023) leave open. `people` is the typical size of a site."""

    sites: tuple[int, ...] = (3, 10)
    differences: tuple[str, ...] = DIFFERENCES
    replicates: int = 1000
    seed: int = 1
    people: int = 1500
    effect: float = 0.5
    effect_sd: float = 0.2
    controls: int = 5
    pool_size: int = 4
