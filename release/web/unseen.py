"""What a requester is told about rows that they do not hold.

A message, a note or a cure may quote a cell or a count. So none is passed on: only the words that the outgoing report
would have, and the names of the columns and settings that it mentions.
"""

import re
from collections.abc import Mapping
from typing import Any

from audit.findings import listed
from release.report.rule_words import SETTING
from release.site.governance.datasets import Dataset
from release.web.jobs import Column, Survey

WITHOUT_DATA = ("project", "designs", "max_epsilon", "precision")
ASK = "The reason may quote the rows, so it is withheld. A steward can read it on the dataset's page."
FILTERED = "The filter may leave too few people or events, so try a wider one."


def survey_unseen(dataset: Dataset) -> Survey:
    now = dataset.current
    marks = {"quasi-identifier": now.quasi_identifiers, "sensitive": now.sensitive, "never leaves": now.never}
    unknown: dict[str, Any] = dict.fromkeys(("distinct", "missing", "identifier", "problem"))
    columns = [
        Column(name=one.name, kind=one.kind, declared=[word for word in marks if one.name in marks[word]], **unknown)
        for one in now.columns
        if one.name != now.id
    ]
    return Survey(rows=None, columns=columns, notes=[])


def result_unseen(result: Mapping[str, Any], dataset: Dataset) -> dict[str, Any]:
    findings = [one if one["rule"] in WITHOUT_DATA else _finding(one, dataset) for one in result["findings"]]
    return {"findings": findings, "not_applied": result["not_applied"], "notes": []}


def problem_unseen(problem: str, dataset: Dataset, filtered: bool) -> str:
    """Under a filter every problem reads the same, or it would tell nobody from somebody."""
    return f"{ASK} {FILTERED if filtered else _pointers(problem, dataset)}".strip()


def _finding(finding: Mapping[str, Any], dataset: Dataset) -> dict[str, Any]:
    cure = ""
    if finding["status"] == "fail":
        pointers = _pointers(f"{finding['seen']} {finding['cure']}", dataset)
        cure = f"{pointers} Fewer or coarser columns often help. A reviewer can see the figures of a submitted request."
    said = dict.fromkeys(("seen", "public", "message"), finding["public"])
    return {key: finding[key] for key in ("rule", "status", "limit")} | said | {"cure": cure.strip(), "figures": {}}


def _pointers(text: str, dataset: Dataset) -> str:
    settings = list(dict.fromkeys(found[0] for found in SETTING.finditer(text)))
    text = SETTING.sub("", text)
    names = [one.name for one in dataset.current.columns if re.search(rf"(?<!\w){re.escape(one.name)}(?!\w)", text)]
    told = [f"It mentions {listed(names, 8)}." if names else "", f"Look at {listed(settings)}." if settings else ""]
    return " ".join(filter(None, told))
