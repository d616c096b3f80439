"""`tune`."""

import shlex
import sys
from pathlib import Path
from typing import Any

import click

from release.cli.outputs import free_name
from release.cli.requests import request_argument
from release.cli.terminal import REFUSED, home_option, json_option, print_json, print_table, progress, say, warn

new_file = click.Path(dir_okay=False, path_type=Path)


def _whole_numbers(context: click.Context, parameter: click.Parameter, text: str | None) -> tuple[int, ...]:
    parts = [part.strip() for part in text.split(",")] if text else []
    if not all(part.isdecimal() and len(part) < 5 and 1 <= int(part) <= 1000 for part in parts):
        raise click.BadParameter("give whole numbers from 1 to 1000, such as 4,6,8.")
    return tuple(map(int, parts))


@click.command()
@request_argument
@click.option("--pool-sizes", metavar="N,N", callback=_whole_numbers, help="Default: from the policy's least, to 8.")
@click.option("--controls", metavar="N,N", callback=_whole_numbers, help="Default: 2, 5, 7 and 10.")
@click.option("--synthetic", is_flag=True, help="Show synthetic extracts beside the pooled ones.")
@click.option("--trials", type=click.IntRange(1, 10_000), default=20, show_default=True, help="For the best designs.")
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True, help="For the trial draws.")
@click.option("--out", type=new_file, help="The recommended request. Default: NAME-tuned.yaml, beside REQUEST.")
@click.option("--chart", type=new_file, help="Risk against utility, as SVG. Default: NAME-tuned.svg, beside REQUEST.")
@click.option("--workers", type=click.IntRange(1), help="Processes to use. Default: one for each core.")
@click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler. The cohort's data is sent to its workers.")
@home_option
@json_option
def tune(request: Path, out: Path | None, chart: Path | None, home: Path | None, as_json: bool, **search: Any) -> None:
    """Compare pool sizes, controls and rounding, and write a request for the largest pools that pass.

    Each design is built and audited on trial draws, never on the keyed draw that a release uses. Nothing leaves.
    Exits 3 if no design passes, and names the rule that binds.

    \b
    Example:
      poolgate tune request.yaml --pool-sizes 4,6,8
    """
    from release.intake.request import read_request
    from release.site.home import Home
    from release.site.location import locate
    from release.site.storage import check_new_file, write_file
    from release.tuning.products import recommended_request, risk_chart
    from release.tuning.search import Search
    from release.tuning.search import tune as search_designs
    from release.tuning.verdicts import binding_rule

    for path, option in ((out, "--out"), (chart, "--chart")):
        if path is not None:
            check_new_file(path, option)
    asked, site = read_request(request), Home.open(home) if home or locate(None).exists() else None
    with progress() as step:
        tuning = search_designs(asked, request.parent, site, Search(**search), step)
    best, drawing = tuning.recommended, risk_chart(tuning)
    out = out or free_name(request.with_name(f"{request.stem}-tuned.yaml"))
    chart = chart or free_name(out.with_suffix(".svg"))
    if best:
        write_file(out, recommended_request(asked, best, request.parent, out.parent))
    if drawing:
        write_file(chart, drawing.encode())
    result = {
        "designs": [one.to_dict() for one in tuning.designs],
        "recommended": best and best.to_dict(),
        "request": best and str(out),
        "chart": drawing and str(chart),
        "binding": None if best else binding_rule(tuning.designs),
    }
    warn(tuning.notes)
    print_json(result) if as_json else _show(result)
    if not best:
        sys.exit(REFUSED)


def _show(result: dict[str, Any]) -> None:
    def figure(value: float | None, form: str) -> str:
        return "-" if value is None else format(value, form)

    rows = [
        (
            "*" if one == result["recommended"] else "",
            one["design"].get("pool_size") or f"synthetic {one['design']['min_leaf']}",
            one["design"].get("controls", ""),
            one["rounding"],
            figure(one["estimated_risk"], ".1%"),
            figure(one["risk"], ".1%"),
            *(
                figure(one[name], form)
                for name, form in (("shift", ".1f"), ("se_ratio", ".1f"), ("curve_error", ".3f"))
            ),
            f"{round(one['chance'] * one['trials'])} of {one['trials']}",
            next(iter(one["failures"]), "") + (f" +{len(one['failures']) - 1}" if len(one["failures"]) > 1 else ""),
        )
        for one in result["designs"]
    ]
    header = ["", "Pool size", "Controls", "Rounding", "Risk", "Judged", "Shift", "Error ratio", "Curve", "Passes"]
    print_table([*header, "Fails on"], rows, [1, 2, *range(4, 10)])
    say("\nMedians over the draws. Risk is the share of cases picked out or, if synthetic, of rows copied.")
    say("Where that share cannot be counted exactly, the rule judges a cautious bound on it.")
    if result["chart"]:
        say(f"Chart: {result['chart']}")
    if best := result["recommended"]:
        steps = ", ".join(f"{term} to {step:g}" for term, step in best["design"]["round"].items())
        say(f"\nRecommended: {best['label']}{f' ({steps})' if steps else ''}.")
        when = f" When it fails, it is on {', '.join(best['failures'])}." if best["failures"] else ""
        (low, high), passes = best["chance_interval"], round(best["chance"] * best["trials"])
        say(f"It passed {passes} of {best['trials']} draws: a chance of {low:.0%} to {high:.0%} (95% interval).{when}")
        say(f"Next: poolgate check {shlex.quote(result['request'])}")
        return
    binding = result["binding"]
    say(f"\nNo design passes. The rule that binds is {binding['rule']}.")
    say(f"The nearest was {binding['nearest']}. {binding['message']}")
    stops = "; ".join(f"{rule} stops {count}" for rule, count in binding["stops"].items())
    say(f"Of {len(rows)} designs: {stops}." if stops else "")
