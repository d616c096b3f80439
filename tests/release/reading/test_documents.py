"""Requests and policies, as editors save them."""

import pytest

from audit.policy.model import Policy
from release.reading.documents import parse_document
from tests.release.reading.files import refused

POLICY = """name: Zürich
version: 1
designs: [pooled]
disclosure:
  min_risk_set: 6
  min_pool_size: 4  # people
  perturbation_days: {min: 1, max: 30}
"""
VARIANTS = {
    "byte-order mark": POLICY.encode("utf-8-sig"),
    "utf-16": POLICY.replace("\n", "\r\n").encode("utf-16"),
    "cp1252": POLICY.encode("cp1252"),
    "decomposed accents": POLICY.replace("ü", "u\u0308"),
    "mac lines": POLICY.replace("\n", "\r"),
    "no-break spaces": POLICY.replace("  min", "\u00a0\u00a0min"),
    "tabs around values": POLICY.replace(": 6", ":\t6\t"),
    "curly quotes": POLICY.replace("Zürich", "“Zürich”"),
    "code fence": f"```yaml\n{POLICY}```\n",
    "document marks": f"---\n{POLICY}...\n",
}


def policy(text):
    return parse_document(text, "policy.yaml").validate(Policy)


@pytest.mark.parametrize("name", VARIANTS)
def test_an_ordinary_file_reads_as_the_clean_one(name):
    found = policy(VARIANTS[name])
    assert found == policy(POLICY)
    assert (found.name, found.disclosure.min_pool_size) == ("Zürich", 4)


def test_scalars_are_what_they_look_like():
    found = parse_document("a: [no, 001, 1.10, 12:30, 2020-01-31, 1e3, null, 'null']", "a.yaml")
    assert found.data == {"a": ["no", "001", "1.10", "12:30", "2020-01-31", "1e3", None, "null"]}
    assert policy(POLICY.replace("size: 4", "size: 010")).disclosure.min_pool_size == 10


def test_merged_keys_yield_to_those_written_out():
    assert parse_document("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}", "a.yaml").data["b"] == {"x": "1", "y": "3"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (POLICY + "  min_pool_size: 1\n", "line 8: the key 'min_pool_size' is repeated; it is also on line 6"),
        (POLICY + "  min_cel: 5\n", "line 8: disclosure.min_cel: unknown key. Did you mean 'min_cell'"),
        (POLICY.replace("size: 4", "size: four"), "line 6: disclosure.min_pool_size: expected a whole number"),
        (POLICY.replace("size: 4", "size: yes"), "line 6: disclosure.min_pool_size"),
        (POLICY.replace("pooled", "poled"), "line 3: designs.*Did you mean 'pooled'"),
        (POLICY + "utility: {max_shift: nan}\n", "line 8: utility.max_shift"),
        (POLICY.replace("  min_risk", "\tmin_risk"), "line 5.*not with a tab"),
        (POLICY + "---\nname: other\n", "second document"),
        ("name: !!python/object/apply:os.getcwd []\n", "line 1: the tag"),
        ('file: "C:\\temp\\new.csv"\n', "single quotes"),
        ("# nothing\n", "is empty"),
        ("- a\n", "key: value"),
        ("name: Москва\n".encode("cp1251"), "line 1: the encoding"),
    ],
)
def test_a_fault_is_named_with_its_line(text, message):
    with refused(message):
        policy(text)
