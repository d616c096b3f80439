"""Prints the figures in docs/explanation/risk.md: python -m tests.audit.risk.figures"""

import numpy as np

from audit.risk.reconstruction import reconstructed
from tests import cohorts
from tests.audit.risk import test_known_cohorts as known
from tests.audit.risk.designs import entries, pooled_rows
from tests.audit.risk.shapes import NAMES
from tests.audit.risk.test_approximation import SIZES, counted_share, trial

ASSAYS = ["age", "sex", "kappa", "lambda"]


def accuracy():
    trials = [trial(name, *size, seed) for name in NAMES for size in SIZES for seed in range(5)]
    exact, share, upper = np.array([(exact, found.share, found.upper) for exact, found in trials]).T
    print(f"{len(trials)} cohorts, of which {np.sum(exact > known.LIMIT)} are over the limit")
    print(f"estimate - exact: {np.quantile(share - exact, [0, 0.05, 0.5, 0.95, 1]).round(3)} (0, 5, 50, 95, 100%)")
    print(f"upper - exact: least {np.min(upper - exact):.3f}, median {np.median(upper - exact):.3f}")
    print(f"upper below exact: {np.sum(upper < exact)}")


def unpooling():
    members = np.arange(400).reshape(-1, 4)
    for label, found in {
        "simulation, 5,000 people, pairs": known.measure(known.simulated(5000), np.arange(500).reshape(-1, 2)),
        "simulation, 2,000 people, fours": known.measure(known.simulated(2000), members),
        "flchain pairs, age and sex": known.measure(*known.flchain_pairs(ASSAYS[:2])),
        "flchain pairs, assays": known.measure(*known.flchain_pairs(ASSAYS)),
        "flchain pairs, assays rounded": known.measure(*known.flchain_pairs(ASSAYS), [0, 0, 0.1, 0.1]),
    }.items():
        print(f"{label}: {found.share:.2%}, upper {found.upper:.2%}, by {found.method}")
    print(f"simulation, 2,000 people, fours, counted: {counted_share(known.simulated(2000), members, np.zeros(2)):.2%}")
    print(f"nwtco fours, the largest of 100 draws: {max(known.nwtco_fours(seed).upper for seed in range(100)):.2%}")


def reconstruction():
    wilms, chains = cohorts.nwtco(), cohorts.flchain()
    for label, time, event, designs in [
        ("nwtco, fours", wilms.edrel, wilms.rel, [(4, 0, False)]),
        ("nwtco, fours and fives", wilms.edrel, wilms.rel, [(4, 0, False), (5, 0, False)]),
        ("nwtco, five regroupings", wilms.edrel, wilms.rel, [(4, seed, True) for seed in range(5)]),
        ("flchain, fours", chains.futime, chains.death, [(4, 0, False)]),
        ("flchain, pairs", chains.futime, chains.death, [(2, 0, False)]),
    ]:
        time, event = time.to_numpy(), event.to_numpy(bool)
        rows = [pooled_rows(time, event, size, seed=seed, regroup=regroup) for size, seed, regroup in designs]
        solved = reconstructed(*entries(*rows), known.NOBODY)
        print(f"{label}: {len(solved):,} people, {event[solved].sum() / event.sum():.0%} of the cases")


if __name__ == "__main__":
    unpooling()
    accuracy()
    reconstruction()
