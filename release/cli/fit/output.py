"""A regression as a table, as JSON and as a forest plot."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from release.cli.terminal import print_json, print_table, say, warn

if TYPE_CHECKING:
    import pandas as pd

    from estimators.core.results import ChiSquare, Fit
    from estimators.frames.regression import Regression

TIME_SCALES = {"km": "the share who have had the event", "log": "log time"}


def number(value: float | None) -> str:
    """Four significant figures, but every digit before the point; a dash where there is no value."""
    if value is None or math.isnan(value):
        return "-"
    return f"{value:,.0f}" if 9999.5 <= abs(value) < 1e12 else f"{value:.4g}"


def limits(lower: float | None, upper: float | None) -> str:
    return "-" if number(lower) == number(upper) == "-" else f"{number(lower)} to {number(upper)}"


def write_new(path: Path, data: bytes) -> None:
    """Write a file whole or not at all. Only its owner can read it, since nothing here is cleared for release."""
    from release.site.storage import write_file

    write_file(path, data)


def write_csv(path: Path, table: "pd.DataFrame") -> None:
    from release.reading.csv_out import to_csv_bytes

    write_new(path, to_csv_bytes(table))


def terms_document(fit: "Fit") -> dict[str, dict[str, float]]:
    """Each term's coefficient and error, exp(coef) as `ratio` with its 95% limits, and the Wald p-value."""
    from estimators.frames.regression import terms_table

    return {str(term): dict(row) for term, row in terms_table(fit).iterrows()}


def print_terms(fit: "Fit", ratio: str = "Hazard ratio") -> None:
    rows = [
        (term, number(own["ratio"]), limits(own["lower"], own["upper"]), number(own["coef"]), number(own["se"]),
         _p(own["p"]))
        for term, own in terms_document(fit).items()
    ]  # fmt: skip
    print_table(("Term", ratio, "95% interval", "Coefficient", "SE", "p"), rows, range(1, 6))


def show_regression(
    result: "Regression", title: str, as_json: bool, plot: Path | None, ratio: str = "Hazard ratio"
) -> None:
    warn(result.notes)
    if plot is not None:
        write_new(plot, _forest(result.fit, ratio).encode())
    if as_json:
        print_json(_document(result, title))
        return
    people = "" if result.people is None else f"{result.people:,} people in "
    say(f"{title}: {people}{result.rows:,} rows, {result.events:,} events\n")
    print_terms(result.fit, ratio)
    if result.reference:
        say("Reference levels: " + "; ".join(f"{name} = {level}" for name, level in result.reference.items()))
    tests = {f"Wald, {name}": test for name, test in result.joint.items() if test.df > 1}
    tests["Wald, all terms"] = result.fit.wald()
    if (likelihood_ratio := result.fit.likelihood_ratio) is not None:
        tests["Likelihood ratio, all terms"] = likelihood_ratio
    _print_tests("No effect", list(tests.items()))
    if check := result.proportional_hazards:
        _print_tests("Proportional hazards", [*check.covariates.items(), ("All terms", check.overall)])
        say(f"A small p says that the effect changes with {TIME_SCALES[check.time_scale]}.")
    if result.frequencies is not None:
        _print_frequencies(result.frequencies)


def _document(result: "Regression", title: str) -> dict[str, Any]:
    fit, check = result.fit, result.proportional_hazards
    document = {
        "model": title,
        "rows": result.rows,
        "events": result.events,
        "terms": terms_document(fit),
        "reference": result.reference,
        "covariance": fit.covariance,
        "loglik": fit.loglik,
        "wald": _test(fit.wald()),
        "likelihood_ratio": fit.likelihood_ratio and _test(fit.likelihood_ratio),
        "joint": {name: _test(test) for name, test in result.joint.items()},
        "notes": result.notes,
    }
    if result.people is not None:
        document["people"] = result.people
    if check is not None:
        document["proportional_hazards"] = {
            "time_scale": check.time_scale,
            "covariates": {name: _test(test) for name, test in check.covariates.items()},
            "overall": _test(check.overall),
        }
    if result.frequencies is not None:
        document["frequencies"] = result.frequencies.to_dict("records")
    return document


def _test(test: "ChiSquare") -> dict[str, float]:
    return {"statistic": test.statistic, "df": test.df, "p": test.p}


def _p(value: float) -> str:
    return "<0.0001" if value < 1e-4 else "-" if math.isnan(value) else f"{value:.4f}"


def _print_tests(hypothesis: str, tests: list[tuple[str, "ChiSquare"]]) -> None:
    say()
    rows = [(name, number(test.statistic), test.df, _p(test.p)) for name, test in tests]
    print_table((hypothesis, "Chi-squared", "df", "p"), rows, (1, 2, 3))


def _print_frequencies(frequencies: "pd.DataFrame") -> None:
    def cell(row: dict[Any, Any], group: str) -> str:
        people, percent, mean = (row[f"{group}_{part}"] for part in ("people", "percent", "mean"))
        if math.isnan(people):
            return "not known"
        return f"mean {number(mean)}" if math.isnan(percent) else f"{people:,.0f} ({percent:.1f}%)"

    rows = [
        (row["covariate"], row["level"] if isinstance(row["level"], str) else "", cell(row, "cohort"),
         cell(row, "subcohort"))
        for row in frequencies.to_dict("records")
    ]  # fmt: skip
    say()
    print_table(("Covariate", "Level", "Cohort", "Subcohort"), rows, (2, 3))


def _forest(fit: "Fit", ratio: str) -> str:
    from release.report.charts import Interval, forest_chart

    rows = [(name, [Interval(*own)]) for name, *own in zip(fit.names, fit.coef, *fit.interval, strict=True)]
    return forest_chart(rows, ["Estimate"], f"{ratio} (95% interval)")
