"""With a timestamp authority, a report outlives its signers' certificates."""

import asyncio
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from io import BytesIO

import pytest
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign.ades.report import AdESPassed
from pyhanko.sign.signers import PdfTimeStamper
from pyhanko.sign.timestamps import HTTPTimeStamper
from pyhanko.sign.validation import ades, policy_decl
from pyhanko_certvalidator.context import CertValidationPolicySpec
from pyhanko_certvalidator.ltv.types import ValidationTimingInfo
from pyhanko_certvalidator.policy_decl import REQUIRE_REVINFO, CertRevTrustPolicy
from pyhanko_certvalidator.registry import SimpleTrustManager

from estimators.core.errors import InputError
from release.recipient.verify import verify_files
from release.signing.embedded import as_asn1
from release.signing.sign import _Writer
from release.site.keys import OwnKey
from release.site.revocation_lists import keep_lists
from tests.authorities import answered_at, authority, listed_at, revocation_list, timestamp_service, write_pkcs12
from tests.homes import PASSPHRASE, ROLES, make_board, make_home, read_folder, release

pytestmark = pytest.mark.slow

LATER = datetime.now(UTC) + timedelta(days=40 * 365)  # Every signer's certificate has expired, and the clock's too.


@pytest.fixture(scope="module")
def service():
    with timestamp_service() as running:
        yield running


@pytest.fixture(scope="module")
def stamped(service, tmp_path_factory):
    folder, (url, root, _) = tmp_path_factory.mktemp("stamped"), service
    home = make_board(folder / "home", timestamp_url=url, timestamp_roots=[root])
    return home, read_folder(release(home, folder / "out", ROLES).out)


def test_it_verifies_after_every_certificate_has_expired(stamped):
    home, files = stamped
    result = verify_files(files, [home.trusted], now=LATER)
    assert result.verified and [one.timestamped for one in result.signers] == [True] * 3
    assert all(one.expires < f"{LATER:%Y-%m-%d}" for one in result.signers)


def long_term_verdicts(files, roots, at=None):
    """pyHanko's own, offline, and with revocation data required for every certificate below the roots."""
    at = at or datetime.now(UTC)
    policy = CertValidationPolicySpec(
        SimpleTrustManager.build(map(as_asn1, roots)), CertRevTrustPolicy(REQUIRE_REVINFO)
    )
    offline = policy_decl.RevocationInfoGatheringSpec(policy_decl.RevinfoOnlineFetchingRule.LOCAL_ONLY)
    spec = policy_decl.PdfSignatureValidationSpec(policy_decl.SignatureValidationSpec(policy, offline))
    signatures = PdfFileReader(BytesIO(files["report.pdf"])).embedded_regular_signatures
    results = [
        asyncio.run(ades.ades_lta_validation(one, spec, ValidationTimingInfo(at, at, False))) for one in signatures
    ]
    return [result.ades_subindic is AdESPassed.OK and result.api_status.bottom_line for result in results]


def test_pyhankos_long_term_validation_agrees(stamped, service):
    home, files = stamped
    assert long_term_verdicts(files, [home.trusted.certificate, service[1]]) == [True] * 3
    assert long_term_verdicts(files, [home.trusted.certificate, service[2]], LATER) == [True] * 3


@pytest.mark.parametrize("status", [listed_at, answered_at])
def test_it_agrees_for_an_institutions_key_with_lists_or_answers(tmp_path, status):
    with timestamp_service(status=status) as (url, root, _):
        path = write_pkcs12(tmp_path / "site.p12", "Hospital", status=[listed_at(f"{url}institution")])
        own = OwnKey.from_pkcs12(path, PASSPHRASE)
        home = make_home(tmp_path / "home", own_key=own, timestamp_url=url, timestamp_roots=[root])
        files = read_folder(release(home, tmp_path / "out").out)
    assert long_term_verdicts(files, [authority("Institution")[0], root]) == [True]
    assert (result := verify_files(files, [home.trusted])).verified and not result.notes


def test_missing_revocation_data_is_named_and_can_be_given_as_a_file(tmp_path):
    with timestamp_service(status=None) as (url, root, _):
        home = make_home(tmp_path / "home", timestamp_url=url, timestamp_roots=[root])
        without = read_folder(release(home, tmp_path / "without").out)
        (tmp_path / "root.crl").write_bytes(revocation_list("Clock root"))
        keep_lists(home.root, tmp_path / "root.crl")
        given = read_folder(release(home, tmp_path / "given").out)
    roots = [home.trusted.certificate, root]
    assert long_term_verdicts(without, roots) + long_term_verdicts(given, roots) == [False, True]
    assert "no revocation data for Clock" in verify_files(without, [home.trusted]).notes[0]


def test_without_one_it_says_what_can_still_be_shown(tmp_path):
    home = make_home(tmp_path / "home")
    (problem,) = verify_files(read_folder(release(home, tmp_path / "out").out), [home.trusted], now=LATER).problems
    assert "matches the report, but its certificate expired" in problem


def test_an_institutions_key_and_a_pinned_clock(service, tmp_path):
    own = OwnKey.from_pkcs12(write_pkcs12(tmp_path / "site.p12", "Hospital"), PASSPHRASE)
    home = make_home(tmp_path / "home", own_key=own)
    before = read_folder(release(home, tmp_path / "before").out)
    home = home.configure(replace(home.settings, timestamp_url=service[0]), [service[2]])
    after, expired = read_folder(release(home, tmp_path / "after").out), datetime.now(UTC) + timedelta(days=400)
    assert verify_files(before, [home.trusted]).verified
    assert "expired" in verify_files(before, [home.trusted], now=expired).problems[0]
    assert verify_files(after, [home.trusted], now=expired).verified


def test_a_clock_that_the_anchor_does_not_name_is_not_believed(stamped):
    home, files = stamped
    assert "no authority in site.pem" in verify_files(files, [replace(home.trusted, timestamp_roots=())]).problems[0]


def test_the_last_timestamp_cannot_be_cut_off_or_followed_by_another(stamped, service):
    home, files = stamped
    report = files["report.pdf"]
    cut = report[: report.rindex(b"%%EOF\n", 0, -7) + 6]
    added = PdfTimeStamper(HTTPTimeStamper(service[0])).timestamp_pdf(_Writer(BytesIO(report)), "sha256").getvalue()
    for changed in (cut, added):
        problems = verify_files(files | {"report.pdf": changed}, [home.trusted]).problems
        assert problems == ("A timestamp of the whole report has been added or cut off.",)


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        ({"name": "Other clock"}, "not one that this site trusts"),
        ({"revoked": True}, "has been revoked"),
        ({"reply": b"nonsense"}, "gave no timestamp"),
        ({"time": datetime(2001, 1, 1, tzinfo=UTC)}, "does not hold"),
    ],
)
def test_nothing_is_signed_without_a_sound_timestamp(service, tmp_path, fault, named):
    with timestamp_service(**fault) as (url, _, _):
        home = make_home(tmp_path / "home", timestamp_url=url, timestamp_roots=[service[1]])
        with pytest.raises(InputError, match=named):
            release(home, tmp_path / "out")
    assert not (tmp_path / "out").exists() and not home.ledger.releases()


def test_an_authority_needs_its_certificate(service, tmp_path):
    with pytest.raises(InputError, match="--timestamp-root"):
        make_home(tmp_path / "home", timestamp_url=service[0])
    assert not (tmp_path / "home").exists()
