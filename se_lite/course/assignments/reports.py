"""Each student's feedback page, and the class summary.

The pages are built from the marks, not from the notebook that ran, so they hold no hidden test.
They load nothing, run nothing, and show whatever a student or a roster wrote as text.
"""

from collections import Counter
from collections.abc import Mapping
from statistics import fmean
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from nbformat import NotebookNode

from se_lite.course.assignments.folder import Issue
from se_lite.course.assignments.marking import NOT_ANSWERED
from se_lite.course.assignments.notebooks import question, role
from se_lite.course.assignments.results import Result
from se_lite.course.assignments.sheet import Cells, GradeSheet, number, written_column
from se_lite.course.assignments.source import rubric
from se_lite.io.table import csv_text

_PAGES = Environment(
    loader=PackageLoader("se_lite.course.assignments", "pages"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_PAGES.filters["mark"] = lambda cell: cell if number(cell) is None else f"{number(cell):g}"


def summarise(
    sheet: GradeSheet, rows: Mapping[str, Cells], results: Mapping[str, Result]
) -> list[list[object]]:
    """Return a header, and a row for each question, over the students who have a mark in it."""
    table: list[list[object]] = [
        ["question", "points", "students", "mean", "full_marks", "no_marks", "commonest_mistake"]
    ]
    handed_in = [id_ for id_ in rows if results[id_].ran]
    written = {written_column(asked): points for asked, points in sheet.written.items()}
    for column, points in {**sheet.points, **written}.items():
        marks = [mark for id_ in handed_in if (mark := number(rows[id_][column])) is not None]
        mistakes = Counter(
            f"{part['label']}: {part['message']}"
            for id_ in handed_in
            for part in results[id_].parts.get(column, [])
            if part["share"] < 1 and part["message"] != NOT_ANSWERED  # a blank is not a mistake
        )
        commonest = "".join(f"{text} ({count})" for text, count in mistakes.most_common(1))
        mean = round(fmean(marks), 2) if marks else None
        full = sum(mark >= round(points, 2) for mark in marks)
        table.append([column, points, len(marks), mean, full, marks.count(0), commonest])
    return table


def render_reports(
    title: str,
    sheet: GradeSheet,
    rows: Mapping[str, Cells],
    issues: Mapping[str, Issue],
    results: Mapping[str, Result],
    summary: list[list[object]],
) -> dict[str, str]:
    """Return the text of every report, by its path in the course folder."""
    name = sheet.folder.name
    students = [
        {
            "row": row,
            "result": results[id_],
            "questions": _questions(issues[id_].key),
            "total": _total(sheet, row),
        }
        for id_, row in rows.items()
    ]
    feedback = _PAGES.get_template("feedback.html")
    files = {
        f"feedback/{id_}/{name}.html": feedback.render(title=title, **student)
        for id_, student in zip(rows, students, strict=True)
    }
    page = _PAGES.get_template("summary.html").render(
        title=title, name=name, summary=summary[1:], students=students
    )
    header = [str(heading) for heading in summary[0]]
    files[f"grades/summaries/{name}.csv"] = csv_text(header, summary[1:])
    files[f"grades/summaries/{name}.html"] = page
    return {path: text.encode(errors="replace").decode() for path, text in files.items()}


def _total(sheet: GradeSheet, row: Cells) -> str:
    """Return the automatic and written marks together, in words, once all have been entered."""
    marks = [number(row[column]) for column in ("score", *map(written_column, sheet.written))]
    if not sheet.written or None in marks:
        return ""
    most = (number(row["max_score"]) or 0) + sum(sheet.written.values())
    return f"{sum(mark or 0 for mark in marks):g} of {most:g}"


def _questions(key: NotebookNode) -> list[dict[str, Any]]:
    """Return each question in order, with the last heading above it."""
    questions, heading = [], ""
    for i, cell in enumerate(key.cells):
        if role(cell) == "text":
            headings = [line for line in cell.source.splitlines() if line.startswith("## ")]
            heading = headings[-1].removeprefix("## ") if headings else heading
        if role(cell) not in ("test", "written"):
            continue
        asked = question(cell)
        entry = {"id": asked, "heading": heading or asked, "points": cell.metadata.nbgrader.points}
        entry |= {"column": asked, "rubric": []}
        if role(cell) == "written":
            prompt = key.cells[i - 1].source
            entry.update(column=written_column(asked), rubric=rubric(prompt), model=cell.source)
        questions.append(entry)
        heading = ""
    return questions
