"""What a reviewer must know first: who gets what, the two answers, and what is left to their judgement."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PureWindowsPath
from typing import Any

from audit.policy.plan import Plan
from release.custody.frozen import dossier_file, frozen_file
from release.reading.documents import parse_document
from release.report.codebook import CODEBOOK, read_codebook
from release.report.proportionality import DOUBTFUL
from release.report.rule_words import GROUPS, PICKING, RULE_WORDS, SHARED, Question, rule_words, topics, without_keys
from release.site.budget import Budget, budget_of
from release.site.checks import Looks
from release.site.home import Home
from release.site.ledger.records import Record
from release.web.conversation.changes import REQUEST


@dataclass(frozen=True)
class Answer:
    """The findings that bear on one question. Each list holds the rules' names."""

    met: list[str]
    cautions: list[str]
    failed: list[str]


@dataclass(frozen=True)
class Briefing:
    """`plan` is None for a refusal, which keeps none. `furthest` is the term whose estimate moves most."""

    request: Mapping[str, Any]
    plan: Plan | None
    cohort: str
    columns: list[str]
    labels: Mapping[str, str]
    safe: Answer
    useful: Answer
    tested: list[str]
    untested: list[str]
    furthest: str | None
    judgement: list[str]
    budget: Budget | None

    @property
    def has_gap(self) -> bool:
        """Shared values matter only in a sensitive column, and an untested one has a caution of its own."""
        return bool(set(self.untested) - {SHARED})


def brief(home: Home, record: Record, result: Mapping[str, Any]) -> Briefing:
    request = parse_document(dossier_file(home, record, REQUEST), REQUEST).data
    cohort, findings = request["cohort"], result["findings"]
    plan = None
    if CODEBOOK in record.files:
        plan = read_codebook(frozen_file(home, record, CODEBOOK), record.release_id).plan
    labels = plan.wording.labels if plan and plan.wording else cohort.get("labels") or {}
    tested = topics([one["rule"] for one in findings if one["status"] != "not_applicable"])
    # A rule that the policy states, and that this design gives no work, is no gap. Most designs spend no budget.
    stated = topics([one["rule"] for one in findings] + ["max_epsilon"])
    possible = (GROUPS, PICKING) if record.design == "summary" else topics(RULE_WORDS)  # It holds no value or time.
    shifts = {name: term["shift"] for name, term in result["utility"]["terms"].items() if term["shift"] is not None}
    labels = {name: re.sub(r"\[(.*?)\]", r": \1", name) for name in result["utility"]["terms"]} | dict(labels)
    return Briefing(
        request=request,
        plan=plan,
        cohort=cohort.get("dataset") or PureWindowsPath(cohort["file"]).name,
        columns=[labels.get(name, name) for name in (plan.sources if plan else cohort["covariates"])],
        labels=labels,
        safe=_answer(findings, "safe", "identifiers", "columns"),
        useful=_answer(findings, "useful", "convergence", "integrity"),
        tested=tested,
        untested=[topic for topic in topics(RULE_WORDS) if topic not in stated and topic in possible],
        furthest=max(shifts, key=shifts.__getitem__, default=None),
        budget=budget_of(home, record),
        judgement=list(_to_judge(result, plan, labels)),
    )


def _answer(findings: Sequence[Mapping[str, Any]], question: Question, *also: str) -> Answer:
    """`also` are rules on soundness, which bear on this question when they fail."""

    def named(statuses: Sequence[str], more: Sequence[str] = ()) -> list[str]:
        rules = (one["rule"] for one in findings if one["status"] in statuses)
        return [rule_words(rule).name for rule in rules if rule_words(rule).question == question or rule in more]

    return Answer(named(["pass", "warn"]), named(["warn"]), named(["fail"], also))


def _to_judge(result: Mapping[str, Any], plan: Plan | None, labels: Mapping[str, str]) -> Iterator[str]:
    """A dossier of 0.1.0 lacks the keys that are asked for with `get`."""
    for finding in result["findings"]:
        if finding["status"] == "warn":
            seen = without_keys(plan.in_words(finding["seen"]) if plan else finding["seen"])
            yield f"{rule_words(finding['rule']).name}. {seen}"
    looks = Looks(*(result.get(f"earlier_{kind}") or 0 for kind in ("checks", "refusals", "draws")))
    if looks.words:
        yield f"Asked before. {looks.words}"
    tests = (result.get("proportional_hazards") or {}).get("covariates", {})
    if doubtful := [labels.get(name, name) for name, test in tests.items() if test and test["p"] < DOUBTFUL]:
        yield f"The model. One hazard ratio may not hold throughout follow-up for: {', '.join(doubtful)}."
