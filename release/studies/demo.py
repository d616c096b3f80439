"""A simulated lung screening trial, with a request to release it and a throwaway site."""

from pathlib import Path

import numpy as np
import pandas as pd

from release.reading.csv_out import to_csv_bytes
from release.site.home import Home
from release.site.storage import write_file

PEOPLE = 53_000
SEED = 2011
# Known to all, so that the demo's verdict is the same every time. A real site's secret is random.
SECRET = b"poolgate demo: not a secret"
REQUEST = """\
# Edit this, then run from this folder: poolgate check request.yaml --home home
title: Lung cancer deaths in a simulated screening trial
purpose: Estimate the effect of CT screening, adjusted for age, sex and smoking
requester: analyst
recipient: Coordinating centre
policy: baseline
cohort:
  file: cohort.csv
  id: id
  time: days
  time_unit: days
  time_origin: randomisation
  event: died
  covariates: [arm, sex, age, pack_years]
  reference: {arm: radiography}
  units: {age: years}
design:
  kind: pooled
  controls: 5
  pool_size: 4
"""


def screening_trial(people: int = PEOPLE, seed: int = SEED) -> pd.DataFrame:
    """About 2% die of lung cancer in six and a half years. CT screening lowers the hazard by a fifth."""
    rng = np.random.default_rng(seed)
    screened, male = rng.random(people) < 0.5, rng.random(people) < 0.59
    age = np.floor(rng.triangular(55, 55, 75, people))
    pack_years = np.minimum(np.round(30 + rng.gamma(1.6, 15, people)), 150)
    log_ratio = np.log(0.8) * screened + 0.2 * male + 0.075 * (age - 61) + 0.012 * (pack_years - 54)
    death = 365.25 * (rng.exponential(size=people) / (0.00105 * np.exp(log_ratio))) ** (1 / 1.5)
    lost = np.minimum(rng.uniform(5.7, 7.4, people), rng.exponential(90, people)) * 365.25
    return pd.DataFrame(
        {
            "id": np.arange(100_001, 100_001 + people),
            "arm": np.where(screened, "CT", "radiography"),
            "sex": np.where(male, "male", "female"),
            "age": age.astype(int),
            "pack_years": pack_years.astype(int),
            "days": np.ceil(np.minimum(death, lost)).astype(int),
            "died": (death <= lost).astype(int),
        }
    )


def set_up(folder: Path) -> tuple[Home, Path]:
    """Write the cohort and the request, and make the site."""
    write_file(folder / "cohort.csv", to_csv_bytes(screening_trial()))
    write_file(folder / "request.yaml", REQUEST.encode())
    return Home.create(folder / "home", "Demonstration Hospital", secret=SECRET), folder / "request.yaml"
