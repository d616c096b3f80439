"""Text files, as programs save them."""

import gzip

import pytest

from release.reading import delimited, source
from release.reading.options import ReadOptions
from release.reading.table import read_header, read_table
from tests.release.reading.files import noted, refused, table, values, written

CLEAN = "id,time,bmi,town\n001,1200,21.5,Zürich\n002,35,,Genève\n003,410,30.25,None\n"
SEMICOLONS = CLEAN.replace(",", ";")
VARIANTS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "windows lines": CLEAN.replace("\n", "\r\n") + "\x1a",
    "mac lines": CLEAN.replace("\n", "\r"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "thousands points": SEMICOLONS.replace(".", ",").replace("1200", "1.200"),
    "thousands commas": CLEAN.replace("1200", '"1,200"'),
    "thousands spaces": CLEAN.replace("1200", "1\u202f200"),
    "sep line": "sep=;\n" + SEMICOLONS,
    "pipes": CLEAN.replace(",", "|"),
    "title": "Cohort, spring export\n\n" + CLEAN,
    "padded title": "Cohort,,,\nExported,2024-01-31,,\n,,,\n" + CLEAN,
    "group names": "Person,Follow-up,Baseline,Baseline\n" + CLEAN,
    "blank rows": CLEAN.replace("\n002", "\n,,,\n  \n\n002") + ",,,\n\n",
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "delimiter after each row": CLEAN.replace("\n", ",\n").replace("town,", "town"),
    "totals": CLEAN + "Total,1645,51.75,\n\nSource: the registry\n",
    "header case": CLEAN.replace("id,time,bmi", " ID ,Time\u00a0,BMI"),
    "spaces and quotes": CLEAN.replace(",", ", ").replace("None", '"None"'),
    "protected zeros": CLEAN.replace("001", '"=""001"""'),
    "R write.csv": '"","id","time","bmi","town"\n"1","001",1200,21.5,"Zürich"\n"2","002",35,NA,"Genève"\n'
    '"3","003",410,30.25,"None"\n',
    "R write.table": '"id" "time" "bmi" "town"\n"1" "001" 1200 21.5 "Zürich"\n"2" "002" 35 NA "Genève"\n'
    '"3" "003" 410 30.25 "None"\n',
}


@pytest.mark.parametrize("name", VARIANTS)
def test_an_ordinary_file_reads_as_the_clean_one(name):
    found = table(VARIANTS[name], ["id", "time", "bmi", "town"])
    assert values(found.identifiers("id")) == ["001", "002", "003"]
    assert values(found.numbers("time")) == [1200, 35, 410]
    assert values(found.covariate("bmi")) == [21.5, None, 30.25]
    assert values(found.covariate("town")) == ["Zürich", "Genève", "None"]
    assert table(VARIANTS[name]).plain().to_numpy().tolist() == [line.split(",") for line in CLEAN.splitlines()[1:]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("id,x\n", "no rows"),
        ("1,2\n3,4\n", "no row of column names"),
        ("id,x,y\n1,2,3\n2,3\n3,4,5\n", "line 3 has 2 fields"),
        ("id,x,y\n1,2,3\n2,3,4\n3,4", "line 4 has 2 fields"),
        ("id,x\n1,2,5\n2,3,5\n3,4,5\n", "line 2 has 3 fields"),
        ('id,x\n1,a\n2,"b\n3,c\n', 'line 3: a " opens'),
        ('id,x\n1,a\n2,"b\n3,c\n4,"d\n5,e\n', 'line 3: a " opens'),
        ("id,x\n1,Москва\n".encode("cp1251"), "--encoding"),
        (gzip.compress(b"id,x\n1,2\n", mtime=0)[:-6], "damaged or unfinished"),
        (b"%PDF-1.7", "is a PDF"),
        ('[{"id": 1}]', "not a table"),
    ],
)
def test_a_broken_file_is_refused_with_its_cause(content, message):
    with refused(message):
        table(content)


