"""The policies that a web request may choose. It picks from a list, and so can never name a path."""

from dataclasses import dataclass
from pathlib import Path

from audit.policy.floor import requiring
from audit.policy.model import Policy, Signoff
from estimators.core.errors import InputError
from release.intake.policies import load_policy, policy_in_force, preset_names
from release.reading.documents import Document
from release.site.governance.requirements import requirements
from release.site.home import Home
from release.site.names import person
from release.web.configuration import Options
from release.web.problems import Invalid, explain


@dataclass(frozen=True)
class Offer:
    """`in_force` has the site's floor applied, and is None for a file with a `problem`."""

    name: str
    in_force: Policy | None
    problem: str | None = None


def offers(home: Home, options: Options) -> list[Offer]:
    found = []
    for name in _names(home):
        try:
            in_force = policy_in_force(name, _folder(home), home.floor_policy)[0]
            found.append(Offer(name, _signed_off(in_force, _roles(home, options, in_force))))
        except InputError as error:
            found.append(Offer(name, None, explain(home, error)[1]))
    return found


def chosen_policy(home: Home, options: Options, name: str) -> Policy:
    """The policy, with the service's sign-off if neither it nor the floor asks for any. The engine adds the floor."""
    if name not in (names := _names(home)):
        raise Invalid({"policy": f"choose one of {', '.join(names)}."})
    roles = _roles(home, options, policy_in_force(name, _folder(home), home.floor_policy)[0])
    return _signed_off(load_policy(name, _folder(home)), roles)


def checked_signoff(roles: tuple[str, ...]) -> tuple[str, ...]:
    return Document("--signoff", {"roles": list(roles)}).validate(Signoff).roles


def _roles(home: Home, options: Options, in_force: Policy) -> tuple[str, ...]:
    """What the site requires of every release does not count as a policy naming its own roles."""
    if not set(map(person, in_force.roles)) <= set(map(person, requirements(home).signoff)):
        return in_force.roles
    return requiring(in_force, options.signoff, False)[0].roles


def _signed_off(policy: Policy, roles: tuple[str, ...]) -> Policy:
    if len(roles) <= len(policy.roles):
        return policy
    based_on = (*policy.based_on, policy.label)
    changes = {"name": f"{policy.name} with sign-off", "based_on": based_on, "signoff": Signoff(roles=roles)}
    return policy.model_copy(update=changes)


def _folder(home: Home) -> Path:
    return home.root.absolute() / "policies"


def _names(home: Home) -> list[str]:
    """The site's own keep their suffix, so that none can pass for a preset."""
    own = sorted(path.name for path in _folder(home).glob("[!.]*") if path.suffix in (".yaml", ".yml"))
    return [*own, *sorted(preset_names(), key=lambda name: name != "baseline")]
