"""Authorities other than the site's own: an institution that issues PKCS#12 files, and a timestamp service."""

import asyncio
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from functools import cache
from http.server import BaseHTTPRequestHandler, HTTPServer

from asn1crypto import keys, tsp
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.serialization import pkcs12
from cryptography.x509 import ocsp
from pyhanko.sign.timestamps import DummyTimeStamper

from release.signing.embedded import as_asn1
from tests.homes import PASSPHRASE, rsa_key


def certificate(name, key, *, days=365, issuer=None, signs=True, stamps=False, status=()):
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
    for extension in status:
        made = made.add_extension(extension, False)
    if stamps:
        made = made.add_extension(x509.ExtendedKeyUsage([x509.ExtendedKeyUsageOID.TIME_STAMPING]), True)
    return made.sign(issuer[1] if issuer else key, hashes.SHA256())


@cache
def authority(name):
    return certificate(name, rsa_key(name), days=9000, signs=False), rsa_key(name)


def revocation_list(name, revoked=()):
    """The current list of the authority with this name, in DER."""
    (issuer, key), now = authority(name), datetime.now(UTC)
    entries = [x509.RevokedCertificateBuilder(one.serial_number, now - timedelta(1)).build() for one in revoked]
    made = x509.CertificateRevocationListBuilder(issuer.subject, revoked_certificates=entries)
    made = made.last_update(now).next_update(now + timedelta(7))
    return made.sign(key, hashes.SHA256()).public_bytes(serialization.Encoding.DER)


def status_answer(name, own):
    """The authority's OCSP answer that a certificate is good."""
    (issuer, key), now = authority(name), datetime.now(UTC)
    good = own, issuer, hashes.SHA1(), ocsp.OCSPCertStatus.GOOD, now, now + timedelta(7), None, None
    made = ocsp.OCSPResponseBuilder().add_response(*good).responder_id(ocsp.OCSPResponderEncoding.HASH, issuer)
    return made.sign(key, hashes.SHA256()).public_bytes(serialization.Encoding.DER)


def listed_at(url):
    return x509.CRLDistributionPoints([x509.DistributionPoint([x509.UniformResourceIdentifier(url)], None, None, None)])


def answered_at(url):
    place = x509.AccessDescription(x509.AuthorityInformationAccessOID.OCSP, x509.UniformResourceIdentifier(url))
    return x509.AuthorityInformationAccess([place])


def write_pkcs12(path, name, key=None, **options):
    key, issuer = key or rsa_key(name), authority("Institution")
    locked = serialization.BestAvailableEncryption(PASSPHRASE.encode())
    own = certificate(name, key, issuer=issuer, **options)
    path.write_bytes(pkcs12.serialize_key_and_certificates(b"key", key, own, [issuer[0]], locked))
    return path


@contextmanager
def timestamp_service(name="Clock", reply=None, time=None, status=listed_at, revoked=False, days=365):
    """An RFC 3161 service on loopback. Gives its URL, its root's certificate and its own, which lasts a year.

    Its certificate names its root's list or responder, unless `status` is None. It also serves the Institution's.
    """

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            issuer_name = "Institution" if self.path == "/institution" else f"{name} root"
            self.answer(revocation_list(issuer_name, [own] * revoked))

        def do_POST(self):
            question = self.rfile.read(int(self.headers["Content-Length"]))
            if self.path == "/status":
                self.answer(status_answer(f"{name} root", own))
            else:
                self.answer(
                    reply or asyncio.run(stamper.async_request_tsa_response(tsp.TimeStampReq.load(question))).dump()
                )

        def answer(self, body):
            self.send_response(200)
            self.send_header("Content-Type", "application/timestamp-reply")
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        url, issuer, key = f"http://127.0.0.1:{server.server_port}/", authority(f"{name} root"), rsa_key(name)
        own = certificate(
            name, key, days=days, issuer=issuer, stamps=True, status=[status(f"{url}status")] if status else []
        )
        der = key.private_bytes(
            serialization.Encoding.DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )
        stamper = DummyTimeStamper(as_asn1(own), keys.PrivateKeyInfo.load(der), fixed_dt=time)
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield url, issuer[0], own
        finally:
            server.shutdown()
            thread.join()
