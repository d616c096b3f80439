"""One-time codes (RFC 6238) and recovery codes. Each is good once."""

import secrets
from pathlib import Path

import pyotp

from release.site.home import Home
from release.site.keys import WrongPassphrase
from release.site.names import person
from release.site.storage import sha256
from release.web import store
from release.web.accounts import Account, change_account
from release.web.throttle import FOR_A_NAME, forgive, throttled

STEP_SECONDS, DRIFT_STEPS = 30, 1
RECOVERY_CODES = 10


class Factor(store.Stored):
    """`step` is that of the last code taken. `recovery` holds hashes of the unused codes, which have 80 bits each."""

    secret: str
    step: int
    recovery: tuple[str, ...]


def find_factor(home: Home, name: str) -> Factor | None:
    return Factor.read(_place(home, name))


def provisioning_uri(home: Home, name: str, secret: str) -> str:
    """A colon would end the issuer's name in an app."""
    issuer = f"poolgate {home.site[:40]}".replace(":", " ")
    return pyotp.TOTP(secret).provisioning_uri(name=name.replace(":", " "), issuer_name=issuer)


def spend_code(home: Home, name: str, typed: str) -> None:
    """A right password does not lift the count of wrong codes, or its thief could guess for ever."""
    key, code = _guesses(name), _tidied(typed)
    with throttled(home, key, {key: FOR_A_NAME}):
        factor, hashed = find_factor(home, name), sha256(code.encode())
        if factor and hashed in factor.recovery:
            home.ledger.append("recovery-code-used", actor=name)
            factor = factor.model_copy(update={"recovery": tuple(one for one in factor.recovery if one != hashed)})
        elif factor and (step := _step_of(factor.secret, code)) > factor.step:
            factor = factor.model_copy(update={"step": step})
        else:
            raise WrongPassphrase("That code is wrong, or has been used. Wait for the app's next one.")
        factor.write(_place(home, name))
        forgive(home, key)


def enrol(home: Home, name: str, secret: str, code: str, present: str) -> tuple[Account, list[str]]:
    """Keep a secret, given a code from it, and one from the factor that it replaces. Other sessions end."""
    if not (step := _step_of(secret, _tidied(code))):
        raise WrongPassphrase("That is not the code of this key. Check the phone's clock, and type the app's next one.")
    codes = ["-".join(secrets.token_hex(2) for _ in range(5)) for _ in range(RECOVERY_CODES)]
    hashes = tuple(sha256(_tidied(one).encode()) for one in codes)
    with home.ledger.lock(f"enrol {person(name)}"):
        if find_factor(home, name):
            spend_code(home, name, present)
        account = change_account(home, name, actor=name, event="second-factor-set")
        Factor(secret=secret, step=step, recovery=hashes).write(_place(home, name))
    return account, codes


def reset_factor(home: Home, name: str) -> Account:
    account = change_account(home, name, event="second-factor-reset")
    _place(home, name).unlink(missing_ok=True)
    return account


def forgive_codes(home: Home, name: str) -> None:
    forgive(home, _guesses(name))


def _step_of(secret: str, code: str) -> int:
    """The latest step near now that has this code, else 0."""
    now, codes = int(store.now().timestamp()) // STEP_SECONDS, pyotp.HOTP(secret)
    near = range(now - DRIFT_STEPS, now + DRIFT_STEPS + 1)
    return max((step for step in near if secrets.compare_digest(codes.at(step), code)), default=0)


def _tidied(typed: str) -> str:
    return person(typed).replace("-", "").encode("ascii", "replace").decode()


def _guesses(name: str) -> str:
    return f"code {person(name)}"


def _place(home: Home, name: str) -> Path:
    return store.place(home, "factors", person(name))
