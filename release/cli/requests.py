"""`check` and `release`."""

import os
from pathlib import Path

import click

from release.cli.terminal import home_option, json_option, progress
from release.custody.press import presses

request_argument = click.argument("request", type=click.Path(dir_okay=False, path_type=Path))


def _spare_the_cores() -> None:
    """The audit shares out the cores itself, and OpenBLAS would spin on them. It reads this as NumPy loads."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@click.command()
@request_argument
@home_option
@json_option
def check(request: Path, home: Path | None, as_json: bool) -> None:
    """Run every check on the very extract that a release would send. Nothing leaves; the ledger notes the check.

    \b
    Example:
      poolgate check request.yaml
    """
    _spare_the_cores()
    from release import engine
    from release.cli.decision import conclude
    from release.intake.request import read_request
    from release.site.home import Home

    with progress() as step:
        decision = engine.check(read_request(request), request.parent, Home.open(home), step)
    conclude(decision, request, as_json)


@click.command()
@request_argument
@click.option("--out", required=True, type=click.Path(path_type=Path), metavar="DIR", help="A folder to be made.")
@home_option
@json_option
def release(request: Path, out: Path, home: Path | None, as_json: bool) -> None:
    """Check a request, then sign its report, record the decision and publish the extract.

    A refusal is signed and recorded too, and writes nothing to DIR. Under a policy with sign-off, DIR is made when
    the last role approves.

    \b
    Example:
      poolgate release request.yaml --out outgoing
    """
    _spare_the_cores()
    with presses(), progress() as step:
        from release import engine
        from release.cli.decision import conclude
        from release.intake.request import read_request
        from release.site.home import Home

        decision = engine.release(read_request(request), request.parent, Home.open(home), out, step)
    conclude(decision, request, as_json)
