"""The table of designs."""

from audit.extracts.base import Extract
from audit.extracts.case_cohort import CaseCohortExtract
from audit.extracts.ncc import NestedCaseControlExtract
from audit.extracts.pooled import PooledExtract
from audit.extracts.synthetic import SyntheticExtract
from audit.extracts.two_phase import TwoPhaseExtract
from audit.findings import CannotJudge
from audit.plan import Plan
from audit.settings import Kind
from audit.sheet import Sheet

EXTRACTS: dict[Kind, type[Extract]] = {
    "pooled": PooledExtract,
    "ncc": NestedCaseControlExtract,
    "case-cohort": CaseCohortExtract,
    "two-phase": TwoPhaseExtract,
    "synthetic": SyntheticExtract,
}


def parse_extract(plan: Plan, data: bytes) -> Extract:
    sheet = Sheet("extract.csv", data)
    if not len(sheet):
        raise CannotJudge("The extract has no rows.")
    return EXTRACTS[plan.design.kind](plan, sheet)
