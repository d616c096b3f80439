"""A decision in the terminal."""

import shlex
import sys
from pathlib import Path
from typing import Any, NoReturn

from audit.policy.plan import relabelled
from release.cli.terminal import DONE, PENDING, REFUSED, print_json, print_table, say, warn
from release.custody.decision import Decision
from release.report.digits import hazard_ratio
from release.site.checks import Looks

EXIT = {"passed": DONE, "released": DONE, "pending": PENDING}
STATUS = {"pass": "pass", "warn": "WARN", "fail": "FAIL", "not_applicable": "n/a"}


def conclude(decision: Decision, request: Path, as_json: bool) -> NoReturn:
    result = decision.to_dict()
    warn(result["notes"])
    if as_json:
        print_json(result)
    else:
        print_decision(result, request)
    sys.exit(EXIT.get(decision.verdict, REFUSED))


def print_decision(result: dict[str, Any], request: Path) -> None:
    say(f"\n{result['title']}: {result['design']} extract, under {result['policy']}\n")
    findings, labels = result["findings"], result.get("labels", {})
    rows = [(STATUS[one["status"]], one["rule"], relabelled(one["seen"], labels)) for one in findings]
    print_table(["", "Rule", "What was seen"], rows)
    _print_estimates({labels.get(name, name): term for name, term in result["utility"]["terms"].items()})
    if linkage := result["linkage"]:
        _print_linkage(linkage, labels)
    say()
    if result.get("auto"):
        say(result["auto"]["words"])
    for finding in findings:
        if finding["status"] == "fail":
            say(f"{finding['rule']}: {finding['limit']} {finding['cure']}")
    if words := Looks(*(result.get(f"earlier_{what}", 0) for what in ("checks", "refusals", "draws"))).words:
        say(words)
    say(_verdict(result, request))


def _print_estimates(terms: dict[str, Any]) -> None:
    if not terms:
        return
    sources = {"local": "Site's own", "sample": "Untouched sample", "extract": "Extract"}
    shown = [source for source in sources if next(iter(terms.values()))[source]]
    rows = [
        (name, *(_ratio(term[source]) for source in shown), *(f"{term[one] or 0:.2f}" for one in ("shift", "se_ratio")))
        for name, term in terms.items()
    ]
    say()
    print_table(
        ["Hazard ratio", *map(sources.__getitem__, shown), "Shift", "Error ratio"], rows, range(1, len(shown) + 3)
    )


def _print_linkage(linkage: dict[str, Any], labels: dict[str, str]) -> None:
    say("\nUnequivocal matches: " + "; ".join(f"{one['rate']:.0%} where {one['name']}" for one in linkage["groups"]))
    if methods := linkage["methods"]:
        names = next(iter(methods.values()))
        rows = [(labels.get(name, name), *(_ratio(fit[name]) for fit in methods.values())) for name in names]
        print_table(["Hazard ratio", *methods], rows, range(1, len(methods) + 1))


def _ratio(estimate: dict[str, float | None]) -> str:
    coef, se = estimate["coef"], estimate["se"]
    return "" if coef is None or se is None else hazard_ratio(coef, se)


def _verdict(result: dict[str, Any], request: Path) -> str:
    release_id, report = result["release_id"], f"{result['dossier']}/report.pdf"
    if result["verdict"] == "passed":
        return "Passed. Nothing has left: `poolgate release` sends this extract."
    if result["verdict"] == "released":
        return f"Released as {release_id}, in {result['out']}\nThe full report stays here: {report}"
    if result["verdict"] == "pending":
        return (
            f"Passed, and awaiting sign-off by: {', '.join(result['awaiting'])}. Nothing has left.\n"
            f"Each reads {report}, then runs: poolgate approve {release_id} --as NAME"
        )
    lines = ["\nRefused. Nothing has left."]
    cures = " ".join(one["cure"] for one in result["findings"])
    if result["design"] == "pooled" and ("design.auto" in cures or "design.pool_size" in cures):
        lines.append(f"To compare designs yourself: poolgate tune {shlex.quote(str(request))}")
    return "\n".join(lines + ([f"Recorded as {release_id}. The signed report: {report}"] if release_id else []))
