"""`demo`."""

import shlex
from pathlib import Path

import click

from estimators.core.errors import InputError
from release.cli.terminal import REFUSED, json_option, print_json, progress, say


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@click.option("--serve", is_flag=True, help="Then open the review service, with sample requests and sign-ins.")
@click.option("--port", type=click.IntRange(0, 65535), default=8000, show_default=True, help="For --serve.")
@click.option(
    "--sites",
    type=click.IntRange(1, 10),
    default=1,
    show_default=True,
    help="With more than one, run a study across sites, from its protocol to its report.",
)
@json_option
def demo(folder: Path, serve: bool, port: int, sites: int, as_json: bool) -> None:
    """Release a simulated 53,000-person screening trial from a throwaway site in DIR, then verify and analyse it.

    \b
    Example:
      poolgate demo trial
    """
    if folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder} is not empty, and nothing is overwritten. Name a new folder.")
    if sites > 1:
        if serve:
            raise InputError("--serve opens one site. Leave out --sites.")
        from poolgate.commands.demo_network import network_demo

        network_demo(folder, sites, as_json)
        return
    with progress() as step:
        step("Simulating the trial, and making a throwaway site")
        from release import engine
        from release.cli.decision import print_decision
        from release.intake.request import read_request
        from release.recipient.analysis import analyze
        from release.studies.demo import set_up

        home, request = set_up(folder)
        decision = engine.release(read_request(request), folder, home, folder / "release", step)
        if decision.out is not None:
            step("Verifying and analysing it as the recipient")
            analysis = analyze([decision.out], [home.trusted]).to_dict()
    if as_json:
        print_json(decision.to_dict() | {"analysis": decision.out and analysis})
    else:
        print_decision(decision.to_dict(), request)
    if decision.out is None:
        raise SystemExit(REFUSED)
    if not as_json:
        _next_steps(shlex.quote(str(folder)), analysis["terms"]["arm[CT]"]["hazard_ratio"])
    if serve:
        from poolgate.commands.demo_service import serve_demo

        serve_demo(home, request, port)


def _next_steps(folder: str, ratio: float) -> None:
    say(f"\nThe recipient verified the release, and found a hazard ratio of {ratio:.2f} for CT screening.")
    say(f"Read {folder}/release/report.pdf, then try:")
    say(f"  poolgate analyze {folder}/release --trust {folder}/home/site.pem")
    say(f"  poolgate check {folder}/request.yaml --home {folder}/home")
