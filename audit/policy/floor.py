"""A site's floor: no request's policy may be weaker than it."""

from typing import Any

from audit.policy.model import UNLESS_STATED, DayRange, Policy, Signoff


def raise_to_floor(policy: Policy, floor: Policy) -> tuple[Policy, list[str]]:
    """The policy with each rule at least as strict as the floor's, and the keys that had to change."""
    raised: list[str] = []
    update: dict[str, Any] = {"based_on": (*policy.based_on, f"site floor: {floor.label}")}
    for section in ("disclosure", "utility"):
        own, least = getattr(policy, section), getattr(floor, section)
        limits = {rule: _stricter(rule, limit, getattr(least, rule)) for rule, limit in own}
        raised += [rule for rule, limit in own if limits[rule] != limit]
        update[section] = own.model_copy(update=limits)
    update["designs"] = tuple(kind for kind in policy.designs if kind in floor.designs)
    if update["designs"] != policy.designs:
        raised.append("designs")
    policy, added = requiring(policy.model_copy(update=update), floor.roles, bool(floor.require_project))
    return policy, raised + added


def requiring(policy: Policy, roles: tuple[str, ...], project: bool) -> tuple[Policy, list[str]]:
    """The policy with these roles among those who sign and, if asked, a project required; and the keys changed."""
    update: dict[str, Any] = {}
    named = {role.casefold() for role in policy.roles}
    if added := tuple(role for role in roles if role.casefold() not in named):
        update["signoff"] = Signoff.model_construct(roles=policy.roles + added)
    if project and not policy.require_project:
        update["require_project"] = True
    return policy.model_copy(update=update), list(update)


def _stricter(rule: str, own: Any, floor: Any) -> Any:
    if floor is None:
        return own
    if own is None and (own := UNLESS_STATED.get(rule)) is None:
        return floor
    if isinstance(floor, DayRange):
        # It is the width of the range that hides a time, so neither range may come out narrower.
        least = max(own.min, floor.min)
        return DayRange.model_construct(min=least, max=least + max(own.max - own.min, floor.max - floor.min))
    if rule.endswith("_rounding"):
        return -(-own // floor) * floor
    return min(own, floor) if rule.startswith("max_") else max(own, floor)
