"""Marking one question, inside the kernel that ran the student's cells.

A question's tests make calls to ``mark``, each with a weight w and a share s in [0, 1] that the
answer earned. The question scores points · Σ w s / Σ w. A number is right when

    |answer − expected| ≤ max(rtol · |expected|, atol),

an array or a list earns the share of its entries that are right, and a set the share
|answer ∩ expected| / |answer ∪ expected|, so that naming every meter earns next to nothing.
"""

import contextlib
import copy
import io
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

MIME = "application/vnd.se-lite.marks+json"
NOT_ANSWERED = "Not answered."

# What an answer looks like after a slip that can happen in any question.
_SLIPS: dict[str, Callable[[Any], Any]] = {
    "The size is right but the sign is reversed. Check your sign convention.": np.negative,
    "This is in degrees, and the question asks for radians.": np.degrees,
    "This is in radians, and the question asks for degrees.": np.radians,
    "This is 100 times too large. Give it in per unit, not in MW or per cent.": lambda x: 100 * x,
}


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
            share, message = _judge(answer, expected, rtol, atol, mistakes or {})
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


def _judge(
    answer: Any, expected: Any, rtol: float, atol: float, mistakes: Mapping[str, Any]
) -> tuple[float, str]:
    if _blank(answer):
        return 0.0, NOT_ANSWERED
    share, message = _compare(answer, expected, rtol, atol)
    if share == 1:
        return 1.0, "Right."
    for hint, wrong in mistakes.items():
        if _compare(answer, wrong, rtol, atol)[0] == 1:
            return share, hint
    if _is_real(expected):
        for hint, slip in _SLIPS.items():
            if _compare(answer, slip(np.asarray(expected)), rtol, atol)[0] == 1:
                return share, hint
        if _compare(answer, expected, 4 * rtol, 4 * atol)[0] == 1:
            return share, "Close, but outside the tolerance. Keep more digits along the way."
    return share, message


def _compare(answer: Any, expected: Any, rtol: float, atol: float) -> tuple[float, str]:
    """Return the share that is right, and what to say if that is not all of it."""
    if isinstance(expected, bool | np.bool_):
        words = ("true", "yes", "1") if expected else ("false", "no", "0")
        return float(_word(answer) in words), "This is not the right verdict."
    if isinstance(expected, str):
        return float(_words(answer) == [_word(expected)]), "This is not the right one."
    if isinstance(expected, set | frozenset):
        ours, theirs = set(_words(expected)), set(_words(answer))
        share = len(ours & theirs) / len(ours | theirs) if ours | theirs else 1.0
        return share, "Some are missing, or some do not belong."
    if np.asarray(expected).dtype.kind not in "fiub" or not np.size(expected):
        wanted, found = _words(expected), _words(answer)
        right = sum(a == b for a, b in zip(wanted, found, strict=False))
        share = right / max(len(wanted), len(found)) if wanted or found else 1.0
        return share, "These are not the right ones, or not in the right order."
    return _compare_numbers(answer, expected, rtol, atol)


def _compare_numbers(answer: Any, expected: Any, rtol: float, atol: float) -> tuple[float, str]:
    wanted = np.asarray(expected)
    try:
        dense = answer.toarray() if hasattr(answer, "toarray") else answer
        found = np.asarray(_holes_as_nan(dense), dtype=float)
    except (TypeError, ValueError):
        return 0.0, "This is not a number, or an array of numbers."
    if found.squeeze().shape != wanted.squeeze().shape:
        size = f"shape {wanted.shape}" if wanted.ndim else "a single number"
        return 0.0, f"The answer should be {size}, but yours has shape {found.shape}."
    allowed = np.maximum(rtol * abs(wanted), atol) if _is_real(expected) else 1e-9
    right = abs(found.reshape(wanted.shape) - wanted) <= allowed
    if wanted.size == 1:
        return float(right.all()), "This is not the right value."
    return float(right.mean()), f"{right.sum()} of the {right.size} entries are right."


def _is_real(expected: Any) -> bool:
    """Tolerances apply to floats. Whole numbers, such as a count, must be exact."""
    return np.asarray(expected).dtype.kind == "f" and np.size(expected) > 0


def _blank(answer: Any) -> bool:
    if isinstance(answer, list | tuple) and answer:
        return all(map(_blank, answer))
    return answer is Ellipsis


def _holes_as_nan(answer: Any) -> Any:
    """Let a half-filled list, such as [0.3, ...], earn its share."""
    if isinstance(answer, list | tuple):
        return [_holes_as_nan(item) for item in answer]
    return math.nan if answer is Ellipsis else answer


def _word(item: Any) -> str:
    return "".join(str(item).split()).casefold().replace("−", "-").replace("–", "-")


def _words(answer: Any) -> list[str]:
    if isinstance(answer, str):
        return [_word(item) for item in answer.split(",") if item.strip()]
    return [_word(item) for item in answer] if np.iterable(answer) else [_word(answer)]
