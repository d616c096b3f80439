"""Dates that arrive as numbers: all digits, or counted from a statistics package's epoch."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from audit.tables.identifier_scan import scan_column
from release.reading.options import ReadOptions
from release.reading.survey import survey
from release.reading.table import read_table
from tests.release.reading.files import noted, refused, table, values

RNG = np.random.default_rng(1)
START = pd.Series(pd.Timestamp("2003-01-01") + pd.to_timedelta(RNG.integers(0, 1500, 80), "D"))
DAYS = RNG.integers(1, 900, 80)
STOP = START + pd.to_timedelta(DAYS, "D")


def spelt(spelling, as_type=str, **options):
    columns = {"start": START.dt.strftime(spelling), "stop": STOP.dt.strftime(spelling)}
    return table(pd.DataFrame(columns).astype(as_type).to_csv(index=False), **options)


@pytest.mark.parametrize("as_type", [str, "int64"])
@pytest.mark.parametrize(
    "spelling",
    ["%Y%m%d", "%d%m%Y", "%m%d%Y", "%y%m%d", "%d%m%y", "%m%d%y", "1%y%m%d", "%Y%j", "%Y%m%d09", "%Y%m%d0930",
     "%Y%m%d093015", "%Y%m%d093015123", "%d%m%Y0930"],
)  # fmt: skip
def test_digits_give_the_true_days_and_never_pass_as_a_covariate(spelling, as_type):
    # Two-digit years below 13 could stand first or last.
    order = {"%y%m%d": "ymd", "%d%m%y": "dmy"}.get(spelling)
    found = spelt(spelling, as_type, date_order=order)
    assert found.follow_up("stop", start="start")[0] == pytest.approx(DAYS)
    with refused("'start'.*looks like a date"):
        found.covariate("start")
    assert survey(found)[0].kind == "dates"
    assert scan_column("x", START.dt.strftime(spelling).astype(as_type))


@pytest.mark.parametrize("spelling", ["%Y%m", "%m%Y", "%Y-%m", "%m/%Y", "%b %Y", "%Ym%m"])
def test_months_count_from_their_middles(spelling):
    middles = [days - pd.to_timedelta(days.dt.day, "D") for days in (STOP, START)]
    assert values(spelt(spelling).follow_up("stop", start="start")[0]) == list((middles[0] - middles[1]).dt.days)
    assert scan_column("x", START.dt.strftime(spelling)) == "holds what look like calendar months"


@pytest.mark.parametrize("spelling", ["%y%m", "%y%j", "%G%V", "%Y.%m"])
def test_what_names_no_day_stops_and_can_be_overruled(spelling):
    with refused("'stop' holds numbers that look like.*--numeric-dates none"):
        spelt(spelling).follow_up("stop", start="start")
    assert spelt(spelling, numeric_dates="none").follow_up("stop")[0][0] == float(STOP[0].strftime(spelling))


@pytest.mark.parametrize(("unit", "name"), [("s", "seconds"), ("ms", "milliseconds"), ("ns", "nanoseconds")])
def test_a_count_from_an_epoch_needs_its_unit(unit, name):
    counts = pd.DataFrame({"start": START, "stop": STOP}).astype(f"datetime64[{unit}]").astype("int64")
    with refused("'stop'.*epoch.*--numeric-dates"):
        table(counts.to_csv(index=False)).follow_up("stop", start="start")
    found = table(counts.to_csv(index=False), numeric_dates=name)
    assert found.follow_up("stop", start="start")[0] == pytest.approx(DAYS)
    assert scan_column("x", counts.start) == "holds what look like full dates"


@pytest.mark.parametrize("most", [13, 130, 1300, 13_000, 130_000, 1_300_000])
def test_ordinary_numbers_stay_numbers(most):
    for numbers in (RNG.integers(1, most, 200), np.ceil(RNG.exponential(most / 4, 30)), RNG.poisson(most, 200)):
        found = table(pd.DataFrame({"id": 1, "x": numbers}).to_csv(index=False))
        assert values(found.follow_up("x")[0]) == values(found.covariate("x")) == list(numbers)


def test_calendar_years_are_not_called_days():
    found = table("start,stop\n2001,2005\n2003,2004\n")
    assert values(found.follow_up("stop", start="start")[0]) == [4, 1] and noted(found, "in years, not days")


def since(epoch, per_day):
    return lambda days: (days - pd.Timestamp(epoch)).dt.days * float(per_day)


STATA, SAS, SPSS = pyreadstat.write_dta, pyreadstat.write_xport, pyreadstat.write_sav
FORMATS = [
    *((STATA, name, since("1960", 1)) for name in ("%td", "%tdDD/NN/CCYY", "%-td", "%d", "%dM_d,_CY")),
    (STATA, "%tcDDmonCCYY_HH:MM", since("1960", 86_400_000)),
    *((SAS, name, since("1960", 1)) for name in ("WORDDATE18.", "YYMMDDN8.", "MONYY7.", "YEAR4.", "NLDATE20.")),
    *((SAS, name, since("1960", 1)) for name in ("E8601DA10.", "DEUDFDD10.", "JULIAN7.", "YYQ6.", "WEEKV9.")),
    *((SAS, name, since("1960", 86_400)) for name in ("DATETIME20.", "E8601DN10.", "DTDATE9.", "NLDATM30.", "TOD8.")),
    *(
        (SPSS, name, since("1582-10-14", 86_400))
        for name in ("MOYR8", "QYR8", "WKYR10", "JDATE7", "YMDHMS19", "SDATE10")
    ),
]


def stored(path, write, display, **columns):
    write(pd.DataFrame(columns), path, variable_format=dict.fromkeys(columns, display))
    return read_table(path)


@pytest.mark.parametrize(("write", "display", "count"), FORMATS, ids=[one[1] for one in FORMATS])
def test_every_display_format_gives_the_date(tmp_path, write, display, count):
    found = stored(tmp_path / "t", write, display, start=count(START), stop=count(STOP))
    assert values(found.text("start")) == list(START.dt.strftime("%Y-%m-%d"))
    assert values(found.follow_up("stop", start="start")[0]) == list(DAYS)
    with refused("looks like a date"):
        found.covariate("start")


@pytest.mark.parametrize(
    ("write", "display", "number", "text"),
    [
        (STATA, "%tm", 614, "2011-03"),
        (STATA, "%tq", 205, "2011-04-01"),
        (STATA, "%th", -1, "1959-07-01"),
        (STATA, "%tw", 2653, "2011-01-08"),
        (STATA, "%tC", 21_000 * 86_400_000 + 27_000, "2017-06-30"),
        (STATA, "%ty", 2011, "2011"),
        (STATA, "%td", 1e12, "1000000000000 days"),
        (SAS, "TIME8.", 129_600, "36:00:00"),
        (SAS, "DOLLAR8.", 19_000, "19000"),
        (SPSS, "DTIME11", 129_600, "36:00:00"),
        (SPSS, "MONTH3", 3, "3"),
    ],
)
def test_periods_times_and_plain_numbers(tmp_path, write, display, number, text):
    assert values(stored(tmp_path / "t", write, display, x=[number, np.nan]).text("x"))[0] == text


def test_a_business_calendar_and_a_date_without_its_format_are_refused(tmp_path):
    with refused("business calendar"):
        stored(tmp_path / "a", STATA, "%tbsimple", x=[1.0]).follow_up("x")
    STATA(pd.DataFrame({"a": [19_000.0], "b": [19_100.0]}), tmp_path / "b", variable_format={"b": "%td"})
    with refused("'a' holds numbers, but 'b' holds dates"):
        read_table(tmp_path / "b").follow_up("b", start="a")


def test_old_stata_text_is_never_garbled_in_silence(tmp_path):
    def saved(text, encoding):
        pd.DataFrame({"arm": [text.encode(encoding).decode("latin-1")]}).to_stata(tmp_path / "t", version=117)
        return tmp_path / "t"

    with refused("--encoding"):
        read_table(saved("курит", "cp1251"))
    assert values(read_table(tmp_path / "t", None, ReadOptions(encoding="cp1251")).text("arm")) == ["курит"]
    assert values(read_table(saved("курит", "utf-8")).text("arm")) == ["курит"]
    assert noted(read_table(saved("Zürich", "cp1252")), "cp1252", "Zürich")


@pytest.mark.parametrize("start", ["201305.00", "2.01305E+05", '"201,305"'])
def test_a_month_that_a_spreadsheet_formatted_as_a_number(start):
    assert values(table(f"a,b\n{start},201306\n201301,201302\n", thousands=",").follow_up("b", start="a")[0]) == [
        31,
        31,
    ]
