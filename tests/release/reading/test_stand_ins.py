"""Values that are not what they seem, and dates that are coarser than their neighbours."""

from datetime import date, timedelta

import numpy as np
import pytest

from audit.tables.identifier_scan import scan_column
from tests.release.reading.files import column, noted, refused, table, values, written

ENDS = [str(date(2012, 1, 1) + timedelta(37 * step)) for step in range(20)]


def ending(*ends, **options):
    return table(written([["start", "end"], *(["2010-01-01", end] for end in ends)]), **options)


@pytest.mark.parametrize("day", ["2037-07-07", "2099-12-31", "2150-03-04", "1900-01-01", "1902-02-02", "1970-01-01"])
def test_a_stand_in_date_stops_and_its_cure_works(day):
    with refused(f"'end' holds '{day}'.*stand-in.*--missing end={day}"):
        ending(*ENDS, day).follow_up("end", start="start")
    assert values(ending(*ENDS, day, missing={"end": [day]}).follow_up("end", start="start")[0])[-1] is None


def test_real_births_in_1970_and_shifted_dates_are_kept():
    births = table("start,end\n1969-05-05,2020-01-01\n1970-01-01,2020-01-01\n1971-02-02,2020-01-01\n")
    assert births.follow_up("end", start="start")[0][1] == 18262 and len(births.notes) == 1
    assert values(table("a,b\n2150-01-01,2150-01-31\n2101-01-01,2101-01-02\n").follow_up("b", start="a")[0]) == [30, 1]
    with refused("'a' holds '1850-01-01'.*lifetime"):
        table("a,b\n1850-01-01,2150-01-31\n").follow_up("b", start="a")


def test_a_missing_start_is_named_and_not_the_end():
    found = table("start,end\n,2020-01-01\n2019-01-01,2020-01-01\n")
    found.follow_up("end", start="start")
    assert noted(found, "'start' is missing in 1 row") and values(found.undated["start"]) == [True, False]


@pytest.mark.parametrize(("name", "masks"), [("age", [300]), ("AgeAtDx", [300.2, 305.7]), ("entry", [300] * 3)])
def test_masked_ages_are_named(name, masks):
    found = table(written([["id", name], *enumerate([*range(50, 90), *masks])]))
    found.covariate(name)
    assert noted(found, name, "300", "masks")


def test_ages_in_months_are_not_called_masked():
    found = table(written([["id", "age"], *enumerate(range(1, 190, 3))]))
    found.covariate("age")
    assert not found.notes


def test_redcaps_codes_do_not_make_categories_of_numbers():
    cells = (0, 1, "UNK", 1, "NASK")
    with refused("'UNK'.*--missing x=UNK,NASK"):
        column(*cells).covariate("x")
    assert values(column(*cells, missing=["UNK", "NASK"]).covariate("x")) == [0, 1, None, 1, None]
    assert values(column(*cells).covariate("x", categorical=True))[2] == "UNK"
    (found := column("low", "high", "unknown")).covariate("x")
    assert noted(found, "'unknown', kept as a category")


def test_bounds_can_be_kept():
    cells = (*range(1, 40), "<0.5", "> 89", "90+")
    with refused("'<0.5'.*To keep such values, set `--bounds limit`"):
        column(*cells).covariate("x")
    assert values(column(*cells, bounds="limit").covariate("x"))[-3:] == [0.5, 89, 90]
    assert values(column(*cells, bounds="half").numbers("x"))[-3:] == [0.25, 89, 90]
    assert values(column("<50", ">=50", bounds="limit").covariate("x")) == ["<50", ">=50"]


@pytest.mark.parametrize("name", ["CNSR", "os_cnsr", "is_censored"])
def test_a_censoring_flag_is_not_taken_for_the_event(name):
    found = table(f"id,{name}\n1,0\n2,1\n")
    with refused("--event-value 0"):
        found.events(name)
    assert values(found.events(name, 0)) == [1, 0]


def test_two_digit_births_take_the_century_that_their_row_allows():
    rows = "born,end\n14/10/18,14/10/98\n15/10/44,15/10/98\n"
    assert values(table(rows).follow_up("end", start="born", unit="years")[0]) == pytest.approx([80, 54], abs=0.01)
    with refused("'born' holds '14/10/18'.*century"):
        table("born,end\n14/10/18,14/10/2020\n15/10/44,15/10/2020\n15/10/40,15/10/2020\n").follow_up("end", "born")
    with refused("before its 'in'"):
        table("in,end\n14/10/18,13/10/18\n15/10/14,15/10/15\n15/10/14,15/10/16\n", date_order="dmy").follow_up(
            "end", start="in"
        )


@pytest.mark.parametrize(
    ("rows", "days"),
    [
        ("2020-01-01 15:00,2020-01-01\n2020-01-01 15:00,2020-01-03", [0, 2]),
        ("2020-01-01 18:00,2020-01-01\n2020-01-01 06:00,2020-01-03 18:00", [0, 2.5]),
        ("2020-01-20,2020-01\n2020-01-20,2020-02", [0, 26]),
        ("20200101T0600,20200102T180000", [1.5]),
    ],
)
def test_an_end_that_is_coarser_than_its_start(rows, days):
    assert values(table(f"start,end\n{rows}\n").follow_up("end", start="start")[0]) == days


def test_an_end_on_the_day_before_is_still_refused():
    with refused("before its 'start'"):
        table("start,end\n2020-01-02 01:00,2020-01-01\n").follow_up("end", start="start")


def test_eight_digit_measurements_are_told_from_record_numbers():
    rng = np.random.default_rng(0)
    even, bell = rng.integers(10**7, 10**8, 400), rng.normal(5e7, 8e6, 400).round()
    assert scan_column("x", bell) is None and scan_column("viral_load", even) is None
    for name, numbers in (("x", even), ("count_no", even), ("x", np.arange(400) + 40_000_001)):
        assert scan_column(name, numbers) == "holds what look like serial or record numbers"
    assert scan_column("visit_date", rng.integers(19_000, 21_000, 400)) == "holds what look like full dates"
