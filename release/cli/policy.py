"""`policy list`, `show`, `schema`, `pin` and `unpin`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from release.cli.terminal import home_option, json_option, print_json, print_table, say, warn

if TYPE_CHECKING:
    from audit.policy.model import Policy


@click.group()
def policy() -> None:
    """Disclosure policies: what may leave the site.

    \b
    Example:
      poolgate policy show baseline
    """


@policy.command("list")
@json_option
def list_presets(as_json: bool) -> None:
    """List the presets.

    \b
    Example:
      poolgate policy list
    """
    from release.intake.policies import load_policy, preset_names

    presets = [load_policy(name, Path()) for name in preset_names()]
    if as_json:
        print_json({"presets": [preset.model_dump(mode="json", exclude_none=True) for preset in presets]})
    else:
        print_table(
            ["Preset", "Designs", "About"], [(one.name, ", ".join(one.designs), one.description) for one in presets]
        )


@policy.command()
@click.argument("name")
@home_option
@json_option
def show(name: str, home: Path | None, as_json: bool) -> None:
    """Show a preset or a policy file in words, with all that it extends and the site's floor applied.

    \b
    Example:
      poolgate policy show cms
    """
    from release.intake.policies import policy_in_force
    from release.site.home import FLOOR
    from release.site.location import locate

    resolved, notes = policy_in_force(name, Path(), locate(home) / FLOOR)
    warn(notes)
    print_json(resolved.model_dump(mode="json", exclude_none=True)) if as_json else _print_policy(resolved)


@policy.command()
@click.option("--request", "of_request", is_flag=True, help="The schema of a request instead.")
@json_option
def schema(of_request: bool, as_json: bool) -> None:
    """Print the JSON Schema of a policy, with which an editor can complete and check one.

    \b
    Example:
      poolgate policy schema > policy.schema.json
    """
    from release.intake.policies import policy_schema
    from release.intake.request import Request

    print_json(Request.model_json_schema() if of_request else policy_schema())


@policy.command()
@click.argument("name")
@home_option
def pin(name: str, home: Path | None) -> None:
    """Make a policy the site's floor. Where a request's policy is weaker, the floor's limit applies.

    \b
    Example:
      poolgate policy pin baseline
    """
    from release.intake.policies import load_policy, policy_bytes
    from release.site.home import Home

    floor = load_policy(name, Path())
    Home.open(home).pin_floor(policy_bytes(floor))
    say(f"The site's floor is now {floor.label}.")


@policy.command()
@home_option
def unpin(home: Path | None) -> None:
    """Remove the site's floor. The ledger records that.

    \b
    Example:
      poolgate policy unpin
    """
    from release.site.home import Home

    Home.open(home).pin_floor(None)
    say("The site has no floor policy.")


def _print_policy(resolved: "Policy") -> None:
    from audit.policy.model import in_words
    from audit.review import ALWAYS, not_applied

    facts = {"Based on": "; ".join(resolved.based_on), "Derived from": resolved.source}
    facts |= {
        "Designs": ", ".join(resolved.designs) or "none",
        "Sign-off": ", ".join(resolved.roles) or "the site alone",
        "Project": "required" if resolved.require_project else None,
    }
    say(f"{resolved.label}. {resolved.description or ''}".strip())
    for label, fact in facts.items():
        if fact:
            say(f"{label}: {fact}")
    rows = [(rule, demand, "always") for rule, (_, demand) in ALWAYS.items()]
    rows += [
        (rule, in_words(rule, limit), "house rule" if rule in resolved.house_rules else "")
        for rule, limit in resolved.limits().items()
        if limit is not None
    ]
    say()
    print_table(["Rule", "In words", ""], rows)
    say(f"\nNot applied: {', '.join(not_applied(resolved)) or 'none'}")
