"""datapackage.json: a Frictionless description of the extract, with the plan that `analyze` follows."""

import json
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from audit.evidence.bundle import Evidence
from audit.extracts.base import Column
from audit.policy.plan import Plan
from audit.tables.cell_guard import guard
from estimators.core.errors import InputError
from release.report.audited import Audited
from release.report.discretion import Outgoing
from release.site.storage import json_bytes, sha256

CODEBOOK = "datapackage.json"
EXTRACT = "extract.csv"


class OwnEstimate(BaseModel):
    coef: float
    se: float


class Following(BaseModel):
    """The protocol that a release follows. `levels` are the protocol's, and `present` those that the site has.

    `parts` gives each term's factors with the level of each.
    """

    name: str
    version: int | str
    sha256: str
    levels: dict[str, tuple[str, ...]]
    present: dict[str, tuple[str, ...]]
    parts: dict[str, tuple[tuple[str, str | None], ...]]

    @property
    def label(self) -> str:
        return f"{self.name}, version {self.version}"


class Codebook(BaseModel):
    """The `poolgate` entry. `cohort` is a keyed hash, the same for every extract of the same people and outcomes.

    `own` are the site's own estimates, as the outgoing report rounds them. Releases of 0.1.0 have none.
    """

    format: Literal[1, 2] = 2
    release_id: str
    site: str
    cohort: str
    plan: Plan
    own: dict[str, OwnEstimate] | None = None
    protocol: Following | None = None


def released_plan(evidence: Evidence) -> Plan:
    return evidence.plan.model_copy(update={"design": evidence.extract.as_found()})


def released_columns(evidence: Evidence) -> list[Column]:
    """In the file's own order."""
    declared = {column.name: column for column in evidence.extract.layout(evidence.plan)}
    return [declared[name] for name in evidence.extract.sheet.columns if name in declared]


def write_codebook(audited: Audited, site: str, release_id: str) -> bytes:
    evidence = audited.evidence
    plan = released_plan(evidence)
    resource = {
        "name": "extract",
        "path": EXTRACT,
        **({"description": evidence.extract.warning} if evidence.extract.warning else {}),
        "profile": "tabular-data-resource",
        "format": "csv",
        "mediatype": "text/csv",
        "encoding": "utf-8",
        "bytes": len(evidence.data),
        "hash": f"sha256:{sha256(evidence.data)}",
        "schema": {"fields": [_field(column, plan) for column in released_columns(evidence)], "missingValues": [""]},
    }
    about = {"release_id": release_id, "site": site, "cohort": audited.sample_hash}
    entry = Codebook(**about, plan=plan, own=_own(evidence), protocol=_following(audited))
    return json_bytes(
        {
            "profile": "tabular-data-package",
            "name": f"poolgate-{release_id}",
            "title": audited.request.title,
            "description": audited.request.purpose,
            "resources": [resource],
            "poolgate": entry.model_dump(mode="json"),
        }
    )


def read_codebook(data: bytes, folder: str) -> Codebook:
    try:
        return Codebook.model_validate(json.loads(data)["poolgate"])
    except (ValidationError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{folder}: this poolgate cannot read its {CODEBOOK}. Upgrade poolgate.") from error


def _following(audited: Audited) -> Following | None:
    if (protocol := audited.request.protocol) is None:
        return None
    terms = audited.evidence.cohort.terms
    parts = dict(zip(terms.names, terms.parts, strict=True))
    return Following(
        name=protocol.name,
        version=protocol.version,
        sha256=protocol.sha256,
        levels={name: protocol.levels[name] for name in terms.levels},
        present=terms.levels,
        parts={name: parts[name] for name in audited.evidence.plan.terms},
    )


def _own(evidence: Evidence) -> dict[str, OwnEstimate] | None:
    if not evidence.extract.shares_own_estimate:
        return None
    fit = Outgoing.under(evidence.policy).fit(evidence.local_fit)
    return {
        name: OwnEstimate(coef=float(f"{coef:.12g}"), se=float(f"{se:.12g}"))
        for name, coef, se in zip(fit.names, fit.coef, fit.se, strict=True)
    }


def _field(column: Column, plan: Plan) -> dict[str, Any]:
    """Names and categories are those of the cells, behind the spreadsheet guard. Titles and labels are without it."""
    field: dict[str, Any] = {"name": guard(column.name), "type": column.type, "description": column.meaning}
    if (label := plan.label(column.name)) != field["name"]:
        field["title"] = label
    if column.name in plan.levels and column.type == "string":
        levels = plan.levels[column.name]
        is_guarded = any(guard(level) != level for level in levels)
        field["categories"] = [{"value": guard(level), "label": level} for level in levels] if is_guarded else levels
    return field
