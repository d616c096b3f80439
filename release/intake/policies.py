"""Finding a policy by name or path, resolving what it extends, and holding it to the site's floor."""

import difflib
from importlib import resources
from pathlib import Path
from typing import Any

from audit.policy.floor import raise_to_floor, requiring
from audit.policy.model import Policy
from estimators.core.errors import InputError
from release.intake.request import beside
from release.reading.documents import Document, dump_document, parse_document, read_document

LONGEST_CHAIN = 20
SECTIONS = ("disclosure", "utility")
# What a policy says about itself would be untrue of one that extends it.
NOT_INHERITED = {"name", "version", "description", "source", "house_rules", "extends", "based_on"}


def preset_names() -> list[str]:
    files = resources.files("policies").iterdir()
    return sorted(file.name.removesuffix(".yaml") for file in files if file.name.endswith(".yaml"))


def load_policy(name: str, folder: Path) -> Policy:
    """A preset, or a file relative to `folder`, with everything that it extends filled in."""
    return _resolve(name, folder, ())


def policy_in_force(name: str, folder: Path, floor: Path) -> tuple[Policy, list[str]]:
    """The policy, raised to the site's floor if one is pinned there and to what its home requires, and notes."""
    from release.site.governance.requirements import required_at  # Listing the presets does without the ledger.

    policy, notes = load_policy(name, folder), []
    if floor.exists():
        policy, raised = raise_to_floor(policy, load_policy(str(floor), folder))
        notes += [f"The site's floor policy is stricter, and applies, for {', '.join(raised)}."] if raised else []
    required = required_at(floor.parent)
    policy, added = requiring(policy, required.signoff, required.project)
    if added:
        policy = policy.model_copy(update={"based_on": (*policy.based_on, "the site's requirements")})
        notes.append(f"What the site requires of every release applies, for {', '.join(added)}.")
    return policy, notes


def policy_bytes(policy: Policy) -> bytes:
    """The policy as a file that stands alone and names no path."""
    data = policy.model_dump(mode="json", exclude_none=True)
    return dump_document(
        {key: value for key, value in data.items() if value not in ([], {}) or key == "designs"}
    ).encode()


def policy_schema() -> dict[str, Any]:
    """Of a policy as it is written, which may leave its designs to the one that it extends."""
    schema = Policy.model_json_schema()
    return schema | {"required": ["name", "version"], "anyOf": [{"required": ["designs"]}, {"required": ["extends"]}]}


def is_preset(policy: Policy) -> bool:
    """A file can take a preset's name, so it is the content that is compared."""
    return policy.name in preset_names() and policy == load_policy(policy.name, Path())


def _resolve(name: str, folder: Path, chain: tuple[str, ...]) -> Policy:
    document, place, own_folder = _find(name, folder)
    if place in chain or len(chain) >= LONGEST_CHAIN:
        raise InputError(f"{document.name} extends itself, or too many others. Remove one `extends`.")
    data: dict[str, Any] = {
        key: {} if key in SECTIONS and value is None else value for key, value in document.data.items()
    }
    if not isinstance(data.get("extends"), str):
        return document.validate(Policy, data)
    parent = _resolve(data["extends"], own_folder, (*chain, place))
    inherited = parent.model_dump(mode="json", exclude=NOT_INHERITED, exclude_none=True)
    merged: dict[str, Any] = inherited | data | {"extends": None, "based_on": (*parent.based_on, parent.label)}
    for section in SECTIONS:
        if isinstance(data.get(section), dict):
            merged[section] = inherited[section] | data[section]
    return document.validate(Policy, merged)


def _find(name: str, folder: Path) -> tuple[Document, str, Path]:
    presets = preset_names()
    if name.lower() in presets:
        file = f"{name.lower()}.yaml"
        return parse_document(resources.files("policies").joinpath(file).read_bytes(), file), file, folder
    path = beside(folder, name)
    if not path.exists():
        near = difflib.get_close_matches(name.lower().removesuffix(".yaml"), presets, 1)
        hint = f"Did you mean {near[0]}?" if near else f"The presets are {', '.join(presets)}."
        raise InputError(f"The policy '{name}' is neither a preset nor a file at {path}. {hint}")
    return read_document(path), str(path.resolve()), path.parent
