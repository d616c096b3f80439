"""The references of what a user declares: a request's keys, and a policy's keys, rules and presets."""

from pathlib import Path

from pydantic import BaseModel

from audit.policy.model import Policy
from audit.review import ALWAYS
from release.intake.policies import load_policy, preset_names
from release.intake.request import Request
from scripts.references.keys import key_table, sections
from scripts.references.markup import prose, table


def request_page() -> list[str]:
    return [
        "# Request keys",
        "Every key of a [request](requests.md). See also [designs](designs.md) and [files](files.md).",
        *_keys(Request),
    ]


def policy_page() -> list[str]:
    return [
        "# Policy keys and presets",
        "Every key of a [policy](policies.md). In a rule, N stands for its threshold, and P for one that is a share "
        "from 0 to 1. A policy that `extends` another may leave out `designs`.",
        *_keys(Policy),
        "## Rules that always apply",
        table(["Rule", "Demands"], [(f"`{rule}`", prose(demand)) for rule, (_, demand) in ALWAYS.items()]),
        "## Presets",
        "A preset is a starting point, not legal compliance. A blank is a rule that the preset does not apply.",
        *_presets([load_policy(name, Path()) for name in preset_names()]),
    ]


def _keys(model: type[BaseModel]) -> list[str]:
    return [block for section in sections(model) for block in (f"## {section.title}", key_table(section))]


def _presets(presets: list[Policy]) -> list[str]:
    about = [
        (f"`{one.name}`", str(one.version), ", ".join(one.designs), prose(one.source or one.description or ""))
        for one in presets
    ]
    limits = [
        (f"`{rule}`", *(_limit(one.limits()[rule]) for one in presets))
        for rule in presets[0].limits()
        if any(one.limits()[rule] is not None for one in presets)
    ]
    return [
        table(["Preset", "Version", "Designs", "Source or purpose"], about),
        table(["Rule", *(f"`{one.name}`" for one in presets)], limits),
    ]


def _limit(value: object) -> str:
    return "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
