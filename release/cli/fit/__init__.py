"""`poolgate fit`: one model on one table, locally. A new model is one module and one line in `MODELS`."""

import importlib

import click

# name: (module in release.cli.fit, attribute)
MODELS = {
    "cox": ("regressions", "cox"),
    "clogit": ("regressions", "clogit"),
    "km": ("km", "km"),
    "weibull": ("weibull", "weibull"),
    "fine-gray": ("regressions", "fine_gray"),
    "case-cohort": ("subcohorts", "case_cohort"),
    "samuelsen": ("subcohorts", "samuelsen"),
    "two-phase-cox": ("two_phase", "two_phase_cox"),
    "two-phase-km": ("two_phase", "two_phase_km"),
    "standardized": ("two_phase", "standardized"),
    "linkage": ("linkage", "linkage"),
}


class Models(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(MODELS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in MODELS:
            return None
        module, attribute = MODELS[cmd_name]
        model: click.Command = getattr(importlib.import_module(f"{__name__}.{module}"), attribute)
        return model


@click.group(cls=Models, subcommand_metavar="MODEL DATA ...")
def fit() -> None:
    """Fit one model to one table, locally. The results are not cleared for release.

    \b
    Example:
      poolgate fit cox cohort.csv --time days --event died --covariates age,sex
    """
