import csv
import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bitsim.errors import InputError
from bitsim.inputs.tables import parse_table, read_table
from bitsim.report.files import plain_csv

CLEAN = "time,alt,name\n1,1234.5,a\n2,-0.25,b\n3,,c\n"
SAVED = {
    "clean": CLEAN,
    "semicolons": "time;alt;name\n1;1.234,5;a\n2;-0,25;b\n3;;c\n",
    "tabs": "time\talt\tname\n1\t1 234,5\ta\n2\t−0,25\tb\n3\tn/a\tc",
    "pipes": CLEAN.replace(",", " | "),
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "quoted": '"time", "alt", "name"\n1,"1,234.5","a"\n2,(0.25),b\n3,"",c\n',
    "titles": "Flight log, day 1\nTime:,noon\n\n" + CLEAN,
    "padded titles": "Flight log,,\n,,\n" + CLEAN + ",,\n  \n",
    "group names": "when,what,\n" + CLEAN,
    "units row": CLEAN.replace("name\n", "name\ns,ft,\n"),
    "capitals": CLEAN.replace("time,alt", " TIME ,Alt [m]"),
    "margins": "".join(f",{line},\n" for line in CLEAN.splitlines()),
    "fence": f"```csv\n{CLEAN}```\n",
}


def workbook(rows, **cells):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = "Read me first"
    sheet = book.create_sheet("data")
    for row in rows:
        sheet.append(row)
    for place, value in cells.items():
        sheet[place] = value
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize("expect", [(), ("time", "alt")])
@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize("name", SAVED)
def test_however_it_was_saved(name, strict, expect):
    table = parse_table(SAVED[name].encode(), "t", expect=expect, strict=strict)
    assert [column.name for column in table.columns] == ["time", "alt", "name"]
    np.testing.assert_array_equal(table.numbers(table.column("alt")), [1234.5, -0.25, np.nan])
    assert table.texts(table.column("name")) == ["a", "b", "c"]


@pytest.mark.parametrize(
    "head",
    ["t,alt (ft)", "t,alt_ft", "t,Alt [ft]", "t,alt/ft", "t,alt\n(s),(ft)", "#s,ft\nt,alt"],
)
def test_units(head):
    assert parse_table(f"{head}\n1,2\n3,4\n", "t").column("alt").unit == "ft"


def test_an_axis_is_not_a_unit():
    table = parse_table("gyr_x,gyr_y,vel_d,acc_z_g\n1,2,3,4\n", "t")
    assert [column.unit for column in table.columns] == [None, None, None, "g"]


def test_a_one_column_table():
    table = parse_table("Pump lives\n\ntime\n54\n187,5\n216\n3\n", "t", expect=["time"])
    assert table.numbers(table.column("time")).tolist() == [54, 187.5, 216, 3]


def test_errors_give_the_files_own_row():
    table = parse_table("Title\n\na,b\n1,2\n\n3,oops\n", "t")
    assert table.row_numbers.tolist() == [4, 6]
    with pytest.raises(InputError, match=r"t: row 6, column 2 \(b\): 'oops' is not a number"):
        table.numbers(table.column("b"))
    assert np.isnan(table.numbers(table.column("b"), lenient=True)[1])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("f,t1,t2\nx,1,0\ny,1\nz,0,1\n", "row 3, column 3: the row ends"),
        ("f,t1,t2\nx,1,0\ny,1,0,7\nz,0,1\n", "row 3, column 4: '7'"),
        ("f,t1,t2\nx,1,0,1\ny,1,0,1\n", "row 2, column 4"),
        ("f,t1,T1\nx,1,0\ny,0,1\n", "row 1, column 3: the name 'T1'"),
        ("f,t1,,t2\nx,1,,0\ny,0,1,1\n", "row 3, column 3"),
        ('f,t1\n"x,1\ny,0\nz,1\n', "row 2 opens a quote"),
        ("f,t1\n", "no rows"),
        (" \n,,\n", "empty"),
    ],
)
def test_a_strict_table_refuses_what_is_irregular(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_table(text, "t", strict=True)


@pytest.mark.parametrize("last", ["5,6", '5,"6'])
def test_a_cut_last_line_is_left_out(last):
    table = parse_table(f"a,b,c\n1,2,3\n4,5,6\n{last}", "t")
    assert len(table) == 2 and "row 4" in table.notes[0]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("a;b\n1,234;1\n", [1.234]),
        ('a,b\n"1,234",1\n', [1234]),
        ("a;b\n1.234;0,5\n", [1234]),
        ("a;b\n1.234;0.5\n", [1.234]),
        ("a;b\n550;1\n1.100;1\n", [550, 1100]),
    ],
)
def test_decimals_are_told_from_thousands(text, values):
    table = parse_table(text, "t")
    assert table.numbers(table.column("a")).tolist() == values


