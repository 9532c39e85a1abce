"""Rosters, as spreadsheets and learning platforms save them."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from se_lite.errors import InputError
from se_lite.io.files import quoted
from se_lite.io.table import HeaderError, Row, column_key, read_table

# Headings, best first, from Canvas, Moodle, Blackboard, Brightspace, Classroom and by hand.
_IDS = (
    *("student_id", "student_number", "student_no", "studentid", "id_number", "sis_user_id"),
    *("orgdefinedid", "org_defined_id", "user_id", "username", "user_name", "login", "netid"),
    *("sis_login_id", "identifier", "matricula", "numero", "numero_de_id", "codigo", "ra"),
    *("email_address", "email", "e_mail"),
)
_NAMES = ("name", "full_name", "student_name", "student", "display_name", "nome", "nombre")
_FIRST = ("first_name", "firstname", "given_name", "forename", "nome", "nombre")
_LAST = ("last_name", "lastname", "surname", "family_name", "sobrenome", "apellido", "apellidos")
_NOT_STUDENTS = ("points_possible", "manual_posting", "muted", "")

_UNSAFE = re.compile(r'[/\\<>:"|?*\x00-\x1f\x7f]|^\.|[. ]$')
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?", re.IGNORECASE)
_ROUNDED = re.compile(r"\d[.,]\d+E\+\d+", re.IGNORECASE)


@dataclass(frozen=True)
class Student:
    """One row of a roster. The id names the student's folders and seeds their data."""

    id: str
    name: str


def folded(student_id: str) -> str:
    """Return an id as a file system that ignores case sees it."""
    return unicodedata.normalize("NFC", student_id).casefold()


def unpadded(student_id: str) -> str:
    """Return what is left of an id after a spreadsheet has taken it for a number."""
    return student_id.lstrip("0") if student_id.isdigit() else folded(student_id)


def read_roster(path: Path, id_column: str | None = None) -> list[Student]:
    """Return a roster's students, refusing ids that repeat or cannot name a folder."""
    if id_column:
        column = column_key(id_column)
        sheet = read_table(path, [column])
    else:
        try:
            sheet = read_table(path, ["id"], aliases={"id": _IDS})
        except HeaderError as error:
            raise InputError(
                f"{error}. If the ids have another heading, use --id-column."
            ) from None
        # Platforms export their id column even when nobody has one.
        column = next((c for c in ["id", *_IDS] if any(row[c] for row in sheet.rows)), "id")
    students: list[Student] = []
    seen: dict[str, int] = {}
    for row in sheet.rows:
        student = Student(row[column].removeprefix("#"), _name(row))
        if not student.id and column_key(student.name) in _NOT_STUDENTS and _is_heading(row):
            continue
        if problem := id_problem(student.id):
            raise InputError(f"{sheet.where(row)}: {problem}")
        if not any(map(str.isalnum, student.id)):
            raise InputError(
                f"{sheet.where(row)}: the id {quoted(student.id)} has no letter or digit. Fill it "
                "in, or delete the row if it is not a student's."
            )
        if (first := seen.setdefault(folded(student.id), row.number)) != row.number:
            raise InputError(
                f"{sheet.where(row)}: duplicate id {quoted(student.id)}, already in row {first} "
                "(letter case does not count). Give each student their own."
            )
        students.append(student)
    if not students:
        raise InputError(f"{path} lists no students. Put one on each row under the header.")
    return students


def id_problem(student_id: str) -> str | None:
    """Say why an id cannot name a folder on every system, if it cannot."""
    if not student_id:
        return "the id is empty. Fill it in, or choose another column with --id-column."
    if _ROUNDED.fullmatch(student_id):
        return (
            f"the id {quoted(student_id)} is a number that a spreadsheet has rounded. Export the "
            "roster again, with that column as text."
        )
    if (
        _UNSAFE.search(student_id)
        or _DEVICE.fullmatch(student_id)
        or len(student_id.encode()) > 100
    ):
        return (
            f"the id {quoted(student_id)} cannot name a folder inside the course. An id is at most "
            '100 characters, has none of / \\ < > : " | ? *, neither begins nor ends with a dot, '
            "and is not a device name such as CON."
        )
    return None


def merged(earlier: Sequence[Student], roster: Sequence[Student]) -> list[Student]:
    """Add a roster to the students who already have the assignment. Nobody is dropped."""
    students = {student.id: student for student in earlier}
    listed = {student.id for student in roster}
    absent = {unpadded(student.id): student.id for student in earlier if student.id not in listed}
    same_folder = {folded(student.id): student.id for student in earlier}
    for student in roster:
        twin = same_folder.get(folded(student.id)) or absent.get(unpadded(student.id))
        if student.id not in students and twin:
            raise InputError(
                f"The roster has the id {quoted(student.id)}, but the assignment was set for "
                f"{quoted(twin)}. Write it as before, since each student's data follows their id."
            )
        if student.name or student.id not in students:
            students[student.id] = student
    return list(students.values())


def _name(row: Row) -> str:
    def first(headings: Sequence[str]) -> str:
        return next((row[heading] for heading in headings if row[heading]), "")

    given, family = first(_FIRST), first(_LAST)
    whole = first(_NAMES)
    name = f"{given} {family}" if whole in ("", given) else whole
    return " ".join(name.split())


def _is_heading(row: Row) -> bool:
    """Canvas puts rows about the columns, with no id of any kind, under the header."""
    return not any(row[column] for column in ["id", *_IDS])
