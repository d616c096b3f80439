"""Where a site's home is."""

import os
from pathlib import Path

import platformdirs

ANCHOR = "site.pem"


def locate(path: Path | None) -> Path:
    chosen = path or os.environ.get("POOLGATE_HOME") or platformdirs.user_data_path("poolgate", appauthor=False)
    return Path(chosen).expanduser().absolute()
