"""From the provider's claims to an account. One person keeps one name, so none can review their own request."""

from collections.abc import Mapping
from typing import Any

from starlette.exceptions import HTTPException

from release.site.home import Home
from release.site.names import checked_name
from release.web.accounts import Account, Role, accounts, find_account, holder_of, keep_account
from release.web.configuration import ADDRESS, Provider
from release.web.sso.settings import listed


def admit(home: Home, provider: Provider, claims: Mapping[str, Any]) -> Account:
    """The account, with the roles that its groups now give."""
    groups = _values(claims, provider.groups_claim)
    roles = tuple(role for role in Role if any(role in provider.groups.get(group, ()) for group in groups))
    subject, email = str(claims["sub"]), str(claims.get("email", ""))
    email = email if ADDRESS.fullmatch(email) else ""
    with home.ledger.lock("accounts"):
        linked = (one for one in accounts(home) if one.subject == subject and one.issuer in (None, provider.issuer))
        known = next(linked, None)
        if known is None and not roles:
            raise _no_group()
        account = known or _first_time(home, provider, claims, email)
        if not account.active:
            raise HTTPException(403, "Your account is disabled. Ask the site's administrator.")
        changes: dict[str, Any] = {"roles": roles, "subject": subject, "issuer": provider.issuer}
        if email and not account.email and claims.get("email_verified") is not False and not holder_of(home, email):
            changes["email"] = email
        if (fresh := account.model_copy(update=changes)) != account:
            account = keep_account(home, fresh, "account-changed" if account.stamp else "account-added", account.name)
    if not roles:
        raise _no_group()
    return account


def gave_second_factor(provider: Provider, claims: Mapping[str, Any]) -> bool:
    return any(_values(claims, claim) & set(values) for claim, values in provider.second_factor.items())


def unrecognisable(home: Home) -> list[str]:
    """The accounts whose holders could arrive from the provider and be taken for newcomers."""
    return [one.name for one in accounts(home) if not (one.subject or one.email)]


def _first_time(home: Home, provider: Provider, claims: Mapping[str, Any], email: str) -> Account:
    """A name proves nothing, since people can often choose theirs. Only a verified address opens an old account."""
    holder = holder_of(home, email)
    if holder and not holder.subject and claims.get("email_verified") is True:
        return holder
    name = checked_name(str(claims.get(provider.name_claim) or ""), f"The provider's claim `{provider.name_claim}`")
    link = f"--subject {claims['sub']}"
    if other := holder or find_account(home, name):
        words = f"The account {other.name} has your name or address. If it is yours, ask the site's administrator"
        raise HTTPException(403, f"{words} to run `poolgate account change` on it with `{link}`.")
    if unrecognisable(home) or (not email and any(not one.subject for one in accounts(home))):
        words = "The service cannot tell whether you have an account here already. Ask the site's administrator"
        raise HTTPException(403, f"{words} to add or change yours with `{link}`.")
    return Account(name=name, roles=(), password_hash="")


def _values(claims: Mapping[str, Any], claim: str) -> set[str]:
    return {str(value) for value in listed(claims.get(claim, []))}


def _no_group() -> HTTPException:
    return HTTPException(403, "You are in none of the groups that may use this service. Ask the site's administrator.")
