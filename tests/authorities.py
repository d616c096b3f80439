"""Authorities other than the site's own: an institution that issues PKCS#12 files, and a timestamp service."""

import asyncio
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

from asn1crypto import keys, tsp
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.serialization import pkcs12
from pyhanko.sign.timestamps import DummyTimeStamper

from release.signing.embedded import as_asn1
from tests.homes import PASSPHRASE, rsa_key


def certificate(name, key, *, days=365, issuer=None, signs=True, stamps=False):
    """Self-signed, or issued by `issuer`, a certificate and its key. One that neither signs nor stamps is a CA."""
    subject, now = x509.Name.from_rfc4514_string(f"CN={name}"), datetime.now(UTC)
    is_ca = not (signs or stamps)
    usage = x509.KeyUsage(not is_ca, not is_ca, False, False, False, is_ca, is_ca, False, False)
    made = x509.CertificateBuilder(
        issuer[0].subject if issuer else subject,
        subject,
        key.public_key(),
        x509.random_serial_number(),
        now.replace(tzinfo=None) - timedelta(days=30),
        now.replace(tzinfo=None) + timedelta(days=days),
    )
    made = made.add_extension(usage, True).add_extension(x509.BasicConstraints(is_ca, None), True)
    if stamps:
        made = made.add_extension(x509.ExtendedKeyUsage([x509.ExtendedKeyUsageOID.TIME_STAMPING]), True)
    return made.sign(issuer[1] if issuer else key, hashes.SHA256())


def authority(name):
    return certificate(name, rsa_key(name), days=9000, signs=False), rsa_key(name)


def write_pkcs12(path, name, key=None, **options):
    key, issuer = key or rsa_key(name), authority("Institution")
    locked = serialization.BestAvailableEncryption(PASSPHRASE.encode())
    own = certificate(name, key, issuer=issuer, **options)
    path.write_bytes(pkcs12.serialize_key_and_certificates(b"key", key, own, [issuer[0]], locked))
    return path


@contextmanager
def timestamp_service(name="Clock", reply=None, time=None):
    """An RFC 3161 service on loopback. Gives its URL, its root's certificate and its own, which lasts a year."""
    issuer, key = authority(f"{name} root"), rsa_key(name)
    own = certificate(name, key, issuer=issuer, stamps=True)
    der = key.private_bytes(serialization.Encoding.DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    stamper = DummyTimeStamper(as_asn1(own), keys.PrivateKeyInfo.load(der), fixed_dt=time)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            request = tsp.TimeStampReq.load(self.rfile.read(int(self.headers["Content-Length"])))
            body = reply or asyncio.run(stamper.async_request_tsa_response(request)).dump()
            self.send_response(200)
            self.send_header("Content-Type", "application/timestamp-reply")
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/", issuer[0], own
        finally:
            server.shutdown()
            thread.join()
