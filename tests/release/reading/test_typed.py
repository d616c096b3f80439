"""Cells, as people type them."""

import pytest

from tests.release.reading.files import column, noted, refused, table, values


@pytest.mark.parametrize(
    ("cells", "options", "numbers"),
    [
        (["1", "NA", ".", "", " 2 ", "NaN", "#N/A", ".a"], {}, [1, None, None, None, 2, None, None, None]),
        (["−1.5", "+2", "1e3", ".5"], {}, [-1.5, 2, 1000, 0.5]),
        (["1,234.5", "12,34,567", "1'000"], {}, [1234.5, 1234567, 1000]),
        (["1.234,5", "0,125"], {"delimiter": ";"}, [1234.5, 0.125]),
        (["1.234", "2.500"], {}, [1.234, 2.5]),
        (["1.234", "750"], {"thousands": "."}, [1234, 750]),
        (["1.234", "750"], {"decimal": "."}, [1.234, 750]),
        (["1,234", "2,500"], {"decimal": ","}, [1.234, 2.5]),
        (["21.5", "999.0", "-9", "<0.5"], {"missing": [999, -9, "<0.5"]}, [21.5, None, None, None]),
        (["1", "999"], {"missing": {"id": [999]}}, [1, 999]),
    ],
)
def test_numbers(cells, options, numbers):
    assert values(column(*cells, **options).covariate("x")) == numbers


@pytest.mark.parametrize(
    ("cells", "delimiter", "message"),
    [
        (["1.234", "750"], ",", "may be 1234 or 1.234.*--thousands point"),
        (["1.234", "2.500"], ";", "may be 1234 or 1.234"),
        (["1,234", "2,500"], ";", "may be 1234 or 1.234.*--decimal comma"),
        (["1.5", "2.5", "3,5"], ";", "line 4: 'x' holds '3,5'"),
        (["1.5", "2.5", "<0.5"], ",", "line 4: 'x' holds '<0.5'"),
        (["0", "1", "unknown"], ",", "line 4: 'x' holds 'unknown'.*--categorical"),
        (["1", "2", "None"], ",", "holds 'None'"),
        (["1", "inf"], ",", "not a finite number"),
        ([f"{n} kg" for n in range(50, 70)], ",", "with a unit"),
        ([f"2020-01-{n}" for n in range(10, 30)], ",", "looks like a date"),
    ],
)
def test_a_doubtful_number_is_named_and_never_made_a_category(cells, delimiter, message):
    with refused(message):
        column(*cells, delimiter=delimiter).covariate("x")


@pytest.mark.parametrize(
    ("cells", "levels"),
    [
        (["10", "2.0", "2", "1"], ["1", "2", "10"]),
        (["01", "1", "02"], ["01", "1", "02"]),
        (["250.1", "250.10"], ["250.1", "250.10"]),
        (["1", "2", "4+"], ["1", "2", "4+"]),
        (["1,2", "1.3"], ["1,2", "1.3"]),
        (["None", "Light", "NA", ""], ["Light", "None"]),
        (["NA", "EU"], ["EU", "NA"]),
        (["true", "False"], ["FALSE", "TRUE"]),
        (["'=1+1", "'quoted'"], ["'quoted'", "=1+1"]),
    ],
)
def test_levels(cells, levels):
    assert list(column(*cells).covariate("x", categorical=True).cat.categories) == levels


def test_bands_are_categories_and_true_is_one_without_being_listed():
    assert values(column("0", "0", "1-2", "3+").covariate("x")) == ["0", "0", "1-2", "3+"]
    assert values(column("TRUE", "false", "NA").covariate("x")) == [1, 0, None]


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["a", "NA", "."], ["'.', 'NA' in 2 rows, taken as missing", "--missing x="]),
        (["EU", "NA"], ["'NA', taken as a region"]),
        (["Male", "male", "Female"], ["'Male' and 'male'"]),
        (["non smoker", "nonsmoker"], ["'non smoker' and 'nonsmoker'"]),
        (["Male", "Male ", "Female"], ["'Male '", "merged"]),
        (["5-9", "Oct-14", "15-19"], ["'Oct-14'", "spreadsheet"]),
        (["21.5", "30", "999", "-9"], ["999 in 1 row, -9 in 1 row", "--missing x=999,-9"]),
        (["-1.5", "2.5", "-999"], ["-999 in 1 row"]),
        (["1", "2", "3", "98", "99"], ["99 in 1 row, 98 in 1 row"]),
        (["0", "1", "9"], ["9 in 1 row"]),
        (["01", "02"], ["looks like a code"]),
    ],
)
def test_what_may_be_a_slip_is_said(cells, words):
    found = column(*cells)
    found.covariate("x")
    assert noted(found, *words)


