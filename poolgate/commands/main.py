"""The `poolgate` command. A subcommand's module is imported only when it runs, so that help is quick."""

import atexit
import gc
import importlib
import sys
from typing import Any

import click

from estimators.core.errors import InputError
from release.cli.terminal import BAD_INPUT, forgive_narrow_consoles
from release.report.printable import plain

# name: (module:attribute, summary)
COMMANDS = {
    "demo": ("poolgate.commands.demo:demo", "Run the whole job on a simulated screening trial."),
    "init": ("release.cli.site:init", "Make this site's home: secret, keys and ledger."),
    "draft": ("release.cli.draft:draft", "Describe a table, and write a request to start from."),
    "check": ("release.cli.requests:check", "Run every check on a request; nothing leaves."),
    "tune": ("release.cli.tune:tune", "Find the safest pooled design that is still useful."),
    "release": ("release.cli.requests:release", "Check, report, sign, record and publish."),
    "verify": ("release.cli.verify:verify", "Check the signatures and files of a release or archive."),
    "analyze": ("release.cli.analyze:analyze", "Verify releases, combine sites and fit the model."),
    "fit": ("release.cli.fit:fit", "Fit one model to one table, locally."),
    "sample": ("release.cli.sample:sample", "Draw a plain sample for use inside the site."),
    "simulate": ("release.cli.simulate:simulate", "Run the papers' simulation studies."),
    "policy": ("release.cli.policy:policy", "List, show and pin disclosure policies."),
    "protocol": ("release.cli.protocol:protocol", "Draft and check the protocol of a study across sites."),
    "reviewer": ("release.cli.reviewers:reviewer", "Add, list and deactivate reviewers."),
    "approve": ("release.cli.signoff:approve", "Sign a pending release."),
    "return": ("release.cli.signoff:return_for_changes", "Send a pending release back for changes."),
    "reject": ("release.cli.signoff:reject", "Refuse a pending release for good."),
    "withdraw": ("release.cli.signoff:withdraw", "Take back your own pending release."),
    "dataset": ("release.cli.datasets:dataset", "Register cohorts, and exclude people who object."),
    "project": ("release.cli.projects:project", "Say what may go to whom, and until when."),
    "recall": ("release.cli.aftercare:recall", "Stop a release's copies, and sign a notice."),
    "ledger": ("release.cli.ledger:ledger", "Read, verify and export the record of decisions."),
    "archive": ("release.cli.archive:archive", "Write releases and their record as a BagIt bag."),
    "site": ("release.cli.site:site", "Show the site's settings, and rotate its key."),
    "account": ("poolgate.commands.accounts:account", "Manage sign-ins for the review service."),
    "serve": ("poolgate.commands.serve:serve", "Run the review service in the browser."),
}


class LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module, attribute = COMMANDS[cmd_name][0].split(":")
        command: click.Command = getattr(importlib.import_module(module), attribute)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in COMMANDS.items()])

    def invoke(self, ctx: click.Context) -> Any:
        gc.set_threshold(50_000)  # Imports and page layout make many objects and little garbage.
        atexit.register(gc.freeze)  # Or the interpreter would sweep them all on its way out.
        forgive_narrow_consoles()
        try:
            return super().invoke(ctx)
        except InputError as error:
            message = str(error)
        except BrokenPipeError:
            raise
        except OSError as error:
            message = f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror or error}."
        except MemoryError:
            message = "This machine ran out of memory. Use fewer columns, or a larger machine."
        click.echo(f"Error: {plain(message)}", err=True)
        sys.exit(BAD_INPUT)


@click.group(cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="poolgate")
def main() -> None:
    """Audit a survival cohort's extract against a disclosure policy, and release it with a signed report.

    Exit status: 0 done, 2 bad input, 3 refused or not verified, 4 awaiting sign-off.

    \b
    Example:
      poolgate demo trial
    """
