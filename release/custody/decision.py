"""The outcome of a check or a release, as plain data. It is for the site: it holds exact counts and estimates."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from release.custody.submission import Outcome
from release.report.audited import Audited
from release.report.result import RESULT, describe


@dataclass(frozen=True)
class Decision:
    """`verdict` is passed, released, pending or refused. A check has no id or dossier."""

    verdict: str
    release_id: str | None
    dossier: Path | None
    out: Path | None
    awaiting: tuple[str, ...]
    _details: dict[str, Any] = field(repr=False)

    @classmethod
    def of(cls, audited: Audited) -> "Decision":
        return cls("refused" if audited.failed else "passed", None, None, None, (), describe(audited))

    @classmethod
    def recorded(cls, outcome: Outcome) -> "Decision":
        details = json.loads((outcome.dossier / RESULT).read_bytes())
        return cls(outcome.verdict, outcome.release_id, outcome.dossier, outcome.out, outcome.awaiting, details)

    @property
    def failed(self) -> tuple[str, ...]:
        """The rules that were not met."""
        return tuple(finding["rule"] for finding in self._details["findings"] if finding["status"] == "fail")

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        places = {"dossier": self.dossier and str(self.dossier), "out": self.out and str(self.out)}
        return {
            "verdict": self.verdict,
            "release_id": self.release_id,
            **places,
            "awaiting": [*self.awaiting],
        } | self._details
