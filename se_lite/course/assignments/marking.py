"""Marking one question, inside the kernel that ran the student's cells.

A question's tests make calls to ``mark``, each with a weight w and a share s in [0, 1] that the
judge gives the answer. The question scores points · Σ w s / Σ w.
"""

import contextlib
import copy
import io
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from se_lite.course.judge import blanks, judge

MIME = "application/vnd.se-lite.marks+json"
NOT_ANSWERED = "Not answered."


@dataclass
class Score:
    """The marks for one question. As a cell's result it shows the number that nbgrader reads."""

    points: float
    namespace: dict[str, Any]
    parts: list[dict[str, Any]] = field(default_factory=list)

    def mark(
        self,
        expression: str,
        expected: Any,
        *,
        rtol: float | None = None,
        atol: float | None = None,
        weight: float = 1,
        whole: bool = False,
        mistakes: Mapping[str, Any] | None = None,
        given: Mapping[str, Any] | None = None,
        label: str | None = None,
    ) -> None:
        """Evaluate an expression among the student's variables and compare it with the answer.

        Args:
            rtol, atol: The relative and the absolute tolerance; meeting either is enough.
                With neither, a number must be within 1 %.
            weight: This part's share of the question, relative to the other parts.
            whole: Give no credit for an array, list or set that is only partly right.
            mistakes: Feedback, each with the wrong answer that should bring it up.
            given: More names for the expression, such as test inputs for a student's function.
            label: What the feedback calls this part; by default the expression.
        """
        if rtol is None:
            rtol = 0.01 if atol is None else 0
        atol = 1e-9 if atol is None else atol
        try:
            answer = eval(expression, {**self.namespace, **copy.deepcopy(dict(given or {}))})
            share, message, _ = judge(answer, expected, rtol, atol, mistakes or {})
            if not share and (answer is None or all(blanks(answer))):
                message = NOT_ANSWERED
        except (Exception, SystemExit) as error:
            share, message = 0.0, _explain(error)
        self.add(label or expression, weight, float(share == 1) if whole else share, message)

    def add(self, label: str, weight: float, share: float, message: str) -> None:
        """Record one part of the question."""
        self.parts.append({"label": label, "weight": weight, "share": share, "message": message})

    def __float__(self) -> float:
        total = sum(part["weight"] for part in self.parts)
        earned = sum(part["weight"] * part["share"] for part in self.parts)
        return float(self.points * (earned / total)) if total else 0.0

    def __repr__(self) -> str:
        return repr(float(self))

    def _repr_mimebundle_(self, **_: object) -> dict[str, Any]:
        return {MIME: {"parts": self.parts}}


def score(tests: Callable[..., None], points: float, namespace: dict[str, Any]) -> Score:
    """Run a question's tests, a function of ``mark``. One that raises scores the question zero."""
    result = Score(points, namespace)
    # nbgrader scores a cell zero if it writes to stderr, as a harmless warning would.
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        try:
            tests(result.mark)
        except (Exception, SystemExit) as error:
            result.parts.clear()
            result.add("tests", 1, 0.0, _explain(error))
    if not result.parts:
        result.add("tests", 1, 1.0, "Right.")
    return result


def _explain(error: BaseException) -> str:
    if isinstance(error, NotImplementedError):
        return NOT_ANSWERED
    if isinstance(error, NameError) and error.name:
        return f"{error.name} is not defined. Its cell is missing or failed, or it is misspelt."
    if isinstance(error, AssertionError):
        return str(error)[:300] or "A test failed."
    return f"It raised {type(error).__name__}: {str(error)[:300]}"
