"""Follow-up from numbers and dates. From 31 January to 1 March 2020 is 30 days."""

import pytest

from tests.release.reading.files import noted, refused, table, values, written


def spans(*rows, **options):
    return table(written([["start", "end"], *rows]), **options)


@pytest.mark.parametrize(
    "row",
    [
        ("2020-01-31", "2020-03-01"),
        ("2020/1/31", "2020/3/1"),
        ("31/01/2020", "01/03/2020"),
        ("1/31/2020", "3/1/2020"),
        ("1/31/20", "3/1/20"),
        ("31.01.2020", "1.3.2020"),
        ("31JAN2020", "01MAR2020"),
        ("31JAN2020:00:00:00", "01mar2020"),
        ("31-Jan-20", "1-Mar-20"),
        ("January 31, 2020", "Sunday, 1st March 2020"),
        ("20200131", "20200301"),
        ("43861", "43891"),
        ("2020-01-31", "43891"),
        ("2020-01-31 18:00", "2020-03-01T19:00:00+01:00"),
        ("1/31/2020 6:00 PM", "2020-03-01T18:00:00.000Z"),
    ],
)
def test_every_usual_spelling_gives_the_same_days(row):
    assert spans(row).follow_up("end", start="start")[0] == pytest.approx([30])


def test_dates_count_from_entry_when_there_is_no_start():
    found = spans(("2020-01-31", "2020-03-01"), ("2020-01-31", "NA"))
    time, entry = found.follow_up("end", "start", unit="weeks")
    assert (values(time), entry) == ([30 / 7, None], None)
    assert noted(found, "weeks since 'start'")


def test_age_is_the_scale_when_the_start_is_birth():
    found = table("born,entry,exit\n1960-01-01,2000-01-01,2004-01-01\n")
    assert list(map(values, found.follow_up("exit", "entry", start="born", unit="years"))) == [[44], [40]]


def test_numbers_stay_as_they_are():
    assert list(map(values, spans((50, 62.5)).follow_up("end", "start"))) == [[62.5], [50]]
    assert values(spans((1990, 2001.5)).follow_up("end", start="start", unit="years")[0]) == [11.5]


def test_numbers_that_may_be_serial_dates_are_pointed_out():
    found = spans((33000, 34000))
    assert values(found.follow_up("end", "start")[0]) == [34000]
    assert noted(found, "Excel serial", "--start")


def test_day_and_month_are_never_guessed():
    row = ("01/02/2020", "03/04/2020")
    with refused("3 April 2020 or 4 March 2020.*--date-order dmy"):
        spans(row).follow_up("end", start="start")
    assert values(spans(row, date_order="dmy").follow_up("end", start="start")[0]) == [62]
    assert values(spans(row, date_order="mdy").follow_up("end", start="start")[0]) == [62]
    assert values(spans(("01/02/2020", "02/02/2020"), date_order="mdy").follow_up("end", start="start")[0]) == [31]


def test_one_slip_does_not_settle_the_order():
    rows = [(f"01/{month:02}/2010", f"01/{month:02}/2020") for month in range(1, 13)]
    with refused("--date-order"):
        spans(*rows, ("01/13/2010", "01/01/2020")).follow_up("end", start="start")


def test_dates_that_a_spreadsheet_half_converted_are_refused():
    ends = [f"2020-{n:02}-05" for n in range(1, 7)] + [f"{n}/05/2020" for n in range(13, 19)]
    with refused("swapped day and month"):
        spans(*(("2010-01-01", end) for end in ends)).follow_up("end", start="start")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("2017-01-01", "2017-02-30")], "line 2: 'end' holds '2017-02-30', which is not a date"),
        ([("2017-01-01", "2018-01-01"), ("2017-01-01", "2019")], "line 3: 'end' holds '2019'"),
        ([("2017-01-01", "9999-12-31")], "stand-in"),
        ([("1900-01-01", "2017-01-01")], "stand-in"),
        ([(43000, 43100), (43000, 43200), (0, 43300)], "line 4: 'start' holds '0'"),
        ([("31/01/2020", "01/31/2021")], "no date in the order"),
        ([("2020-03-01", "2020-01-31")], "before its 'start' of 2020-03-01"),
        ([("2020-03-01", "365")], "'end' holds numbers, but 'start' holds dates"),
        ([(18000, 19000)], "too large to be years"),
    ],
)
def test_bad_follow_up_is_named(rows, message):
    with refused(message):
        spans(*rows).follow_up("end", start="start", unit="years")


def test_time_alone_is_neither_a_date_nor_negative():
    with refused("--start"):
        spans(("", "2020-01-31")).follow_up("end")
    with refused("line 3.*cannot be negative"):
        spans(("", 5), ("", -9)).follow_up("end")
