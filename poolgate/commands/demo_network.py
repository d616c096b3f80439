"""`demo --sites`: a study across throwaway sites, from the protocol to the report."""

import shlex
from pathlib import Path

from release import engine
from release.cli.decision import print_decision
from release.cli.terminal import REFUSED, print_json, print_table, progress, say, warn
from release.intake.request import read_request
from release.recipient.analysis import analyze
from release.recipient.study_report import study_report
from release.report.digits import ratio_between
from release.site.storage import write_file
from release.studies.demo_network import set_up_sites


def network_demo(folder: Path, count: int, as_json: bool) -> None:
    with progress() as step:
        step(f"Simulating the trial at {count} throwaway sites")
        sites, outs, decisions = set_up_sites(folder, count), [], []
        for home, request in sites:
            step(f"Releasing from {home.site}")
            decision = engine.release(read_request(request), request.parent, home, request.parent / "release")
            decisions.append(decision.to_dict())
            if decision.out is None:
                print_json(decisions[-1]) if as_json else print_decision(decisions[-1], request)
                raise SystemExit(REFUSED)
            outs.append(request.parent / "release")
        step("Verifying and analysing the releases as the coordinator")
        result = analyze(outs, [home.trusted for home, _ in sites])
        write_file(folder / "study.pdf", study_report(result), 0o644)
    warn(result.warnings)
    if as_json:
        print_json({"releases": decisions, "analysis": result.to_dict(), "report": folder / "study.pdf"})
        return
    term, designs = result.own[0], [one["design"] for one in decisions]
    rows = [*zip(term.sites, designs, term.each, strict=True), ("All, by fixed effects", "", term.fixed)]
    shown = [(site, design, ratio_between(one.coef, one.lower, one.upper)) for site, design, one in rows]
    print_table(["Site", "Sent", "Hazard ratio of CT screening"], shown, [2])
    trust = [word for home, _ in sites for word in ("--trust", str(home.anchor))]
    say(f"\nRead {folder}/study.pdf, the protocol {folder}/study.yaml and each site's request.yaml. Then try:")
    say(f"  poolgate analyze {shlex.join([*map(str, outs), *trust])}")
