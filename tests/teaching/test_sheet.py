"""The grade sheet keeps whatever the instructor puts in it."""

import pytest
from support.teaching import sheet

from se_lite.course.assignments import sheet as sheet_module
from se_lite.course.assignments.folder import Folder
from se_lite.course.assignments.results import Result
from se_lite.course.assignments.roster import Student
from se_lite.errors import InputError

CLASS = [Student("007", "Ana"), Student("202600000123", "Ben")]


def regrade(course, a, notes=(), essay="Because."):
    grades = sheet_module.GradeSheet(Folder(course, "tiny"), CLASS, {"a": 3, "b": 2}, {"why": 4})
    result = Result({"a": a, "b": 0.5}, written={"why": essay}, notes=list(notes), ran=True)
    grades.write({student.id: result for student in CLASS})
    return sheet(course)["007"], grades.warnings


def edit(course, old, new):
    path = course / "grades" / "tiny.csv"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def test_columns(course):
    regrade(course, 1)
    assert (course / "grades" / "tiny.csv").read_text().splitlines()[:2] == [
        "id,name,score,max_score,note,a,b,written_why",
        "007,Ana,1.5,5,,1,0.5,",
    ]


def test_a_sheet_saved_by_a_spreadsheet_keeps_every_edit(course):
    regrade(course, 1)
    theirs = (
        "id;name;score;max_score;note;a;b;written_why;Late penalty (%)\r\n"
        "2,026E+11;Ben;1,5;5;;1;0,5;0;\r\n"
        "7;Ana Ñ;1,5;5;saw me;1;0,5;2,5;-10\r\n"
        "guest;Visitor;;;;;;4;\r\n"
    ).encode("cp1252")
    (course / "grades" / "tiny.csv").write_bytes(theirs)
    for _ in range(2):
        row, warnings = regrade(course, 3, notes=["renamed"])
        assert row == {
            "id": "007",
            "name": "Ana Ñ",
            "score": "3.5",
            "max_score": "5",
            "note": "renamed; saw me",
            "a": "3",
            "b": "0.5",
            "written_why": "2.5",
            "Late penalty (%)": "-10",
        }
        assert [row["written_why"] for row in sheet(course).values()] == ["2.5", "0", "4"]
        assert warnings == []
    assert [path.read_bytes() for path in course.glob("records/tiny/edited-sheets/*")] == [theirs]
    assert regrade(course, 3)[0]["note"] == "saw me"


def test_an_overridden_mark_stays_counts_and_can_be_given_back(course):
    regrade(course, 1)
    edit(course, ",,1,0.5", ",,2.5,0.5")
    for automatic in 1, 2:
        row, _ = regrade(course, automatic)
        assert (row["a"], row["score"]) == ("2.5", "3")
        assert row["note"] == f"a was entered by hand (the grader gives {automatic})"
    edit(course, ",2.5,", ",,")
    row, _ = regrade(course, 2)
    assert (row["a"], row["score"], row["note"]) == ("2", "2.5", "")


def test_an_overridden_score_stays(course):
    regrade(course, 1)
    edit(course, "Ana,1.5", "Ana,0")
    assert regrade(course, 3)[0]["score"] == "0"


@pytest.mark.parametrize("mark", ["44", "see me"])
def test_an_odd_written_mark_is_kept_with_a_warning(course, mark):
    regrade(course, 1)
    edit(course, "0.5,\n", f"0.5,{mark}\n")
    row, warnings = regrade(course, 1)
    assert row["written_why"] == mark and "not a mark from 0 to 4" in warnings[0]


def test_a_marked_answer_that_changes_is_pointed_out(course):
    regrade(course, 1)
    edit(course, "0.5,\n", "0.5,3\n")
    row, warnings = regrade(course, 1, essay="On second thoughts.")
    assert row["written_why"] == "3"
    assert warnings == ["007 has changed the answer that you marked in written_why."]


@pytest.mark.parametrize(("old", "new"), [("id,", "who,"), ("202600000123,", "007,"), ("b,", "a,")])
def test_a_sheet_that_cannot_be_merged_is_not_replaced(course, old, new):
    regrade(course, 1)
    edit(course, old, new)
    before = (course / "grades" / "tiny.csv").read_bytes()
    with pytest.raises(InputError, match=r"tiny\.csv"):
        regrade(course, 2)
    assert (course / "grades" / "tiny.csv").read_bytes() == before


@pytest.mark.parametrize("written", [False, True])
def test_a_crash_beside_the_write_does_not_freeze_the_marks(course, monkeypatch, written):
    regrade(course, 1)
    write = sheet_module.write_atomic

    def crash(*args, **options):
        if written:
            write(*args, **options)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(sheet_module, "write_atomic", crash)
        regrade(course, 2)
    row, _ = regrade(course, 3)
    assert (row["a"], row["score"], row["note"]) == ("3", "3.5", "")