@pytest.mark.parametrize("cells", [[50, 80, 97, 99], [10, 500, 950, 999], [-1, 0, 1], range(10), [-9, -7.5, 3], "ab"])
def test_ordinary_values_pass_in_silence(cells):
    found = column(*cells)
    found.covariate("x")
    assert not found.notes


def test_na_can_be_kept_as_a_level():
    assert values(column("NA", "b", "", missing={"x": []}).categories("x")) == ["NA", "b", None]


def test_a_code_for_every_column_is_questioned_where_it_may_be_real():
    found = column(10, 999, 2000, missing=[999])
    assert values(found.numbers("x")) == [10, None, 2000]
    assert noted(found, "999", "among the other values")


def test_a_code_for_an_unknown_column_is_refused():
    with refused("no column 'bmi'"):
        column(1, missing={"bmi": [999]})


@pytest.mark.parametrize(
    ("cells", "ids"),
    [
        (["001", "1", "01"], ["001", "1", "01"]),
        (["17.0", "18.0"], ["17", "18"]),
        (["1.1", "1.10", "1.0"], ["1.1", "1.10", "1.0"]),
        (["99999", "1e+05"], ["99999", "100000"]),
        (["999", "1,000"], ["999", "1000"]),
        (["12345678901234567890", "12345678901234567891"], ["12345678901234567890", "12345678901234567891"]),
    ],
)
def test_identifiers(cells, ids):
    assert values(column(*cells).identifiers("x")) == ids


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["7", "8", "7"], "line 4: 'x' holds '7', a duplicate of the identifier on line 2"),
        (["a", "a "], "duplicate"),
        (["7", ""], "line 3: 'x' is blank"),
        (["7", "NA"], "line 3"),
        (["1.23457E+11", "5"], "spreadsheet has rounded"),
    ],
)
def test_bad_identifiers(cells, message):
    with refused(message):
        column(*cells).identifiers("x")


def test_points_between_thousands_leave_an_identifier_as_it_was():
    assert values(column("999", "1.000", "1.001", delimiter=";").identifiers("x")) == ["999", "1000", "1001"]
    assert values(column("999", "1.000", "1.001").identifiers("x")) == ["999", "1.000", "1.001"]


def test_a_set_label_of_na_is_missing_and_not_a_set():
    found = column("01", "1", "NA")
    assert values(found.text("x")) == ["01", "1", None]
    assert noted(found, "'NA'")


@pytest.mark.parametrize(
    ("cells", "value"),
    [
        (["1", "0", ""], None),
        (["1.0", "0.0", "NA"], None),
        (["Yes", "no", "."], None),
        (["TRUE", "FALSE", "NA"], None),
        (["2", "1", ""], 2),
        (["2.0", "1.0", ""], "2"),
        (["Dead", "alive", ""], "dead"),
        (["yes", "no", ""], "true"),
        (["0", "1", ""], 0),
    ],
)
def test_events(cells, value):
    assert values(column(*cells).events("x", value)) == [1, 0, None]


def test_other_codings_need_the_event_named():
    with refused(r"'1' \(2 rows\), '2' \(1 row\).*--event-value"):
        column(1, 1, 2).events("x")
    with refused(r"has no code '3'.*'0' \(1 row\)"):
        column(0, 1, 2).events("x", 3)
    assert values(column(0, 1, 9, missing=[9]).events("x")) == [0, 1, None]


def test_competing_events_are_neither_the_event_nor_censored():
    assert values(column(0, 1, 2, 3, "").competing("x", 1)) == [0, 0, 1, 1, None]
    assert values(column("alive", "relapse", "dead").competing("x", "relapse", "alive")) == [0, 0, 1]
    assert values(column(1, 2).competing("x", 1, 0)) == [0, 1]
    with refused("--censor-value"):
        column(1, 2, 3).competing("x", 2)
    with refused("both the event and the censored"):
        column(0, 1).competing("x", 1, 1)


def test_plain_text_keeps_a_stray_word_and_names_its_line():
    found = column(1, 2, "three")
    assert found.plain().x.tolist() == ["1", "2", "three"]
    assert noted(found, "line 4", "'three'")


def test_plain_text_has_one_spelling_for_each_number():
    found = table("id;sum;time\n007;1.234,50;NA\n008;2,0;1e2\n")
    assert found.plain().to_numpy().tolist() == [["007", "1234.5", ""], ["008", "2", "100"]]
