"""Covariates of many awkward shapes, each with the steps to which its sums are rounded."""

import numpy as np


def shapes(random, people):
    z, u = random.normal(size=(5, people)), random.random((4, people))
    age, sex, few = random.integers(50, 90, people), u[0] < 0.5, u[1] < 0.05
    height, weight = (170 + 9 * z[0]).round(), (75 + 12 * z[1] + 5 * z[0]).round()
    table = {
        "one decimal": ([z[0].round(1), z[1].round(1)], 0),
        "three decimals": ([z[0].round(3), z[1].round(3)], 0),
        "correlated": ([z[0].round(2), (0.95 * z[0] + 0.3 * z[1]).round(2), age], 0),
        "skewed, rounded sums": ([np.exp(z[0]), np.exp(0.7 * z[0] + 0.7 * z[1]), age], [0.1, 0.1, 0]),
        "five rounded sums": (z, 0.25),
        "heavy tails": ([(z[0] / z[1]).round(), sex], 0),
        "outliers": ([np.where(few, age * (3 + 27 * u[2]), age).round(), sex], 0),
        "outliers, rounded sums": ([np.where(few, age * (3 + 27 * u[2]), age), sex], [5, 0]),
        "outliers only jointly": ([z[0].round(1), (z[0] + 3 * few * z[1]).round(1)], 0),
        "rare flags": ([age, *(random.random((6, people)) < 0.01)], 0),
        "many flags": (random.random((14, people)) < 0.3, 0),
        "flags that mostly agree": ([sex, *(sex ^ (few & (random.random((8, people)) < 0.4)))], 0),
        "flags that cluster": (random.random((10, people)) < np.where(few, 0.5, 0.002), 0),
        "many levels": ([age, *(random.integers(0, 12, people) == np.arange(1, 12)[:, None])], 0),
        "a square": ([age, age**2, sex], 0),
        "a logarithm": ([np.log(age), sex], 0),
        "an interaction": ([age, sex, age * sex, (5 * z[0]).round()], 0),
        "a derived index": ([height, weight, (1e4 * weight / height**2).round(1)], 0),
        "mostly zero": ([np.where(u[2] < 0.8, 0, np.exp(z[0] + 3)).round(1), age], 0),
        "zero together": ([*(few * random.integers(1, 30, (3, people))), sex], 0),
        "a few with decimals": ([age + few * u[2].round(2), sex], 0),
        "a code for missing": ([np.where(u[2] < 0.1, -999, age), np.where(u[3] < 0.004, 99, age % 4)], 0),
        "days as years": ([random.integers(18000, 30000, people) / 365.25, sex], 0),
        "a wide minority": ((z[:3] * np.where(u[2] < 0.1, 30, 0.3)).round(), 0),
    }
    return {
        name: (np.column_stack(list(columns)).astype(float), np.zeros(len(columns)) + steps)
        for name, (columns, steps) in table.items()
    }


NAMES = list(shapes(np.random.default_rng(0), 2))


def unusual_cases(random, values, rows, size):
    """Case rows in which unusual people are over-represented, as they are among the ill."""
    distance = np.abs((values - values.mean(axis=0)) / (values.std(axis=0) + 1e-9)).max(axis=1)
    weight = np.clip(distance, 0.5, 4) ** 2
    return random.choice(len(values), (rows, size), replace=False, p=weight / weight.sum())
