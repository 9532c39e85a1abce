"""Assignments that differ for each student and grade themselves.

Instructors use this package through ``se-lite assign`` and ``se-lite grade``. Its one public name
is the function that the hidden tests of every stored key notebook call, under the alias
``se_lite.teaching.score``.
"""

from se_lite.course.assignments.marking import score

__all__ = ["score"]
