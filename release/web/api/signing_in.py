"""The API's sessions and second factor."""

from fastapi import APIRouter

from release.site.keys import WrongPassphrase
from release.web import sessions
from release.web.accounts import Role
from release.web.api import models
from release.web.guard import GuardedRoute, allow, public
from release.web.second_factor import find_factor, provisioning_uri, spend_code
from release.web.visit import Visiting

router = APIRouter(route_class=GuardedRoute)


@router.post("/session", status_code=201)
@public
def sign_in(visit: Visiting, credentials: models.Credentials) -> models.Session:
    """Trade a name and password for a token. An account with a second factor gives its `code` too."""
    home = visit.home
    account = sessions.check_password(home, credentials.name, credentials.password, visit.address)
    if proved := find_factor(home, account.name) is not None:
        if not credentials.code:
            raise WrongPassphrase("This account has a second factor. Give a one-time or recovery code as `code`.")
        spend_code(home, account.name, credentials.code)
    must_enrol = sessions.owed(home, visit.options, account.name, proved) is not None
    token = sessions.open_session(home, account, proved)
    return models.Session(token=token, roles=[] if must_enrol else list(account.roles), must_enrol=must_enrol)


@router.delete("/session", status_code=204)
@allow(*Role, owes="enrolment")
def sign_out(visit: Visiting) -> None:
    """End the token's session."""
    sessions.close_session(visit.home, visit.token)


@router.post("/second-factor", status_code=201)
@allow(*Role, owes="enrolment")
def offer_second_factor(visit: Visiting) -> models.OfferedFactor:
    """A key for an authenticator app. It counts once it is confirmed."""
    secret = sessions.offer_secret(visit.home, visit.token)
    return models.OfferedFactor(secret=secret, uri=provisioning_uri(visit.home, visit.name, secret))


@router.post("/second-factor/confirmation")
@allow(*Role, owes="enrolment")
def confirm_second_factor(visit: Visiting, confirmation: models.Confirmation) -> models.ConfirmedFactor:
    """Give a code from that key. You get recovery codes, and a token in place of all earlier ones."""
    token, codes = sessions.accept_secret(visit.home, visit.token, confirmation.code, confirmation.present)
    return models.ConfirmedFactor(token=token, recovery_codes=codes)
