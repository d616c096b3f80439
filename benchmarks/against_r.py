"""Print `poolgate fit`'s figures beside R's, for every model. It needs Rscript, with survival and cmprsk.

python benchmarks/against_r.py
"""

import json
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from click.testing import CliRunner

from poolgate.commands.main import main as poolgate

ASSAYS = "flchain --time futime --event death --covariates age,sex,kappa,lambda"
RELAPSE = "--time edrel --event rel --covariates histol,stage,age --categorical histol,stage"
TWO_PHASE = "nwtco --time edrel --event rel --sampling rel*instit"
LINKED = "linked --time death --score score --census census --end end --covariates x,z"
CASE_COHORT = f"case-cohort nwtco {RELAPSE} --subcohort in.subcohort --method"
UNSTRATIFIED = ("weighted", "prentice", "self-prentice", "lin-ying")

# The names are those under which against_r.R keeps its figures.
CHECKS = {
    "cox": f"cox {ASSAYS}",
    "cox-breslow": f"cox {ASSAYS} --ties breslow",
    "cox-delayed-entry": "cox flchain --entry age --time exit --event death --covariates kappa --strata sex --robust",
    "clogit": "clogit infert --set pooled.stratum --case case --covariates spontaneous,induced",
    "km": "km mgus2 --time futime --event death --at 12,60,120",
    "fine-gray": "fine-gray mgus2 --time etime --event cause --event-value 1 --covariates age,sex",
    "weibull": f"weibull nwtco {RELAPSE}",
    "weibull-weighted": f"weibull sampled {RELAPSE} --weights weight",
    **{f"case-cohort-{name}": f"{CASE_COHORT} {name}" for name in UNSTRATIFIED},
    **{f"case-cohort-{name}": f"{CASE_COHORT} {name} --sampling-strata instit" for name in ("borgan-i", "borgan-ii")},
    "samuelsen": f"samuelsen sampled {RELAPSE} --id seqno --weights weight",
    "two-phase-cox": f"two-phase-cox {TWO_PHASE} --covariates central,stage,age --categorical central,stage",
    "two-phase-km": f"two-phase-km {TWO_PHASE} --by central --at 1000",
    "standardized": f"standardized {TWO_PHASE} --by central --covariates age --at 1000",
    **{f"linkage-{name}": f"linkage {LINKED} --method {name}" for name in ("complete-case", "ipw", "censor")},
}  # fmt: skip
HEADER = ("Model", "Cohort", "First figure", "poolgate (SE)", "R (SE)", "Largest gap, in SEs", "Largest gap in an SE")


def our_figures(folder: Path, command: str) -> pd.DataFrame:
    model, cohort, *options = shlex.split(command)
    done = CliRunner().invoke(poolgate, ["fit", model, str(folder / f"{cohort}.csv"), *options, "--json"])
    if done.exit_code:
        sys.exit(f"poolgate fit {command} failed: {done.stderr or done.exception}")
    document: dict[str, Any] = json.loads(done.stdout)
    if "groups" in document:
        rows = [
            (f"S({time:g}), {name}", *figure)
            for name, group in document["groups"].items()
            for time, *figure in zip(group["time"], group["survival"], group["se"], strict=True)
        ]
    else:
        rows = [(name, term["coef"], term["se"]) for name, term in document["terms"].items()]
    return pd.DataFrame(rows, columns=["name", "estimate", "se"])


def compared(check: str, ours: pd.DataFrame, theirs: pd.DataFrame) -> list[str]:
    """The first figure from both, and the largest differences over all of the model's figures."""
    (estimate, se), (r_estimate, r_se) = (own[["estimate", "se"]].to_numpy().T for own in (ours, theirs))
    gap, se_gap = np.max(np.abs(estimate - r_estimate) / se), np.max(np.abs(se / r_se - 1))
    known = not np.isnan(se_gap)
    return [
        check,
        CHECKS[check].split()[1],
        f"`{ours.name[0]}`",
        f"{estimate[0]:.6f} ({se[0]:.6f})",
        f"{r_estimate[0]:.6f}" + f" ({r_se[0]:.6f})" * known,
        f"{gap:.0e}",
        f"{se_gap:.0e}" * known,
    ]


def main() -> None:
    if shutil.which("Rscript") is None:
        sys.exit("This comparison needs Rscript, with the packages survival and cmprsk.")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        if subprocess.run(["Rscript", Path(__file__).resolve().with_suffix(".R")], cwd=folder, check=False).returncode:
            sys.exit("R could not make its figures; its message is above.")
        figures = pd.read_csv(folder / "figures.csv")
        rows = [
            compared(name, our_figures(folder, own), figures[figures.check == name]) for name, own in CHECKS.items()
        ]
    for row in (HEADER, ["---"] * len(HEADER), *rows):
        print(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main()
