"""What is stored of a release."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from estimators.core.errors import InputError
from release.site.footprints.footprint import HEADER, MAGIC, make_footprint, read_footprint
from release.site.footprints.roster import describe
from release.site.keyed import Key
from tests.release.site.footprints.sites import KEY, invented, people_of, released, sought


def test_everything_comes_back():
    _, people = people_of(invented(0))
    row, person, case_rows = np.array([7, 7, 2**40, -3, 128]), np.array([1999, 0, 5, 5, 1500]), np.array([2**40, 7])
    facts = {"row_level": True, "released": ["âge", "sex"], "recipe": {"round": {"age": 6}}}
    read = read_footprint(KEY, "a", make_footprint(KEY, people, row=row, person=person, case_rows=case_rows, **facts))
    assert (read.row.tolist(), read.case_rows.tolist()) == (row.tolist(), case_rows.tolist())
    assert np.array_equal(read.roster.tokens[read.person], people.tokens[person])
    assert (read.row_level, read.released, read.recipe) == (True, ("âge", "sex"), facts["recipe"])


def test_a_stored_footprint_of_version_1_still_describes_its_people():
    number = np.arange(24)
    frame = pd.DataFrame({"id": number, "time": 7.5 * number + 1, "event": number % 3 == 0, "age": 5 * number % 31})
    frame["sex"] = list("FMM") * 8
    sealed = Path(__file__).with_name("version-1.footprint").read_bytes()
    then, now = read_footprint(KEY, "a", sealed).roster, describe(KEY, people_of(frame)[1])
    assert np.array_equal(then.tokens, now.tokens)
    assert np.array_equal(then.time.codes, now.time.codes)
    assert all(np.array_equal(then.columns[name].codes, now.columns[name].codes) for name in ("age", "sex"))
    assert len(sought(frame, sealed)) == 1


def test_the_order_of_the_rows_does_not_change_the_bytes():
    assert released(invented(0))[0] == released(invented(0).iloc[::-1])[0]


def test_no_identifier_value_or_name_can_be_read():
    frame = invented(0).assign(id=lambda frame: "MRN" + frame.id.astype(str))
    sealed, _ = released(frame)
    assert not any(text in sealed for text in (b"MRN1", b"marker", people_of(frame)[1].tokens[:1].tobytes()))
    # Even unsealed, the values are there only as codes and places in an order.
    marker = read_footprint(KEY, "a", sealed).roster.columns["marker"]
    assert np.array_equal(marker.order, marker.ranks)


def test_it_takes_under_thirty_bytes_a_member():
    sealed, members = released(invented(0, 50_000))
    assert len(sealed) < 30 * len(np.unique(members))


def test_another_site_cannot_read_it():
    with pytest.raises(InputError, match="another site secret"):
        read_footprint(Key(b"another"), "a", released(invented(0))[0])


@pytest.mark.parametrize(
    "damage",
    [lambda data: data[:-1], lambda data: data[: len(HEADER)], lambda data: b"", lambda data: data[:40] + data[41:]],
)
def test_damage_is_an_error_and_never_a_release_overlooked(damage):
    with pytest.raises(InputError, match="release r0 is damaged"):
        sought(invented(1), damage(released(invented(0))[0]))


def test_a_newer_format_asks_for_an_upgrade():
    with pytest.raises(InputError, match="newer poolgate"):
        read_footprint(KEY, "a", MAGIC + b"\x02" + released(invented(0))[0][len(HEADER) :])
