from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from audit.policy.floor import raise_to_floor
from audit.policy.model import Policy
from estimators.core.errors import InputError
from release.intake.policies import is_preset, load_policy, policy_bytes, preset_names
from release.reading.documents import dump_document
from tests.desk import POOLS, failures

DERIVED = {"cms": 11, "opensafely": 8, "acro": 10, "all-of-us": 21}


def write(folder, text, name="own.yaml"):
    (folder / name).write_text(text)
    return load_policy(name, folder)


@pytest.mark.parametrize(("name", "min_cell"), DERIVED.items())
def test_a_derived_preset_names_its_source_and_is_at_least_as_strict_as_baseline(name, min_cell):
    preset = load_policy(name, Path())
    assert preset.disclosure.min_cell == min_cell and preset.source and "derived from" in preset.description
    assert {"min_pool_size", "min_risk_set"} <= set(preset.house_rules) and "min_cell" not in preset.house_rules
    assert raise_to_floor(preset, load_policy("baseline", Path()))[1] == []


@pytest.mark.parametrize("name", preset_names())
def test_a_resolved_policy_stands_alone(tmp_path, name):
    preset = load_policy(name, Path())
    assert write(tmp_path, policy_bytes(preset).decode()) == preset and is_preset(preset)


def test_extends_merges_rule_by_rule_and_from_the_files_own_folder(tmp_path):
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub/middle.yaml").write_text(
        "{name: middle, version: 2, extends: cms, disclosure: {min_pool_size: 8}}"
    )
    own = write(tmp_path, "{name: own, version: 3, extends: middle.yaml, utility: {max_shift: null}}", "sub/own.yaml")
    assert (own.disclosure.min_pool_size, own.disclosure.min_cell, own.utility.max_shift) == (8, 11, None)
    assert own.based_on == ("baseline, version 2", "cms, version 2", "middle, version 2")
    assert own.source is None and b"middle.yaml" not in policy_bytes(own)


def test_a_file_cannot_pass_for_a_preset(tmp_path):
    assert not is_preset(write(tmp_path, "{name: baseline, version: 1, extends: baseline, disclosure: {min_cell: 1}}"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "name: a\nversion: 1\nextends: baseline\ndisclosure:\n  min_pool_sise: 9\n",
            "line 5.*min_pool_sise.*min_pool_size",
        ),
        ("name: a\nversion: 1\nextends: own.yaml\n", "extends itself"),
        ("name: a\nversion: 1\nextends: basline\n", "Did you mean baseline"),
        ("name: a\nversion: 1\ndesigns: [pooled]\n", "must state min_risk_set"),
        ("name: a\nversion: 1\nformat: 2\nextends: baseline\n", "format"),
    ],
)
def test_a_faulty_policy_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        write(tmp_path, text)


KEYS = st.sampled_from([*Policy.model_fields, "min_cell", "perturbation_days", "min", "max", "roles", "max_shift"])
LEAVES = (
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.sampled_from(["baseline", "pooled", "own.yaml", "", "\0", "."])
)
TREES = st.recursive(
    LEAVES, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3), max_leaves=6
)


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.dictionaries(KEYS, TREES, max_size=2))
def test_any_policy_loads_or_gets_a_clear_error(tmp_path_factory, changes):
    try:
        policy = write(
            tmp_path_factory.getbasetemp(), dump_document({"name": "a", "version": 1, "extends": "baseline"} | changes)
        )
    except InputError as error:
        assert "own.yaml" in str(error) or "neither a preset nor a file" in str(error) or "folder" in str(error)
    else:
        assert write(tmp_path_factory.getbasetemp(), policy_bytes(policy).decode()).limits() == policy.limits()


def test_no_request_can_weaken_the_floor(desk):
    pairs = {"design": POOLS | {"pool_size": 2}, "disclosure": {"min_pool_size": 2}}
    desk.home.pin_floor(policy_bytes(load_policy("baseline", Path())))
    result = desk.check(**pairs)
    assert "min_pool_size" in failures(result) and "floor" in result["notes"][0]
    desk.home.pin_floor(None)
    assert not failures(desk.check(**pairs))
