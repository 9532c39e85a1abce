"""Grading a class: mark each submission that has changed, then write the sheet and reports."""

import hashlib
import json
import threading
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import asdict, dataclass, fields
from pathlib import Path

from tqdm import tqdm

from se_lite.course.assignments.folder import Folder, Issue, load, store
from se_lite.course.assignments.reports import render_reports, summarise
from se_lite.course.assignments.results import Result, mark_submission, points_of
from se_lite.course.assignments.roster import folded
from se_lite.course.assignments.runner import KernelError, Limits, Stopped
from se_lite.course.assignments.sheet import GradeSheet
from se_lite.course.assignments.submissions import Submission, find_loose, find_submission, owner
from se_lite.errors import InputError


@dataclass(frozen=True)
class Graded:
    """What a run did.

    Attributes:
        results: Each student's result, by id.
        summary: The class's marks by question, as a header and rows.
        ran: How many notebooks were run, as against taken from an earlier run.
        warnings: What the instructor should look at.
    """

    results: dict[str, Result]
    summary: list[list[object]]
    ran: int
    warnings: list[str]


def grade(
    name: str, submissions: Path, course: Path, limits: Limits, *, jobs: int, again: bool = False
) -> Graded:
    """Grade every student who was set the assignment.

    Args:
        jobs: How many notebooks run at once.
        again: Run even those submissions that have not changed since they were marked.
    """
    folder = Folder(course, name)
    title, students = folder.read_class()
    if not students:
        raise folder.not_set()
    if not submissions.is_dir():
        raise InputError(f"{submissions} is not a folder. Name the one that holds ID/{name}.ipynb.")
    issues = {student.id: _issue_of(folder, student.id) for student in students}
    key = issues[students[0].id].key
    sheet = GradeSheet(folder, students, points_of(key), points_of(key, "written"))
    sheet.read()  # a sheet that cannot be merged should stop the run now, not at its end

    loose = find_loose(submissions, name, issues)

    def grade_student(id_: str) -> tuple[Result, bool]:
        """Return a student's result, and whether their notebook had to be run for it."""
        issue, path = issues[id_], folder.records / "results" / f"{id_}.json"
        submission = find_submission(submissions, name, id_, loose.get(id_, ()))
        saved = load(path, "digest", *(field.name for field in fields(Result)))
        inputs = json.dumps([asdict(submission), vars(issue), asdict(limits)], sort_keys=True)
        digest = hashlib.sha256(inputs.encode()).hexdigest()
        if saved and saved.pop("digest") == digest and not again:
            return Result(**saved), False
        result = _mark(submission, issue, limits, stop)
        if result.ran:
            store(path, {"digest": digest, **asdict(result)})
        elif saved:
            result.notes.append(f"an earlier submission scored {sum(saved['marks'].values()):g}")
        return result, result.ran

    stop, results, ran = threading.Event(), {}, 0
    with ThreadPoolExecutor(jobs) as pool:
        try:
            futures = {pool.submit(grade_student, id_): id_ for id_ in issues}
            for future in tqdm(as_completed(futures), "Grading", len(futures), unit="student"):
                results[futures[future]], fresh = future.result()
                ran += fresh
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)

    rows = sheet.write(results)
    summary = summarise(sheet, rows, results)
    kept = folder.publish("reports", render_reports(title, sheet, rows, issues, results, summary))
    ids = {folded(student.id) for student in students}
    placed = {path.relative_to(submissions).parts[0] for paths in loose.values() for path in paths}
    strays = [
        path
        for path in sorted(submissions.iterdir())
        if owner(path) not in ids and path.name not in placed and path.name[0] != "."
    ]
    warnings = [f"{path} belongs to nobody on the roster, and was not graded." for path in strays]
    warnings += [f"{course / file} has been edited, so it was not updated." for file in kept]
    return Graded({id_: results[id_] for id_ in issues}, summary, ran, warnings + sheet.warnings)


def _issue_of(folder: Folder, student_id: str) -> Issue:
    issue = folder.read_issue(student_id)
    if issue is None:
        raise InputError(
            f"{folder.records} has lost the record of {student_id}. Run se-lite assign again, "
            "which deals the same data from the course's secret."
        )
    return issue


def _mark(submission: Submission, issue: Issue, limits: Limits, stop: threading.Event) -> Result:
    try:
        return mark_submission(submission, issue, limits, stop)
    except (Stopped, KernelError):
        raise
    except Exception as error:  # whatever one notebook does, the others are still graded
        failed = Submission(notes=[f"could not be graded ({type(error).__name__}: {error})"])
        return mark_submission(failed, issue, limits, stop)
