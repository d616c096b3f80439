"""poolgate from Python: the public names of `estimators` and `release`, each imported on first use."""

from typing import TYPE_CHECKING, Any

import estimators
import release

if TYPE_CHECKING:
    from estimators import *  # noqa: F403
    from release import *  # noqa: F403
else:
    __all__ = sorted({*estimators.__all__, *release.__all__})

    def __getattr__(name: str) -> Any:
        for package in release, estimators:
            if name in package.__all__:
                return getattr(package, name)
        raise AttributeError(f"module 'poolgate' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return list(__all__)
