import openpyxl
import pytest

from se_lite.course.assignments.roster import Student, merged, read_roster
from se_lite.errors import InputError

CLASS = [Student("007", "Ana Ñuñez"), Student("42", "Ben Okafor")]
EXPORTS = {
    "plain": "id,name\n007,Ana Ñuñez\n42,Ben Okafor\n",
    "titled": "2026;\r\n\r\nFull name;Student Number\r\nAna Ñuñez;007\r\n;\r\nBen Okafor;42",
    "moodle": "First name,Surname,ID number,Institution,Email address\n"
    "Ana,Ñuñez,007,,a@example.org\nBen,Okafor,42,,b@example.org\n",
    "moodle without numbers": "First name,Last name,ID number,Username\n"
    "Ana,Ñuñez,,007\nBen,Okafor,,42\n",
    "canvas": "Student,ID,SIS User ID,Section,Quiz (1)\n,,,,Manual Posting\n"
    "    Points Possible,,,,10\nAna Ñuñez,007,x1,A,3\nBen Okafor,42,x2,A,\n",
    "blackboard": '"Last Name"\t"First Name"\t"Username"\t"Student ID"\n'
    '"Ñuñez"\t"Ana"\t"ana"\t"007"\n"Okafor"\t"Ben"\t"ben"\t"42"\n',
    "brightspace": "OrgDefinedId,Last Name,First Name,End-of-Line Indicator\n"
    "#007,Ñuñez,Ana,#\n#42,Okafor,Ben,#\n",
    "portuguese": "Matrícula;Nome;Sobrenome\n007;Ana;Ñuñez\n42;Ben;Okafor\n",
}


def roster(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "roster.csv").write_bytes(text.encode(encoding))
    return read_roster(tmp_path / "roster.csv", **options)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("export", EXPORTS)
def test_exports_give_the_same_class(tmp_path, export, encoding):
    assert roster(tmp_path, EXPORTS[export], encoding) == CLASS


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in ["Student ID", "Name"], ["007", "Ana Ñuñez"], [42, "Ben Okafor"]:
        book.active.append(row)
    book.save(tmp_path / "class.xlsx")
    assert read_roster(tmp_path / "class.xlsx") == CLASS


def test_the_id_column_can_be_chosen(tmp_path):
    students = roster(tmp_path, EXPORTS["moodle"], id_column="Email Address")
    assert [student.id for student in students] == ["a@example.org", "b@example.org"]


@pytest.mark.parametrize(
    "bad", ["..", ".", "../x", "a/b", "a\\b", "/tmp/x", "C:x", "x.", "NUL", "con.txt", "x" * 101]
)
def test_an_id_that_cannot_be_a_folder_is_refused(tmp_path, bad):
    with pytest.raises(InputError, match=r"roster.csv, row 3: .* cannot name a folder"):
        roster(tmp_path, f"id,name\nana,Ana\n{bad},Eve\n")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("id\nana\nben\nana\n", "row 4: duplicate id 'ana', already in row 2"),
        ("id\nana\nANA\n", "duplicate id"),
        ("id\njos\u00e9\njose\u0301\n", "duplicate id"),
        ("id,name\nana,Ana\n,Ben\n", "row 3: the id is empty"),
        ("id,name\n2.02E+11,Ana\n", "a spreadsheet has rounded"),
        ("id,name\nana,Ana\n---,---\n", "row 3: the id '---' has no letter or digit"),
        ("id,name\n", "lists no students"),
        ("who,name\nana,Ana\n", "--id-column"),
    ],
)
def test_a_bad_roster_says_why(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        roster(tmp_path, text)


def test_a_later_roster_adds_and_renames_but_drops_nobody():
    later = [Student("new", "Cy"), Student("42", "Ben O.")]
    assert merged(CLASS, later) == [CLASS[0], later[1], later[0]]


@pytest.mark.parametrize(("earlier", "later"), [("007", "7"), ("ana", "Ana")])
def test_an_id_respelt_is_not_taken_for_a_new_student(earlier, later):
    with pytest.raises(InputError, match="Write it as before"):
        merged([Student(earlier, "")], [Student(later, "")])
