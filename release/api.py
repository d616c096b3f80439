"""The four jobs of the command, as functions that take paths."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from release import engine
from release.custody.decision import Decision
from release.intake.request import read_request
from release.recipient import verify
from release.recipient.analysis import Analysis, CurveMethod, analyze
from release.site.home import Home

Place = str | PathLike[str]


def check_request(request: Place, *, home: Place | None = None) -> Decision:
    """Run every check on a request file. Nothing leaves; the ledger notes the check."""
    return engine.check(read_request(Path(request)), Path(request).parent, Home.open(_optional(home)))


def release_request(request: Place, out: Place, *, home: Place | None = None) -> Decision:
    """Check, sign, record and publish to the new folder `out`. A refusal is a verdict, not an exception."""
    return engine.release(read_request(Path(request)), Path(request).parent, Home.open(_optional(home)), Path(out))


def verify_release(
    folder: Place, *, trust: Place | Sequence[Place] = (), home: Place | None = None
) -> verify.Verification:
    """Check a release's signatures and files against the `trust` anchors, or else this site's own."""
    return verify.verify_release(Path(folder), verify.trust_anchors(_paths(trust), _optional(home)))


def analyze_releases(
    folders: Place | Sequence[Place],
    *,
    trust: Place | Sequence[Place] = (),
    home: Place | None = None,
    curve: CurveMethod = "product-limit",
    until: float | None = None,
    seed: int = 0,
    accept_expired: str | None = None,
) -> Analysis:
    """Verify the releases and analyse them together. Raises NotVerified if any does not verify."""
    return analyze(
        _paths(folders), verify.trust_anchors(_paths(trust), _optional(home)), curve, until, seed, accept_expired
    )


def _optional(place: Place | None) -> Path | None:
    return None if place is None else Path(place)


def _paths(places: Place | Sequence[Place]) -> list[Path]:
    return [Path(places)] if isinstance(places, str | PathLike) else [Path(place) for place in places]
