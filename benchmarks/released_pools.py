"""Bias, coverage and the curve's error of pools as a release builds them, with its noise and its rounded risk sets."""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from release import check_request

TRUTH = {"exposed": 0.5, "age": 0.03}
PEOPLE = 5000
REQUEST = {
    **dict.fromkeys(["title", "purpose", "requester", "recipient"], "Simulation"),
    "policy": "policy.yaml",
    "cohort": {"file": "cohort.csv", "id": "id", "time": "time", "time_unit": "days", "event": "event"}
    | {"covariates": list(TRUTH)},
    "design": {"kind": "pooled", "controls": 5, "pool_size": 4},
}
BUILT_AS_BASELINE = {"min_risk_set": 6, "min_pool_size": 4, "perturbation_days": {"min": 1, "max": 30}}


def cohort(seed: int) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    exposed, age = rng.integers(0, 2, PEOPLE), rng.integers(40, 80, PEOPLE)
    onset = rng.exponential(20_000 / np.exp(TRUTH["exposed"] * exposed + TRUTH["age"] * (age - 60)))
    end = rng.uniform(100, 3000, PEOPLE)
    outcome = {"time": np.ceil(np.minimum(onset, end)), "event": (onset <= end) * 1}
    return pd.DataFrame({"id": rng.permutation(PEOPLE), "exposed": exposed, "age": age, **outcome})


def utility(folder: Path, seed: int) -> Any:
    cohort(seed).to_csv(folder / "cohort.csv", index=False)
    shutil.rmtree(folder / "home" / "sketches", ignore_errors=True)  # Or each check is compared with all before it.
    return check_request(folder / "request.yaml", home=folder / "home").to_dict()["utility"]


def main(replicates: int = 300) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, command = Path(name), Path(sys.executable).with_name("poolgate")
        policy = {"name": "any", "version": 1, "designs": ["pooled"], "disclosure": BUILT_AS_BASELINE}
        (folder / "policy.yaml").write_text(json.dumps(policy))
        (folder / "request.yaml").write_text(json.dumps(REQUEST))
        subprocess.run([command, "init", "--site", "Simulation", "--home", folder / "home"], check=True)
        found = [utility(folder, seed) for seed in range(replicates)]
    for term, true in TRUTH.items():
        coef, se = np.array([[one["terms"][term]["extract"][key] for key in ("coef", "se")] for one in found]).T
        bias, error = coef.mean() / true - 1, coef.std() / true / np.sqrt(replicates)
        print(f"{term}: bias {bias:+.1%} (± {error:.1%}), coverage {np.mean(np.abs(coef - true) <= 1.96 * se):.1%}")
    errors = [one["curve_error"] for one in found]
    print(f"curve's largest gap: mean {np.mean(errors):.4f}, 95th percentile {np.quantile(errors, 0.95):.4f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