def test_settings_settle_what_cannot_be_detected():
    assert values(table("id,x\n1,Москва\n".encode("cp1251"), encoding="cp1251").text("x")) == ["Москва"]
    assert table("a:b\n1:2\n", delimiter=":").columns == ("a", "b")
    assert table("first,second\na,b\n1,2\n", header_row=2).columns == ("a", "b")
    with refused("not valid utf-8"):
        table(CLEAN.encode("cp1252"), encoding="utf-8")


def test_whatever_is_guessed_or_left_out_is_said():
    assert not table(CLEAN).notes
    assert noted(table(VARIANTS["cp1252"]), "cp1252", "Zürich")
    assert not table(VARIANTS["cp1252"], ["id", "time"]).notes
    assert noted(table(VARIANTS["totals"]), "2 rows", "Total")
    assert noted(table(VARIANTS["R write.csv"]), "row numbers")


def test_a_person_whose_level_is_total_is_kept():
    assert len(table("surgery,time\nTotal,5\nPartial,6\nTotal,7\n")) == 3


def test_an_unnamed_column_with_data_is_not_hidden():
    assert table("id,x,\n1,2,ann\n2,3,bob\n").columns == ("id", "x", "column 3")


def test_rows_that_leave_off_their_final_blanks_are_read_aloud():
    found = table("id,x,y\n1,2\n2,3,4\n3,4\n4,5,6\n")
    assert values(found.numbers("y")) == [None, 4, None, 6]
    assert noted(found, "2 rows stopped early")


def test_a_late_value_past_the_header_is_refused():
    with refused("line 402 has 3 fields"):
        table("x\ty\n" + "1\t2\t\n" * 400 + "1\t2\t3\n", ["x"])


def test_a_wrong_name_gets_the_nearest():
    with refused("no column 'tmie'. Did you mean 'time'"):
        table(CLEAN, ["tmie"])


def test_names_that_differ_in_case_are_told_apart_by_their_exact_spelling():
    found = table("age,Age\n1,2\n")
    assert (found.numbers("age")[0], found.numbers("Age")[0]) == (1, 2)


def test_a_missing_file_gets_the_nearest(tmp_path):
    (tmp_path / "cohort.csv").write_text(CLEAN, encoding="utf-8")
    assert read_header(tmp_path / "cohort.csv") == ("id", "time", "bmi", "town")
    with refused("Did you mean 'cohort.csv'"):
        read_table(tmp_path / "cohrt.csv")
    with refused("not a regular file"):
        read_table(tmp_path)


@pytest.mark.parametrize("block_bytes", [64, 101, 1000])
def test_blocks_may_end_anywhere(monkeypatch, block_bytes):
    monkeypatch.setattr(source, "BLOCK_BYTES", block_bytes)
    monkeypatch.setattr(delimited, "FOOTER_BYTES", 30)
    rows = [[n, f"{n}.10", "two\n\nlines, é" if n % 7 == 0 else "one"] for n in range(200)]
    text = written([["id", "x", "note"], *rows])
    found = table(text)
    assert values(found.numbers("x")) == [float(row[1]) for row in rows]
    assert values(found.text("x")) == [row[1] for row in rows]
    assert values(found.text("note")) == [row[2] for row in rows]
    assert found.where(150) == f"t.csv, line {2 + 150 + 2 * 22}"
    assert values(table(text.replace("150.10", "x")).text("x"))[149:151] == ["149.10", "x"]
    with refused(f"line {2 + 150 + 2 * 22} has 4 fields"):
        table(text.replace("150.10", "150,10"))


def test_the_record_says_how_the_file_was_read():
    found = table("Title\n" + VARIANTS["decimal commas"], ["BMI"], missing=[999])
    found.numbers("BMI")
    record = found.record()
    assert (record["delimiter"], record["header_row"], record["rows"]) == (";", 2, 3)
    assert record["settings"] == {"missing": ["999"]}
    assert record["columns"] == {"BMI": {"header": "bmi", "decimal": ",", "read_as": "numbers", "missing_rows": 1}}


def test_messages_spell_a_setting_as_the_caller_does():
    class Section(ReadOptions):
        pass

    for options, spelling in ((ReadOptions(), "`--missing x=gone`"), (Section(), r"`missing: \{x: \[gone\]\}`")):
        with refused(spelling):
            read_table(b"id,x\n1,2\n2,gone\n", None, options).numbers("x")
