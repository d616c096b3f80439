"""What a release offered is still offered. Never edit a stored list: a new version adds a list of its own."""

from pathlib import Path

import pytest

from tests.surface import surface

STORED = sorted((Path(__file__).parent / "fixtures" / "surface").glob("*.txt"))
REQUIRED = " is required"


def broken(promised, offered):
    """The promises that are gone, and the new demands on things that were promised."""
    gone = [line for line in promised if line not in offered and not line.endswith(REQUIRED)]
    demands = [line for line in offered if line.endswith(REQUIRED) and line not in promised]
    owners = {line: line.removesuffix(REQUIRED).rpartition(" ")[0].removesuffix(" argument") for line in demands}
    return sorted(gone + [line for line, owner in owners.items() if owner in promised])


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_the_surface_only_grows(path):
    promised = set(path.read_text().splitlines())
    assert len(promised) > 1000
    assert broken(promised, set(surface())) == []


@pytest.mark.parametrize(
    ("offered", "faults"),
    [
        ({"command x", "command x --a", "command x --b"}, 0),
        ({"command x", "command x --a", "command y", "command y --c is required"}, 0),
        ({"command x"}, 1),
        ({"command x", "command x --a", "command x --a is required"}, 1),
        ({"command x", "command x --a", "command x argument 0", "command x argument 0 is required"}, 1),
    ],
)
def test_a_lost_flag_or_a_new_demand_is_a_break(offered, faults):
    assert len(broken({"command x", "command x --a"}, offered)) == faults
