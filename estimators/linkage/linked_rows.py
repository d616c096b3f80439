"""A cohort whose deaths come from record linkage, and the weighted rows that each method makes of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.core.arrays import Bools, Floats, Ints
from estimators.core.errors import FitError, InputError
from estimators.linkage.imputation import ConditionalSurvival, RestrictedMean
from estimators.models.cox import fit_cox
from estimators.sampling.sampling_model import fit_sampling_model

METHODS = ("complete-case", "ipw", "censor", "mirm", "mics")
# The paper gives both: its equation 4 weights every match by its score, and its Table 1 only the equivocal ones.
IPW_WEIGHTS = ("equation-4", "table-1")
IMPUTATIONS = 50


@dataclass(frozen=True, eq=False)
class LinkedRecords:
    """`time` is the matched record's time of death, NaN for no match, and `score` the chance that the match is true.

    Everyone was alive at their `census`, and the search ran to their `end`. All three are on one scale, usually age.
    """

    time: Floats
    score: Floats
    census: Floats
    end: Floats
    x: Floats
    names: Sequence[str]
    row: Ints | None = None  # Each person's number in the table that they came from, for messages.

    def __post_init__(self) -> None:
        matched, score = self.matched, self.score
        faults = {
            "Each match needs a score from 0 to 1": matched & ~((score >= 0) & (score <= 1)),
            "A score above 0 needs a matched time": ~matched & (score > 0),
            "Each matched time must be above zero": matched & ~(np.isfinite(self.time) & (self.time > 0)),
            "Each census time must be zero or more": ~(np.isfinite(self.census) & (self.census >= 0)),
            "Each end of study must come after the census": ~(self.end > self.census),
            "Each covariate needs a value": ~np.isfinite(self.x).all(axis=1),
        }
        for rule, broken in faults.items():
            if broken.any():
                first = "" if self.row is None else f", the first being data row {self.row[broken][0]:,}"
                raise InputError(
                    f"{rule}. Rows where that fails: {np.count_nonzero(broken):,}{first}. Mend them, or leave them out."
                )

    @property
    def matched(self) -> Bools:
        return ~np.isnan(self.time)

    def unequivocal(self, threshold: float) -> Bools:
        if not 0 <= threshold <= 1:
            raise InputError(f"The threshold must lie from 0 to 1, not {threshold:g}.")
        return self.matched & (self.score >= threshold)

    def trust(self, threshold: float) -> Floats:
        """The weight of each matched time: 1 if unequivocal, else its score; 0 where there is none."""
        return np.where(self.unequivocal(threshold), 1.0, np.where(self.matched, self.score, 0.0))


@dataclass(frozen=True, eq=False)
class LinkedRows:
    """One data set to analyse. `person` is each row's place in the records: an equivocal match may have two rows."""

    person: Ints
    time: Floats
    event: Bools
    weights: Floats

    @property
    def cluster(self) -> Ints | None:
        """Weighted rows need the sandwich variance, with each person as one cluster."""
        return None if np.all(self.weights == 1) else self.person


def analysis_rows(
    records: LinkedRecords,
    method: str,
    threshold: float,
    rng: np.random.Generator,
    *,
    tau: float | None = None,
    imputations: int = IMPUTATIONS,
    ipw_weights: str = IPW_WEIGHTS[0],
) -> Iterator[LinkedRows]:
    """The data sets of Marks-Anglin et al. (2024), Table 1: one for each imputation, or else just one."""
    for what, given, known in (("method", method, METHODS), ("weights for ipw", ipw_weights, IPW_WEIGHTS)):
        if given not in known:
            raise InputError(f"The {what} must be one of {', '.join(known)}, not '{given}'.")
    trust, matched = records.trust(threshold), records.matched
    if not trust.any():
        raise FitError("Nobody is matched with a score above 0. Check the time and score columns.")
    if method == "complete-case":
        if not records.unequivocal(threshold).any():
            raise FitError(f"No match has a score of {threshold:g} or more. Lower the threshold.")
        yield _rows(records.time, matched, records.unequivocal(threshold).astype(float))
    elif method == "ipw":
        belief = trust if ipw_weights == "table-1" else np.where(matched, records.score, 0.0)
        yield _rows(records.time, matched, belief / _match_probability(records))
    elif method == "censor":
        # Someone censored at time zero was never at risk.
        weights = np.where(matched, trust, records.census > 0)
        yield _rows(np.where(matched, records.time, records.census), matched, weights)
    else:
        yield from _imputed(records, trust, _limit(records, tau) if method == "mirm" else None, imputations, rng)


def _rows(time: Floats, event: Bools, weights: Floats) -> LinkedRows:
    person = np.flatnonzero(weights > 0)
    return LinkedRows(person, time[person], event[person], weights[person])


def _match_probability(records: LinkedRecords) -> Floats:
    frame = pd.DataFrame(records.x).add_prefix("term")
    try:
        return fit_sampling_model(records.matched, frame, " + ".join(frame.columns) or "1").probability
    except FitError as error:
        raise FitError(
            "The chance of a match cannot be estimated: at some values of the covariates nobody is matched. "
            "Merge rare levels, or leave a covariate out."
        ) from error


def _limit(records: LinkedRecords, tau: float | None) -> float:
    if tau is not None and not tau > 0:
        raise InputError(f"tau must be above zero, not {tau:g}.")
    return float(np.nanmax(records.time)) if tau is None else tau


def _imputed(
    records: LinkedRecords, trust: Floats, tau: float | None, imputations: int, rng: np.random.Generator
) -> Iterator[LinkedRows]:
    if imputations < 2:
        raise InputError(f"Rubin's rules need at least 2 imputations, not {imputations}.")
    known, doubtful = _rows(records.time, records.matched, trust), np.flatnonzero(trust < 1)
    x, census, end = records.x[doubtful], records.census[doubtful], records.end[doubtful]
    model: ConditionalSurvival | RestrictedMean
    if tau is None:
        model = ConditionalSurvival.fit(known.time, records.x[known.person], records.names, known.weights)
    else:
        # Least squares cannot name a term that is constant or collinear among the matches; this can.
        fit_cox(known.time, known.event, records.x[known.person], records.names)
        model = RestrictedMean.of(known.time, records.x[known.person], known.weights, tau)
        end = np.clip(tau, census, end)
    person, weights = np.append(known.person, doubtful), np.append(known.weights, 1 - trust[doubtful])
    for _ in range(imputations):
        drawn = model.draw(x, census, rng)
        time, died = np.clip(drawn, census, end), (census < drawn) & (drawn < end)
        yield LinkedRows(person, np.append(known.time, time), np.append(known.event, died), weights)
