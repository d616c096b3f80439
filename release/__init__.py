"""poolgate from Python. These names are this package's whole public interface: see docs/reference/api.md."""

import importlib
import warnings
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from estimators.core.errors import InputError
    from release.api import analyze_releases, check_request, release_request, verify_release
    from release.custody.decision import Decision
    from release.custody.governance.steward import Steward
    from release.custody.refusal import NotAllowed
    from release.recipient.analysis import Analysis, NotVerified

warnings.filterwarnings("ignore", "DSA is deprecated")  # pyHanko imports it, and nothing here uses it.

__all__ = [
    "Analysis",
    "Decision",
    "InputError",
    "NotAllowed",
    "NotVerified",
    "Steward",
    "analyze_releases",
    "check_request",
    "release_request",
    "verify_release",
]
_MODULES = {
    "Analysis": "release.recipient.analysis",
    "Decision": "release.custody.decision",
    "InputError": "estimators.core.errors",
    "NotAllowed": "release.custody.refusal",
    "NotVerified": "release.recipient.analysis",
    "Steward": "release.custody.governance.steward",
}


def __getattr__(name: str) -> Any:
    """Imported on first use, so that the command's help stays quick."""
    if name not in __all__:
        raise AttributeError(f"module 'release' has no attribute '{name}'")
    return getattr(importlib.import_module(_MODULES.get(name, "release.api")), name)
