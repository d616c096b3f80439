"""Each rule in a reviewer's words. The report's cover and the service's pages both read this one table."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

Question = Literal["sound", "safe", "useful"]
GROUPS, TIMES, PICKING = "small groups", "exact times", "picking people out"
SHARED, FORCED, BUDGET = "shared sensitive values", "values that the sums force", "the privacy budget"
SETTING = re.compile(
    r"\b(?:(?:cohort|design|extract)\.(?!(?:csv|tsv|txt|xlsx?|parquet|yaml)\b)|(?=pool_size\b))"
    r"((?:linkage\.)?[a-z_]+)\b(?:: true)?"
)
SETTINGS = {"round": "rounding", "band": "bands", "merge": "merging", "auto": "automatic choice"}


@dataclass(frozen=True)
class RuleWords:
    """`question` is the one that the rule helps to answer. Rules on safety are summed up by `topic`."""

    name: str
    question: Question
    topic: str = ""


RULE_WORDS = {
    "designs": RuleWords("Kind of extract", "sound"),
    "project": RuleWords("Approved project", "sound"),
    "columns": RuleWords("Declared columns", "sound"),
    "identifiers": RuleWords("Direct identifiers", "sound"),
    "integrity": RuleWords("Truth to the cohort", "sound"),
    "convergence": RuleWords("A model that fits", "sound"),
    "min_risk_set": RuleWords("People still followed", "safe", GROUPS),
    "min_pool_size": RuleWords("People in each row", "safe", GROUPS),
    "min_cell": RuleWords("Rare categories", "safe", GROUPS),
    "min_events_per_term": RuleWords("Events for each term", "safe", GROUPS),
    "min_changed_people": RuleWords("Difference from earlier summaries", "safe", PICKING),
    "perturbation_days": RuleWords("Shift of times", "safe", TIMES),
    "risk_set_rounding": RuleWords("Rounded numbers at risk", "safe", TIMES),
    "max_dated_share": RuleWords("Times told by order or copies", "safe", TIMES),
    "max_unpooled_share": RuleWords("Cases picked out of the sums", "safe", PICKING),
    "max_reconstructed": RuleWords("People solved for", "safe", PICKING),
    "filters": RuleWords("People set apart by filters", "safe", PICKING),
    "max_lone_share": RuleWords("People shown alone", "safe", PICKING),
    "k_anonymity": RuleWords("People who look alike", "safe", PICKING),
    "max_copied_share": RuleWords("Copies of real people", "safe", PICKING),
    "max_uniform_share": RuleWords("Pools that share a sensitive value", "safe", SHARED),
    "max_forced_share": RuleWords("Values forced by earlier releases", "safe", FORCED),
    "max_forced_sensitive_share": RuleWords("Sensitive values forced by the sums", "safe", FORCED),
    "l_diversity": RuleWords("Variety of sensitive values", "safe", SHARED),
    "sensitive": RuleWords("Sensitive columns", "safe"),
    "max_epsilon": RuleWords("Privacy budget", "safe", BUDGET),
    "precision": RuleWords("Precision to expect", "useful"),
    "conclusions": RuleWords("Conclusions", "useful"),
    "max_shift": RuleWords("Shift in the estimates", "useful"),
    "max_se_ratio": RuleWords("Loss of precision", "useful"),
    "min_ci_overlap": RuleWords("Overlap of the intervals", "useful"),
    "max_curve_error": RuleWords("The survival curve", "useful"),
    "min_match_rate": RuleWords("Deaths found by linkage", "useful"),
    "max_imputed_shift": RuleWords("Bias from linkage", "useful"),
}


def rule_words(rule: str) -> RuleWords:
    """A dossier may name a rule that this version does not know."""
    return RULE_WORDS.get(rule) or RuleWords(rule.replace("_", " ").capitalize(), "safe")


def topics(rules: Collection[str]) -> list[str]:
    return list(dict.fromkeys(words.topic for rule, words in RULE_WORDS.items() if words.topic and rule in rules))


def without_rule_keys(text: str) -> str:
    """The keys that are plain words, such as `columns`, read well as they are."""
    return re.sub(r"\b[a-z]+(?:_[a-z]+)+\b", lambda key: _quoted(key[0]), text)


def without_keys(text: str) -> str:
    """For a reader who edits no file. The report's next page has the keys."""
    text = re.sub(r", with design\.merge: \{.*\}\}", "", text)
    text = re.sub(r"\{kind: ([a-z-]+)\}", r"“\1”", text)
    return without_rule_keys(SETTING.sub(lambda key: f"“{SETTINGS.get(key[1]) or re.sub('[_.]', ' ', key[1])}”", text))


def _quoted(word: str) -> str:
    return f"“{RULE_WORDS[word].name}”" if word in RULE_WORDS else word