@pytest.mark.parametrize("text", ["a\tb\n1,234\t1\n", "a;b\n1.234;1\n"])
def test_a_doubtful_mark_is_not_guessed(text):
    table = parse_table(text, "t")
    with pytest.raises(InputError, match="decimals or thousands"):
        table.numbers(table.column("a"))


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("t", (0, 90)),
        ("t (min)", (1, 2.5)),
        ("t", (1704180175000, 1704180265000)),
        ("t", (45293.5, 45293.5 + 90 / 86400)),
        ("t", ("23:59:00", "00:00:30")),
    ],
)
def test_times(title, cells):
    table = parse_table(f"{title},x\n{cells[0]},1\n{cells[1]},1\n", "t")
    assert np.diff(table.times(table.column("t"), one_recording=True)) == pytest.approx(90)


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1), st.sampled_from(",;\t")
)
def test_numbers_come_back_exactly(values, delimiter):
    table = parse_table(
        "a,b\n".replace(",", delimiter) + "".join(f"{v!r}{delimiter}0.5\n" for v in values), "t"
    )
    assert table.numbers(table.column("a")).tolist() == values


@given(st.lists(st.text('ab=+-@",;\n é', min_size=1).map(str.strip), min_size=1))
def test_our_own_csv_comes_back(names):
    text = plain_csv([["name", "n"], *([name, 1] for name in names)])
    assert len(list(csv.reader(io.StringIO(text)))) == len(names) + 1
    table = parse_table(text.encode(), "t", expect=["name", "n"], strict=True)
    assert table.texts(table.column("name")) == names


@given(st.text('at1.,;"\n\t -', max_size=60), st.booleans())
def test_any_text_is_read_or_refused(text, strict):
    try:
        table = parse_table(text, "t", strict=strict)
        columns = [table.times(column, lenient=True) for column in table.columns]
    except InputError as error:
        assert str(error).startswith("t: ")
    else:
        assert {len(column) for column in columns} == {len(table)}


def test_a_workbook_gives_the_sheet_with_the_table():
    noon = datetime.datetime(2024, 1, 2, 12)
    table = parse_table(workbook([[], ["time", "n"], [noon, 1.125], [noon, 3]]), "t", expect=["n"])
    assert table.numbers(table.column("n")).tolist() == [1.125, 3]
    assert table.times(table.column("time"))[0] == 1_704_196_800
    assert table.place(1) == "t, sheet 'data': row 4"


def test_a_small_file_that_unpacks_to_a_huge_one_is_refused():
    with pytest.raises(InputError, match="limit of 5,000,000 cells"):
        parse_table(workbook([["a"], [1]], XFD1048576=1), "t")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("sheet.xml", "x")
        archive.infolist()[0].file_size = 10**9
    with pytest.raises(InputError, match="unpacks to more"):
        parse_table(packed.getvalue(), "t")


def test_a_damaged_workbook_and_a_large_file_are_refused(tmp_path):
    with pytest.raises(InputError, match="damaged"):
        parse_table(workbook([["a"], [1]])[:900], "t")
    (tmp_path / "t.csv").write_text(CLEAN)
    with pytest.raises(InputError, match="limit"):
        read_table(tmp_path / "t.csv", limit=10)


@pytest.mark.parametrize(
    "text",
    [
        "fault,a,b,c,d\nf1,-,-,-,x\nf2,x,-,-,-\ncost,1,2,3,4\n",
        "Table 3\n,a,b,c,d\nf1,,,,x\nf2,x,,,\nf3,x,x,,\n",
        "fault,1,2,3,4\nf1,0,0,0,1\nf2,1,0,0,0\nf3,1,1,0,0\n",
    ],
)
def test_no_row_of_marks_is_taken_for_a_header_or_for_units(text):
    table = parse_table(text, "t", strict=True)
    assert len(table) == 3 and len(table.columns) == 5 and table.row(0)[0] == "f1"
