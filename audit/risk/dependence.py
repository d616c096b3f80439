"""Which columns determine one another, alone or together, judged from their ranks."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import ndtri

from estimators.core.arrays import Floats

FEW_VALUES = 12
FEWEST_PEOPLE = 30
FEWEST_UNUSUAL = 6  # People without the commonest value. Fewer can be singled out by chance.
EXPLAINED = 0.9  # Of a number's variance. Two different measurements seldom reach it.
MENDED = 0.8  # Of the errors made by always guessing the commonest level.
MOST_CROSSED = 10
FOLDS = 3


def kindred(ranks: Mapping[str, Floats], wanted: Sequence[tuple[set[str], set[str]]]) -> list[set[str]]:
    """Sets of columns in which one follows from the rest, and which join the two sides of some `wanted` pair."""
    columns = {name: np.unique(values, return_inverse=True)[1].astype(float) for name, values in ranks.items()}
    found = []
    for target, values in columns.items():
        if len(values) < FEWEST_PEOPLE or len(values) - np.bincount(values.astype(int)).max() < FEWEST_UNUSUAL:
            continue
        others = [name for name in columns if name != target]
        singly = [{target, name} for name in others if _follows(values, [columns[name]])]
        found += singly
        others = [name for name in others if {target, name} not in singly]
        if len(others) > 1 and _follows(values, [columns[name] for name in others]):
            for name in [*others]:
                if _follows(values, [columns[other] for other in others if other != name]):
                    others.remove(name)
            found.append({target, *others})
    return [group for group in found if any(group & one and group & other for one, other in wanted)]


def _follows(target: Floats, columns: list[Floats]) -> bool:
    """Each person is predicted without their own value: by a smooth fit for formulas, and by a tree for cut points."""
    if not columns:
        return False
    is_level = target.max() < FEW_VALUES
    y = (target[:, None] == np.arange(target.max() + 1)) * 1.0 if is_level else _scores(target)[:, None]

    def explains(predicted: Floats) -> bool:
        if is_level:
            return bool(np.mean(predicted.argmax(axis=1) != target) <= (1 - MENDED) * (1 - y.mean(axis=0).max()))
        return bool(np.mean((predicted - y) ** 2) <= (1 - EXPLAINED) * y.var())

    from sklearn.tree import DecisionTreeRegressor

    basis, plain, fold = _basis(columns), np.column_stack(columns), np.arange(len(y)) % FOLDS
    smooth, cut = np.empty_like(y), np.empty_like(y)
    for held_out in (fold == number for number in range(FOLDS)):
        x = basis[~held_out]
        fitted = basis @ np.linalg.solve(x.T @ x + 1e-6 * np.eye(x.shape[1]), x.T @ y[~held_out])
        # A flag that is cut from a formula is parted from the rest along the smooth fit.
        x = np.hstack([plain, fitted]) if len(columns) > 1 else plain
        tree = DecisionTreeRegressor(max_leaf_nodes=64, random_state=0).fit(x[~held_out], y[~held_out])
        smooth[held_out], cut[held_out] = fitted[held_out], tree.predict(x[held_out]).reshape(-1, y.shape[1])
    return explains(smooth) or explains(cut)


def _scores(values: Floats) -> Floats:
    counts = np.bincount(values.astype(int))
    return np.asarray(ndtri((np.cumsum(counts) - counts / 2) / len(values))[values.astype(int)])


def _basis(columns: list[Floats]) -> Floats:
    scores, parts = [_scores(column) for column in columns], [np.ones((len(columns[0]), 1))]
    for column, score in zip(columns, scores, strict=True):
        few = column.max() < FEW_VALUES
        parts.append(column[:, None] == np.arange(1, column.max() + 1) if few else score[:, None] ** np.arange(1, 4))
    if len(columns) <= MOST_CROSSED and len(columns[0]) > 10 * len(columns) ** 2:
        parts += [(one * other)[:, None] for place, one in enumerate(scores) for other in scores[:place]]
    return np.hstack(parts)
