"""Each kind of design has its `Extract` in the module of its own name."""

import importlib

from audit.extracts.base import Extract
from audit.findings import CannotJudge
from audit.policy.design import KINDS, Kind
from audit.policy.plan import Plan
from audit.tables.sheet import Sheet


def _extract_of(kind: Kind) -> type[Extract]:
    module = importlib.import_module(f"audit.extracts.{kind.replace('-', '_')}")
    own = [one for one in vars(module).values() if isinstance(one, type) and one.__module__ == module.__name__]
    (extract,) = (one for one in own if issubclass(one, Extract))
    return extract


EXTRACTS = {kind: _extract_of(kind) for kind in KINDS}


def parse_extract(plan: Plan, data: bytes, repeats: bytes | None = None) -> Extract:
    sheet = Sheet("extract.csv", data)
    if not len(sheet):
        raise CannotJudge("The extract has no rows.")
    return EXTRACTS[plan.design.kind](plan, sheet, None if repeats is None else Sheet("the earlier extract", repeats))
