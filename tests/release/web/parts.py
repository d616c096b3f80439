"""Real servers on loopback: mail, an identity provider, and a certificate for TLS."""

import email
import email.policy
import os
import shutil
import socket
import subprocess
import threading
import warnings
from contextlib import contextmanager
from types import SimpleNamespace
from unittest import mock

import pytest
from aiosmtpd.controller import Controller
from werkzeug.serving import make_server


def program(name):
    if (found := shutil.which(name, path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")) is None:
        (pytest.fail if os.environ.get("POOLGATE_TEST_ALL") == "1" else pytest.skip)(f"{name} is not on PATH")
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def certificate(folder):
    """Self-signed, for 127.0.0.1. Gives its path and its key's."""
    paths = folder / "tls.pem", folder / "tls.key"
    command = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=trial -addext"
    more = ["subjectAltName=IP:127.0.0.1", "-out", paths[0], "-keyout", paths[1]]
    subprocess.run([program("openssl"), *command.split(), *more], check=True, capture_output=True)
    return paths


@contextmanager
def mail_server(port, **settings):
    """Gives the list that its messages arrive in."""
    inbox = []

    async def receive(server, session, envelope):
        inbox.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    server = Controller(SimpleNamespace(handle_DATA=receive), "127.0.0.1", port, server_hostname="trial", **settings)
    server.start()
    try:
        yield inbox
    finally:
        server.stop()


@contextmanager
def identity_provider():
    """Gives its address, and the forms that its token endpoint was sent. `localhost` is another site to a browser."""
    with warnings.catch_warnings(record=True), mock.patch.dict(os.environ, AUTHLIB_INSECURE_TRANSPORT="1"):
        warnings.simplefilter("ignore", DeprecationWarning)
        import flask
        import oidc_provider_mock

        app, forms = oidc_provider_mock.app(require_nonce=True), []
        app.before_request(lambda: forms.append(flask.request.form.to_dict()) if "code" in flask.request.form else None)
        server = make_server("127.0.0.1", 0, app)
        (thread := threading.Thread(target=server.serve_forever, args=(0.05,))).start()
        try:
            yield SimpleNamespace(issuer=f"http://localhost:{server.server_port}", forms=forms, app=app)
        finally:
            server.shutdown()
            thread.join()
            server.server_close()
