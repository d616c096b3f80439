"""`analyze`."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import click

from estimators.core.errors import InputError
from release.cli.outputs import free_name
from release.cli.terminal import REFUSED, home_option, json_option, print_json, print_table, say, trust_option, warn

if TYPE_CHECKING:
    from release.recipient.analysis import Analysis

new_file = click.Path(dir_okay=False, path_type=Path)


@click.command()
@click.argument("folders", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@trust_option
@click.option(
    "--curve",
    type=click.Choice(["product-limit", "algorithm-1"]),
    default="product-limit",
    show_default=True,
    help="How the survival curve is drawn. Algorithm 1 is the pooling paper's, and is less accurate.",
)
@click.option("--until", type=float, help="The restricted mean's horizon. Default: the end of the curve.")
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True, help="For Algorithm 1's draws.")
@click.option("--plot", type=new_file, help="The survival curve, as SVG. Default: survival.svg, here.")
@click.option("--forest", type=new_file, help="Also draw the hazard ratios, as SVG.")
@click.option("--report", type=new_file, help="Also write the study's report, as PDF.")
@click.option(
    "--accept-expired",
    metavar="REASON",
    help="Use a release whose only fault is a certificate that has since expired. The results record the reason.",
)
@home_option
@json_option
def analyze(
    folders: tuple[Path, ...],
    trust: tuple[Path, ...],
    curve: Literal["product-limit", "algorithm-1"],
    until: float | None,
    seed: int,
    plot: Path | None,
    forest: Path | None,
    report: Path | None,
    accept_expired: str | None,
    home: Path | None,
    as_json: bool,
) -> None:
    """Verify releases, combine their sites, and give hazard ratios and the survival curve. It needs no home.

    \b
    Example:
      poolgate analyze north south --trust north.pem --trust south.pem --report study.pdf
    """
    from release.recipient import analysis
    from release.recipient.verify import trust_anchors
    from release.site.storage import check_new_file, write_file

    named = [path.resolve() for path in (plot, forest, report) if path]
    if len(set(named)) < len(named):
        raise InputError("--plot, --forest and --report must name different files.")
    for path, option in ((plot, "--plot"), (forest, "--forest"), (report, "--report")):
        if path is None:
            continue
        check_new_file(path, option)
        if _is_inside(path, folders):
            raise InputError(f"A file added to a release stops it verifying. Name a place outside it with {option}.")
    try:
        result = analysis.analyze(folders, trust_anchors(trust, home), curve, until, seed, accept_expired)
    except analysis.NotVerified as error:
        warn([str(error)])
        if as_json:
            print_json({"verified": False, "problems": [str(error)]})
        sys.exit(REFUSED)
    warn(result.notes)
    document = result.to_dict() | _draw(result, folders, plot, forest) | {"report": report and str(report)}
    if report is not None:
        from release.recipient.study_report import study_report

        write_file(report, study_report(result), 0o644)
    print_json(document) if as_json else _show(result, document)


def _is_inside(path: Path, folders: tuple[Path, ...]) -> bool:
    return any(path.resolve().is_relative_to(folder.resolve()) for folder in folders)


def _draw(result: "Analysis", folders: tuple[Path, ...], plot: Path | None, forest: Path | None) -> dict[str, Any]:
    from release.recipient.study_report import survival_chart
    from release.report.figures import forest_plots
    from release.site.storage import write_file

    if forest is not None:
        own = dict(zip(result.release_labels, result.by_site, strict=True)) if len(result.releases) > 1 else {}
        write_file(forest, forest_plots({"All sites": result.fit} | own, len(result.fit.names))[0].encode(), 0o644)
    path, chart = plot or free_name(Path("survival.svg")), survival_chart(result)
    if chart is None or _is_inside(path, folders):
        return {"plot": None}
    try:
        write_file(path, chart.encode(), 0o644)
    except OSError as error:
        if plot is not None:
            raise
        warn([f"The plot cannot be written here ({error.strerror}). Name a place with --plot."])
        return {"plot": None}
    return {"plot": str(path)}


def _show(result: "Analysis", document: dict[str, Any]) -> None:
    from release.cli.fit.output import number, print_terms

    reasons = {one["release_id"]: one["reason"] for one in document["accepted_expired"]}
    for site in document["sites"]:
        reason = reasons.get(site["release_id"])
        standing = f"Accepted after expiry ({reason})" if reason else "Verified"
        say(f"{standing} {site['release_id']}: {site['design']} extract from {site['site']}")
    say()
    print_terms(replace(result.fit, names=tuple(map(result.term_label, result.fit.names))))
    if test := document["heterogeneity"]:
        say(f"\nThat is the joint fit of the extracts, combined by {result.combined_by}.")
        say(f"Heterogeneity over all terms: Q = {test['statistic']:.2f} on {test['df']} df, p = {test['p']:.3g}")
        _show_own(result)
    if curve := document["curve"]:
        unit = document["time_unit"]
        median = "not reached" if curve["median"] is None else f"{number(curve['median'])} {unit}"
        say(f"\nMedian survival: {median}")
        say(f"Restricted mean: {number(curve['restricted_mean'])} of the first {number(curve['until'])} {unit}")
    if document["plot"]:
        say(f"Survival curve: {document['plot']}")
    if document["report"]:
        say(f"Study report: {document['report']}")


def _show_own(result: "Analysis") -> None:
    from release.report.digits import ratio_between

    for term in result.own:
        named = [*zip(term.sites, term.each, strict=True), ("Fixed effects", term.fixed)]
        named += [("Random effects", term.random)] * (len(term.sites) > 1)
        say()
        rows = [(name, ratio_between(one.coef, one.lower, one.upper)) for name, one in named]
        print_table([result.term_label(term.name), "Sites' own hazard ratio"], rows, [1])
        if reach := term.random.prediction:
            predicted = ratio_between(term.random.coef, *reach)
            spread = f"tau2 = {term.random.tau2:.2g}, I2 = {term.random.i2:.0%}, p = {term.q[1]:.2g}"
            say(f"Between sites: {spread}. Predicted at another: {predicted}")
