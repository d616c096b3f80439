"""The simulated census of Marks-Anglin et al. (2024), and the true value of each estimand."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from estimators.core.arrays import Floats
from estimators.core.errors import InputError
from estimators.linkage.methods import LinkedRecords
from release.studies.running import root
from release.studies.scenarios import LinkageSettings, Numbers

# The paper's Table 2: α for the lifetime, δ for the log odds of a match, and how far z moves the score's Beta.
TABLE_2: dict[int, tuple[Numbers, Numbers, float]] = {
    1: ((4.4, -0.2, 0.0), (-1.0, 0.0, 2.0), 0.0),
    2: ((4.4, -0.2, 0.0), (-1.0, 2.0, 0.0), 0.0),
    3: ((4.5, -0.2, -0.2), (-1.0, 0.0, 2.0), 0.0),
    4: ((4.5, -0.2, -0.2), (-1.0, 1.0, 1.0), 0.0),
    5: ((4.5, -0.2, -0.2), (-1.0, 1.0, 1.0), 1.0),
}
LARGEST_LOG_NOISE = 20  # A score near zero would otherwise overflow.


@dataclass(frozen=True)
class Setting:
    study: LinkageSettings
    number: int
    alpha: Numbers
    delta: Numbers
    score_shift: float

    @classmethod
    def of(cls, study: LinkageSettings, number: int) -> "Setting":
        alpha, delta, shift = TABLE_2[number]
        shift = shift if study.score_shift is None else study.score_shift
        if not -study.score[1] < shift < study.score[0]:
            raise InputError(
                f"In setting {number}, a score shift of {shift:g} leaves no Beta distribution. Change --score."
            )
        return cls(study, number, study.alpha or alpha, study.delta or delta, shift)

    def draw(self, rng: np.random.Generator) -> tuple[LinkedRecords, Floats]:
        """The records as linkage leaves them, and everyone's true lifetime."""
        study, count = self.study, self.study.people
        x = (rng.random((count, 2)) < study.prevalence).astype(float)
        life = np.exp(self.alpha[0] + x @ self.alpha[1:]) * rng.weibull(study.shape, count)
        census = rng.uniform(0, life)
        end = census + study.follow_up
        # The paper prints exp(δ'x), which passes 1 in every setting.
        matched = (rng.random(count) < expit(self.delta[0] + x @ self.delta[1:])) & (life < end)
        shift = self.score_shift * x[:, 1]
        score = rng.beta(study.score[0] - shift, study.score[1] + shift)
        log_sd = np.log(study.noise) / np.maximum(score, 1e-9)
        error = rng.normal(0, np.exp(np.minimum(log_sd, LARGEST_LOG_NOISE))) * (score < study.threshold)
        found = np.where(life + error > 0, life + error, life - error)  # No record shows a death before birth.
        time, score = np.where(matched, [found, score], np.nan)
        return LinkedRecords(time, score, census, end, x, ("x", "z")), life

    def truths(self) -> dict[str, float]:
        shape, share = self.study.shape, self.study.prevalence[1]
        scale = np.exp(self.alpha[0] + np.add.outer([0, self.alpha[1]], [0, self.alpha[2]]))

        def median(x: int) -> float:
            return root(lambda time: np.exp(-((time / scale[x]) ** shape)) @ [1 - share, share], 0.5)

        return {
            "log_hazard_ratio": -shape * self.alpha[1],
            "log_time_ratio": self.alpha[1],
            **{f"median_x{x}": median(x) for x in (0, 1)},
            **{f"median_x{x}_z{z}": scale[x, z] * np.log(2) ** (1 / shape) for x in (0, 1) for z in (0, 1)},
            "median_difference": median(1) - median(0),
        }
