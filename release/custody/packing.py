"""Packing an audited request for custody: the outgoing files, the private dossier and the report."""

from pathlib import Path

from audit.policy.model import Policy
from release.custody.submission import Submission, new_release_id
from release.intake.policies import policy_bytes
from release.intake.precedents import footprint, people_of
from release.intake.protocol import PROTOCOL
from release.intake.request import Request, beside
from release.reading.documents import dump_document
from release.report.audited import Audited
from release.report.codebook import CODEBOOK, EXTRACT, write_codebook
from release.report.document import render_report
from release.report.figures import full_figures
from release.report.kit import kit_files
from release.report.private_table import as_it_leaves
from release.report.result import RESULT, describe
from release.signing.manifest import POLICY
from release.site.footprints.census import CENSUS, COVERED, seal_census
from release.site.home import Home
from release.site.keyed import Key
from release.site.storage import json_bytes


def request_key(key: Key, request: Request, folder: Path, policy: Policy) -> str:
    """The same when a command is repeated on unchanged files, so that an interrupted release can be finished."""
    names = [request.cohort.file, *([request.extract.file, request.extract.members] if request.extract else [])]
    paths = [beside(folder, name).absolute() for name in names if name]
    files = [f"{path} {path.stat().st_size} {path.stat().st_mtime_ns}" for path in paths if path.exists()]
    parts = (request.model_dump_json(), policy.model_dump_json(), ascii(files))
    return key.derive("request", *parts).fingerprint()


def submission(audited: Audited, home: Home, key: str) -> Submission:
    request, policy, release_id = audited.request, audited.evidence.policy, new_release_id()
    files, passed = {POLICY: policy_bytes(policy)}, not audited.failed
    census = {CENSUS: seal_census(home.key, people_of(audited.intake, request.cohort.time_unit))} if passed else {}
    if passed and (followed := audited.intake.followed):
        census[COVERED] = seal_census(home.key, followed.covered)
    leaving = as_it_leaves(audited)
    if passed:
        files |= {EXTRACT: audited.built.data, CODEBOOK: write_codebook(leaving, home.site, release_id)}
        files |= kit_files(leaving, home.site, release_id)
        files |= {PROTOCOL: request.protocol.file} if request.protocol else {}
    return Submission(
        release_id=release_id,
        title=request.title,
        purpose=request.purpose,
        requester=request.requester,
        recipient=request.recipient,
        policy=policy.label,
        design=request.design.kind,
        passed=passed,
        roles=policy.roles,
        files=files,
        dossier=_dossier(audited) | census,
        footprint=footprint(home.key, audited.intake, audited.evidence) if passed else None,
        cohort=audited.cohort_hash,
        related=audited.related,
        failed=audited.failed,
        request_key=key,
        dataset=request.cohort.dataset,
        dataset_version=request.cohort.dataset_version,
        project=request.project,
        columns=tuple(request.cohort.columns.get(name, name) for name in audited.evidence.plan.sources),
        render=lambda edition, manifest: render_report(
            audited if edition == "full" else leaving, manifest, home.anchor_fingerprint
        ),
    )


def _dossier(audited: Audited) -> dict[str, bytes]:
    request = audited.request.model_dump(mode="json", exclude_unset=True)
    files = {
        RESULT: json_bytes(describe(audited)),
        "request.yaml": dump_document({"format": audited.request.format, **request}).encode(),
        "reading.json": json_bytes({"format": 1, "cohort": audited.intake.reading, **audited.built.reading}),
        **{f"{name}.svg": chart.encode() for name, chart in full_figures(audited.evidence).items()},
    }
    return files if audited.built.members is None else files | {"members.csv": audited.built.members}
