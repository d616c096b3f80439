"""What every response says to the browser, and the host names that the service answers to."""

from dataclasses import dataclass

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from release.web.configuration import Options

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; font-src 'self'; img-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}
HTTPS_ONLY = {"Strict-Transport-Security": "max-age=31536000"}


@dataclass(frozen=True)
class Hardened:
    app: ASGIApp
    options: Options

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in (HEADERS | (HTTPS_ONLY if self.options.url else {})).items():
                    headers.setdefault(name, value)
            await send(message)

        # A page elsewhere can point its own name at this machine, and would then count as the same origin.
        is_ours = scope["type"] != "http" or _host(Headers(scope=scope).get("host", "")) in self.options.hosts
        refusal = PlainTextResponse("The service does not answer to this name. Give it with `serve --url`.", 400)
        await (self.app if is_ours else refusal)(scope, receive, with_headers)


def _host(header: str) -> str:
    return (header[1:].partition("]")[0] if header.startswith("[") else header.partition(":")[0]).lower()
