import csv
import os
import zipfile

import numpy as np
import openpyxl
import pytest

from se_lite import InputError
from se_lite.io import limits
from se_lite.io.files import write_atomic
from se_lite.io.table import read_table, write_table

AWKWARD = ["007", "=1+1", "'=1+1", "+44", "-x", "@sum", "O'Neil", 'a "b", c', "x;=2", "两", "a\nb"]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


def test_a_roster_keeps_its_text_and_row_numbers(tmp_path):
    path = tmp_path / "roster.csv"
    text = 'Class list, 2nd term\n\nLogin;Número;Full Name\nab;007;"Sá;\nZé"\n;;\ncd;="0012";Bo\n'
    path.write_bytes(text.encode("cp1252"))
    table = read_table(path, ["id"], aliases={"id": ["numero", "login"], "name": ["Full name"]})
    assert table.columns == ("login", "id", "name")
    assert table.headings == ("Login", "Número", "Full Name")
    found = [(row.number, row["id"], row["name"], row["absent"]) for row in table.rows]
    assert found == [(4, "007", "Sá;\nZé", ""), (7, "0012", "Bo", "")]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_any_text_reads_back(tmp_path, suffix):
    path = write_table(tmp_path / f"t{suffix}", ["id", "n"], [(text, -1.5) for text in AWKWARD])
    assert [(r["id"], r["n"]) for r in read_table(path, ["id"]).rows] == [
        (text, "-1.5") for text in AWKWARD
    ]


def test_no_written_cell_is_a_formula(tmp_path):
    rows = [[text] for text in [*AWKWARD, "\t=1", " =1"]]
    with write_table(tmp_path / "t.csv", ["=id"], rows).open(newline="", encoding="utf-8") as file:
        lines = list(file)
    for delimiter in ",;":
        cells = [cell for row in csv.reader(lines, delimiter=delimiter) for cell in row]
        assert not [cell for cell in cells if cell.lstrip()[:1] in tuple("=+-@")]
    sheet = openpyxl.load_workbook(write_table(tmp_path / "t.xlsx", ["=id"], rows)).active
    assert {cell.data_type for (cell,) in sheet.rows} == {"s"}


def test_numbers_are_written_as_numbers(tmp_path):
    path = write_table(tmp_path / "t.csv", "abcd", [[np.float64(-0.1), np.int8(2), np.nan, None]])
    assert path.read_text() == "a,b,c,d\n-0.1,2,,\n"


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = write_atomic(tmp_path / "grades.csv", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space"):
        write_atomic(path, "new", overwrite=True)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_a_workbook_gives_what_its_cells_show(tmp_path):
    path = tmp_path / "t.xlsx"
    book = workbook(path, Notes=[["hello"]], Class=[[], [None, "ID"], [None, 7], [None, 12.0]])
    book["Class"]["B3"].number_format = "000"
    book.save(path)
    assert [(r.number, r["id"]) for r in read_table(path, ["id"]).rows] == [(3, "007"), (4, "12")]


def test_two_sheets_that_fit_need_a_choice(tmp_path):
    path = tmp_path / "t.xlsx"
    workbook(path, A=[["id"], [1]], B=[["id"], [2]])
    with pytest.raises(InputError, match="'A', 'B'"):
        read_table(path, ["id"])
    with pytest.raises(InputError, match="no sheet 'C'"):
        read_table(path, ["id"], sheet="C")
    assert read_table(path, ["id"], sheet="B").rows[0]["id"] == "2"


def test_an_uncalculated_formula_is_not_read_as_empty(tmp_path):
    workbook(tmp_path / "t.xlsx", A=[["id", "n"], [1, "=1+1"]])
    with pytest.raises(InputError, match="B2 holds a formula"):
        read_table(tmp_path / "t.xlsx", ["id"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'id,name\n1,"Ann\n2,Bo\n', "row 2: a quotation mark"),
        (b"id,name\n1,Lee, Ann\n", "row 2: more cells"),
        (b"id,name,ID\n1,a,2\n", "two columns are headed 'id'"),
        (b"Title\nid;nome\n1;a\n", "row 2: missing column 'name'; the header has 'id', 'nome'"),
        (b"1,Ann\n", "found no header"),
        (b"\xd0\xcf\x11\xe0rest", "save it as .xlsx"),
        (b"PK\x03\x04rest", "damaged"),
    ],
)
def test_mistakes(tmp_path, content, message):
    (tmp_path / "t.csv").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "t.csv", ["id", "name"])


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize("limit", ["MAX_ROWS", "MAX_CELLS"])
def test_limits(tmp_path, monkeypatch, suffix, limit):
    path = write_table(tmp_path / f"t{suffix}", ["id"], [[n] for n in range(9)])
    monkeypatch.setattr(limits, limit, 5)
    with pytest.raises(InputError, match="limit"):
        read_table(path, ["id"])


def test_a_workbook_is_measured_before_it_is_unpacked(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 100_000)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10_000)
    with pytest.raises(InputError, match="unpacks to more than"):
        read_table(tmp_path / "t.xlsx", ["id"])
