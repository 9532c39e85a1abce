"""The grade sheet, grades/NAME.csv, which the instructor and the grader both write in.

The grader remembers what it last put in each cell. A cell that now holds anything else is the
instructor's, and stays; emptying it hands it back. Written marks, added columns and added rows
are always the instructor's. An edited sheet is also copied to the records before it is replaced.
"""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any

from se_lite.course.assignments.folder import Folder, load, store
from se_lite.course.assignments.results import Result
from se_lite.course.assignments.roster import Student, unpadded
from se_lite.errors import InputError
from se_lite.io.files import quoted, write_atomic
from se_lite.io.numbers import NumberReader
from se_lite.io.table import column_key, csv_text, read_table

Cells = dict[str, Any]


def written_column(question: str) -> str:
    """Return the heading of the column in which a written answer is marked."""
    return f"written_{question}"


def number(cell: object) -> float | None:
    """Return the mark in a cell, if it holds one."""
    try:
        return NumberReader([str(cell), "0.5" if "," not in str(cell) else "0,5"])(str(cell), "")
    except InputError:
        return None


class GradeSheet:
    """The sheet of one assignment. ``points`` and ``written`` give each question's maximum."""

    def __init__(
        self,
        folder: Folder,
        students: Sequence[Student],
        points: Mapping[str, float],
        written: Mapping[str, float],
    ) -> None:
        self.folder, self.students, self.points, self.written = folder, students, points, written
        self.path = folder.course / "grades" / f"{folder.name}.csv"
        self.columns = ["id", "name", "score", "max_score", "note", *points]
        self.columns += map(written_column, written)
        self.warnings: list[str] = []

    def read(self) -> tuple[list[str], dict[str, Cells], list[Cells]]:
        """Return the columns, each student's row by id, and the rows that are nobody's."""
        if not self.path.exists():
            return self.columns, {}, []
        table = read_table(self.path, ["id"])
        headings = dict(zip(table.columns, table.headings, strict=True))
        headings |= {column_key(column): column for column in self.columns}
        if len(set(table.columns)) < len(table.columns):
            raise InputError(f"{self.path}: two columns have the same heading. Rename one.")
        rows: dict[str, Cells] = {}
        others = []
        for row in table.rows:
            cells = {headings[key]: text for key, text in row.cells.items()}
            student_id = self._whose(row["id"], row["name"])
            if student_id is None:
                others.append(cells)
            elif rows.setdefault(student_id, cells) is not cells:
                raise InputError(
                    f"{table.where(row)}: a second row for {quoted(student_id)}. Keep one of them."
                )
        added = [headings[key] for key in table.columns if headings[key] not in self.columns]
        return self.columns + added, rows, others

    def write(self, results: Mapping[str, Result]) -> dict[str, Cells]:
        """Merge the results into the sheet as it now stands, and return each student's row."""
        columns, found, others = self.read()
        memory = self.folder.records / "sheet.json"
        last = load(memory, "digest", "cells") or {"digest": "", "cells": {}}
        rows, ours, either = {}, {}, {}
        for student in self.students:
            before = last["cells"].get(student.id, {})
            theirs = found.get(student.id, {})
            rows[student.id], made = self._merge(student, results[student.id], theirs, before)
            ours[student.id] = {column: [value] for column, value in made.items()}
            either[student.id] = before | {c: [*before.get(c, []), v] for c, v in made.items()}
        table = [
            [_cell(row.get(c, ""), c in self.columns[2:] and c != "note") for c in columns]
            for row in [*rows.values(), *others]
        ]
        text = csv_text(columns, table)
        if (
            self.path.exists()
            and (digest := _digest(old := self.path.read_bytes())) != last["digest"]
        ):
            copy = self.folder.records / "edited-sheets" / f"{digest[:12]}.csv"
            write_atomic(copy, old, overwrite=True)
        # While the sheet is being replaced, both its old and its new values count as the grader's.
        store(memory, {"digest": last["digest"], "cells": either})
        try:
            write_atomic(self.path, text, overwrite=True)
        except InputError as error:
            raise InputError(
                f"{error}. If it is open in a spreadsheet, close it and grade again; the marks "
                "are saved."
            ) from None
        store(memory, {"digest": _digest(text.encode()), "cells": ours})
        return rows

    def _whose(self, student_id: str, name: str) -> str | None:
        """Spreadsheets drop an id's leading zeros, and round a long one to 2.02E+11."""
        rounded = bool(name) and "E+" in student_id.upper()
        for matches in (
            [s for s in self.students if s.id == student_id],
            [s for s in self.students if student_id and unpadded(s.id) == unpadded(student_id)],
            [s for s in self.students if rounded and s.name == name],
        ):
            if len(matches) == 1:
                return matches[0].id
        return None

    def _merge(
        self, student: Student, result: Result, theirs: Cells, before: Mapping[str, list[Any]]
    ) -> tuple[Cells, Cells]:
        """Return the student's row, and the values that the grader alone would have put in it."""
        row, made, notes = theirs | {"id": student.id}, {}, list(result.notes)

        def put(column: str, value: Any) -> None:
            made[column], cell = value, theirs.get(column, "")
            if cell == "" or any(_same(cell, known) for known in [*before.get(column, []), value]):
                row[column] = value
            elif column != "name":
                notes.append(f"{column} was entered by hand (the grader gives {value:g})")

        put("name", student.name)
        for question, points in self.points.items():
            put(question, result.marks.get(question, 0.0))
            self._check(student, question, row[question], points)
        put("score", round(sum(number(row[question]) or 0 for question in self.points), 2))
        put("max_score", round(sum(self.points.values()), 2))
        for question, points in self.written.items():
            column = written_column(question)
            self._check(student, column, row.setdefault(column, ""), points)
            answer = made[f"{column} answer"] = _digest(result.written.get(question, "").encode())
            if row[column] != "" and answer not in before.get(f"{column} answer", [answer]):
                self.warnings.append(
                    f"{student.id} has changed the answer that you marked in {column}."
                )
        made["note"], remark = " ".join("; ".join(notes).split()), theirs.get("note", "")
        for known in sorted([*before.get("note", []), made["note"]], key=len, reverse=True):
            remark = remark.replace(known, "")
        row["note"] = "; ".join(filter(None, [made["note"], remark.strip("; ")]))
        return row, made

    def _check(self, student: Student, column: str, cell: object, most: float) -> None:
        mark = number(cell)
        if cell != "" and (mark is None or not 0 <= mark <= round(most, 2)):
            self.warnings.append(
                f"{self.path}: {column} of {student.id} is {quoted(cell)}, which is not a mark "
                f"from 0 to {most:g}. It was kept."
            )


def _same(cell: str, value: object) -> bool:
    return cell == value if isinstance(value, str) else number(cell) == value


def _cell(value: object, is_mark: bool) -> object:
    """Write marks as numbers, 3.0 as 3. Other text stays as typed, but −2 must not be escaped."""
    mark = number(value)
    if mark is None or not (is_mark or mark < 0):
        return value
    return int(mark) if mark == int(mark) else mark


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
