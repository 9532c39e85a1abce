"""Derive the student's version of a lab from its one source in ``exercises/labs/``."""

import copy

from nbformat import NotebookNode


def student_version(lab: NotebookNode) -> NotebookNode:
    """Drop the solutions, and every cell tagged ``instructor``."""
    student = copy.deepcopy(lab)
    student.cells = [
        cell
        for cell in student.cells
        if "solution" not in cell.metadata and "instructor" not in cell.metadata.get("tags", [])
    ]
    return student
