"""One submission's marks: rebuild it, run it, and let nbgrader read the test cells."""

import threading
from dataclasses import dataclass, field
from typing import Any

from nbformat import NotebookNode
from nbgrader.utils import determine_grade

from se_lite.course.assignments.folder import Issue
from se_lite.course.assignments.marking import MIME
from se_lite.course.assignments.notebooks import question, role
from se_lite.course.assignments.runner import Limits, run_cells
from se_lite.course.assignments.submissions import Submission, rebuild


@dataclass
class Result:
    """What grading found, each part by question.

    Attributes:
        marks: The points earned.
        parts: Each test's label, weight, share earned and message.
        errors: What went wrong in the cells that led up to the tests.
        code, written: What the student wrote.
        notes: What the instructor should know about the submission.
        ran: Whether there was a notebook to run.
    """

    marks: dict[str, float] = field(default_factory=dict)
    parts: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    errors: dict[str, list[str]] = field(default_factory=dict)
    code: dict[str, str] = field(default_factory=dict)
    written: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    ran: bool = False


def points_of(key: NotebookNode, kind: str = "test") -> dict[str, float]:
    """Return the points of each automatic question, or with "written" of each written one."""
    return {question(c): c.metadata.nbgrader.points for c in key.cells if role(c) == kind}


def mark_submission(
    submission: Submission, issue: Issue, limits: Limits, stop: threading.Event
) -> Result:
    """Run a submission on the student's own data, and mark it."""
    result = Result(dict.fromkeys(points_of(issue.key), 0.0), notes=list(submission.notes))
    if submission.cells is None:
        return result
    rebuilt = rebuild(submission.cells, issue.key, issue.handout)
    result.notes += rebuilt.notes + run_cells(rebuilt.cells, issue.data, limits, stop)
    result.written, result.ran = rebuilt.written, True
    for cell in rebuilt.cells:
        asked = cell.metadata.question
        if problem := _problem(cell):
            result.errors.setdefault(asked, []).append(problem)
        if cell.metadata.get("student"):
            result.code[asked] = f"{result.code.get(asked, '')}\n\n{cell.source}".strip()[:20_000]
        elif role(cell) == "test":
            result.marks[asked], result.parts[asked] = _read_test(cell)
    return result


def _read_test(cell: NotebookNode) -> tuple[float, list[dict[str, Any]]]:
    # nbgrader gives full marks to a test cell with no output, such as one that never ran.
    reports = [out["data"][MIME]["parts"] for out in cell.outputs if MIME in out.get("data", {})]
    if not reports:
        return 0.0, [{"label": "tests", "weight": 1, "share": 0, "message": "They could not run."}]
    return round(float(determine_grade(cell)[0]), 2), reports[0]


def _problem(cell: NotebookNode) -> str | None:
    if "stopped" in cell.metadata:
        return f"A cell {cell.metadata.stopped}, and was left out."
    for output in cell.outputs:
        if output.output_type == "error" and output.ename != "NotImplementedError":
            return f"A cell raised {output.ename}: {output.evalue}"
    return None


def first_failure(result: Result, asked: str) -> str:
    """Say why a question did not get full marks."""
    failed = [f"{p['label']}: {p['message']}" for p in result.parts[asked] if p["share"] < 1]
    errors = [error for errors in result.errors.values() for error in errors]
    return " ".join(failed[:1] + errors[:1])
