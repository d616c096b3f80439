"""A few trials of every design, then many of the most promising, until one passes reliably."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from audit.policy.model import Policy
from estimators.core.errors import InputError
from release.custody.coverage import followed_by
from release.custody.past import Past
from release.intake.cohort import read_cohort
from release.intake.plan import make_plan
from release.intake.policies import load_policy, policy_in_force
from release.intake.precedents import people_of
from release.intake.request import Request
from release.intake.stewarded import as_stewarded, read_stewarded
from release.site.home import Home
from release.site.keyed import Key
from release.tuning.candidates import ROUNDINGS, as_pooled, candidates
from release.tuning.replicates import run_replicates
from release.tuning.trials import Trials
from release.tuning.verdicts import RELIABLE, WORTH_ASKING, Tried, recommend

FIRST_TRIALS = 4
AT_A_TIME = 3
WHATEVER_THE_DESIGN = ("min_cell", "identifiers", "min_match_rate", "max_imputed_shift")
STOPPED = "No other design was tried, since none can mend the rule that binds."
SOME_RISK = 0.005


@dataclass(frozen=True)
class Search:
    pool_sizes: tuple[int, ...]
    controls: tuple[int, ...]
    synthetic: bool
    trials: int
    seed: int
    workers: int | None
    scheduler: str | None


@dataclass(frozen=True)
class Tuning:
    policy: Policy
    designs: list[Tried]
    recommended: Tried | None
    notes: list[str]


def tune(request: Request, folder: Path, home: Home | None, search: Search, step: Callable[[str], None]) -> Tuning:
    """With no home there is no floor and no history, and any key serves to put the people in order."""
    step("Reading the cohort")
    if home is None:
        policy, key = load_policy(request.policy, folder), Key(b"no site")
        notes = ["There is no site here, so no floor policy and no earlier release was counted."]
    else:
        (policy, notes), key = policy_in_force(request.policy, folder, home.floor_policy), home.key
    pooled = request.model_copy(update={"design": as_pooled(request.design), "extract": None})
    pooled = as_stewarded(pooled, home) if home else pooled
    if home is None:
        intake = read_cohort(pooled, folder, key)
    else:
        intake = read_stewarded(pooled, folder, home, followed_by(pooled, folder, home))
    earlier = Past.of(home, people_of(intake, request.cohort.time_unit), intake.follows).releases if home else ()
    if earlier:
        notes.append("These people were released before. Only `poolgate check` counts that exactly, on the keyed draw.")
    synthetic = search.synthetic or request.design.kind == "synthetic"
    if synthetic and (request.cohort.intervals or request.follows):
        raise InputError("A synthetic design cannot use cohort.intervals or follows. Leave out --synthetic.")
    found = candidates(
        intake.cohort, make_plan(pooled, policy, intake), policy, search.pool_sizes, search.controls, synthetic
    )
    designs = [Tried(one, make_plan(pooled.model_copy(update={"design": one.design}), policy, intake)) for one in found]
    task = Trials(intake.cohort, intake.tokens, policy, earlier, search.seed)

    first, exact = min(FIRST_TRIALS, search.trials), [one for one in designs if one.candidate.rounding not in ROUNDINGS]
    _run(task, exact[:1], first, search, step)
    if exact and any(exact[0].failures[rule] == first for rule in WHATEVER_THE_DESIGN):
        return Tuning(policy, exact[:1], None, [*notes, *intake.notes, STOPPED])
    _run(task, exact[1:], first, search, step)
    # Rounding costs accuracy and lowers only this risk, so it is tried where there is some to lower.
    risky = {
        one.pool_size for one in exact if "max_unpooled_share" in one.failures or (one.typical("risk") or 0) > SOME_RISK
    }
    designs = [one for one in designs if one.trials or one.pool_size in risky]
    _run(task, [one for one in designs if not one.trials], first, search, step)
    promising = sorted((one for one in designs if one.chance >= WORTH_ASKING), key=Tried.preference)
    for start in range(0, len(promising), AT_A_TIME):
        _run(task, promising[start : start + AT_A_TIME], search.trials, search, step)
        if (best := recommend(designs, search.trials)) and best.chance >= RELIABLE:
            break
    return Tuning(policy, designs, recommend(designs, search.trials), [*notes, *intake.notes])


def _run(task: Trials, designs: Sequence[Tried], trials: int, search: Search, step: Callable[[str], None]) -> None:
    """Designs that differ only in their controls go to one worker, which un-pools their case rows once."""
    alike = [list(group) for _, group in groupby(designs, lambda one: (one.pool_size, one.candidate.rounding))]
    jobs = [(number, group) for group in alike for number in range(len(group[0].trials), trials)]
    done = iter(range(1, len(jobs) + 1))

    def count() -> None:
        if (finished := next(done)) * 5 // len(jobs) > (finished - 1) * 5 // len(jobs):
            step(f"Trying {len(designs)} designs on {trials} draws: {finished / len(jobs):.0%}")

    items = [(number, tuple(one.plan for one in group)) for number, group in jobs]
    results = (
        run_replicates(task, items, scheduler=search.scheduler, workers=search.workers, on_done=count) if jobs else []
    )
    for (_, group), outcomes in zip(jobs, results, strict=True):
        for one, outcome in zip(group, outcomes, strict=True):
            one.trials.append(outcome)
