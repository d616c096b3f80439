"""The authorization code flow with PKCE. An attempt's state, nonce and verifier all derive from one cookie."""

import logging
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit

import httpx2
from authlib.common.errors import AuthlibBaseError
from authlib.integrations.base_client import BaseApp, OAuth2Mixin, OpenIDMixin
from authlib.integrations.httpx_client import OAuth2Client
from joserfc.errors import JoseError
from starlette.exceptions import HTTPException

from release.report.printable import plain
from release.site.storage import sha256
from release.web.configuration import LOOPBACK, Provider
from release.web.sso.settings import is_guarded

PATIENCE_SECONDS = 10
ENDPOINTS = ("authorization_endpoint", "token_endpoint", "jwks_uri", "userinfo_endpoint")
# Never "none", nor one that a shared secret could sign, whatever the provider offers.
ALGORITHMS = [f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)]


class _Client(OAuth2Mixin, OpenIDMixin, BaseApp):  # type: ignore[misc]
    client_cls = OAuth2Client


def begin(provider: Provider, callback: str, attempt: str) -> str:
    """The address to send the browser to."""
    with _talking(provider) as client:
        derived = {part: _derived(attempt, part) for part in ("state", "nonce", "code_verifier")}
        return str(client.create_authorization_url(callback, **derived)["url"])


def finish(provider: Provider, callback: str, attempt: str, state: str, code: str) -> dict[str, Any]:
    """The person's claims, from an ID token whose signature, issuer, audience, time and nonce all hold."""
    if not attempt or not secrets.compare_digest(state.encode(), _derived(attempt, "state").encode()):
        raise HTTPException(403, "This sign-in was begun elsewhere, or too long ago. Start again.")
    if not code:
        raise HTTPException(403, "The identity provider did not sign you in.")
    with _talking(provider) as client:
        token = client.fetch_access_token(callback, code=code, code_verifier=_derived(attempt, "code_verifier"))
        wanted = {"iss": provider.issuer, "aud": provider.client_id}
        demands = {claim: {"essential": True, "value": value} for claim, value in wanted.items()}
        if not (claims := client.parse_id_token(token, _derived(attempt, "nonce"), demands)):
            raise ValueError("it gave no ID token")
        is_short = not {provider.groups_claim, provider.name_claim, "email"} <= set(claims)
        if is_short and "userinfo_endpoint" in client.server_metadata:
            if (more := client.userinfo(token=token)).get("sub") != claims["sub"]:
                raise ValueError("its user information is someone else's")
            return {**more, **claims}
        return dict(claims)


@contextmanager
def _talking(provider: Provider) -> Iterator[_Client]:
    client = _Client(
        None,
        client_id=provider.client_id,
        client_secret=provider.secret,
        server_metadata_url=f"{provider.issuer.rstrip('/')}/.well-known/openid-configuration",
        client_kwargs={
            "scope": " ".join(provider.scopes),
            "code_challenge_method": "S256",
            "timeout": PATIENCE_SECONDS,
            "trust_env": urlsplit(provider.issuer).hostname not in LOOPBACK,
        },
    )
    try:
        said = client.load_server_metadata()
        if said["issuer"] != provider.issuer:
            raise ValueError(f"it calls itself {said['issuer']}, so give that as `issuer`")
        if not all(is_guarded(said[name]) for name in ENDPOINTS if name in said):
            raise ValueError("it names an endpoint that is not https")
        said["id_token_signing_alg_values_supported"] = ALGORITHMS
        yield client
    except (httpx2.HTTPError, AuthlibBaseError, JoseError, ValueError, KeyError, TypeError, RuntimeError) as error:
        logging.getLogger("poolgate").error("A sign-in at the identity provider failed: %s", plain(repr(error)))
        words = "The identity provider could not be reached, or its answer did not hold. The service's log says why."
        raise HTTPException(502, words) from error


def _derived(attempt: str, part: str) -> str:
    return sha256(f"{part} {attempt}".encode())
