"""Linear relations among columns that hold for many people, such as "dose is 0" or "weight equals corrected weight"."""

from dataclasses import dataclass

import numpy as np

from estimators.core.arrays import Bools, Floats

EXACT = 1e-7  # Of a column's spread.
TRIALS = 120
MOST_FOUND = 30
SPARE = 3  # People in a trial beyond the number that could always be fitted.


@dataclass(frozen=True)
class Relations:
    """Each column of `weights` combines the terms into something that equals `level` for those who obey."""

    weights: Floats
    level: Floats

    def __len__(self) -> int:
        return len(self.level)

    @property
    def used(self) -> Bools:
        return np.asarray(self.weights.any(axis=1))

    def excess(self, x: Floats, people: Floats | float = 1.0) -> Floats:
        """How far each row of `x`, which adds up so many people, is from obeying."""
        return np.asarray(x[:, self.used] @ self.weights[self.used] - np.multiply.outer(people, self.level))

    def broken(self, x: Floats) -> Bools:
        return np.asarray((np.abs(self.excess(x)) > EXACT).any(axis=1))


def relations_of(x: Floats, spread: Floats) -> Relations:
    """All that these people obey: each column that the columns before it determine gives one."""
    mean = x.mean(axis=0)
    centred = (x - mean) / spread
    gram, weights, found = centred.T @ centred / len(x), np.eye(x.shape[1]), []
    for column in range(x.shape[1]):
        if gram[column, column] < 1e-12:
            found.append(column)
            continue
        slopes = gram[column] / gram[column, column] * (np.arange(x.shape[1]) > column)
        weights -= np.outer(weights[:, column], slopes)
        gram = gram - np.outer(gram[column], gram[column]) / gram[column, column]
    weights = np.where(np.abs(weights) < 1e-6, 0, weights)[:, found] / spread[:, None]
    return Relations(weights, mean @ weights)


def common_relations(x: Floats, spread: Floats, is_flag: Bools) -> list[Relations]:
    """Single relations among several columns that at least half obey, found from small groups that all obey."""
    people, width = x.shape
    if width < 2 or people <= width + SPARE:
        return []
    found: dict[bytes, tuple[float, Relations]] = {}
    # The people come in keyed order, so each run of them is a random group.
    starts = np.unique(np.linspace(0, people - width - SPARE, TRIALS).astype(int))
    for group in x, *(x[start : start + width + SPARE] for start in starts):
        each = relations_of(group, spread)
        for weights, level in zip(each.weights.T, each.level, strict=True):
            label = (np.round(np.append(weights * spread, level), 5) + 0.0).tobytes()
            if np.count_nonzero(weights) > 1 and label not in found:
                one = Relations(weights[:, None], np.array([level]))
                obeys = ~one.broken(x)
                obeying = float(obeys.mean())
                # Two columns that are mostly zero agree for that reason alone, as two common flags do by chance.
                idle = obeying < 0.5 or is_flag[one.used].all() or _mostly_alike(x[obeys][:, one.used])
                found[label] = obeying * (obeying > 0.995 or not idle), one
    ranked = sorted(found.values(), key=lambda pair: -pair[0])
    return [one for obeying, one in ranked[:MOST_FOUND] if obeying >= 0.5]


def _mostly_alike(x: Floats) -> bool:
    return bool(np.mean((x == np.median(x, axis=0)).all(axis=1)) > 0.5)
