"""Instant feedback on the course's exercises.

``check("3.2", answer)`` calls ``exercise_2(answer)`` in ``chapter03.py``, and ``check("lab1.2",
answer)`` calls it in ``lab01.py``; "A.2" is in ``refresher.py``. A checker uses the helpers in
``expect.py``, which raise when the answer is wrong; it may return a sentence to print after a
right one.
"""

import importlib
import importlib.util
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from se_lite.checks.expect import NotAttemptedError, WrongAnswerError, require_attempt
from se_lite.errors import InputError
from se_lite.spelling import printable

__all__ = ["Verdict", "check", "verdict"]

_HEADLINES = {
    "right": "✓ Exercise {}: right.",
    "wrong": "✗ Exercise {}: not yet right.",
    "not attempted": "○ Exercise {}: not attempted yet.",
}


@dataclass(frozen=True)
class Verdict:
    """What a check made of an answer."""

    exercise: str
    status: Literal["right", "wrong", "not attempted"]
    message: str = ""

    def __str__(self) -> str:
        return f"{_HEADLINES[self.status].format(self.exercise)} {self.message}".rstrip()


def check(exercise: str, *answers: object) -> None:
    """Print whether an answer is right and, if it is not, the likely mistake.

    >>> check("1.1", ...)
    ○ Exercise 1.1: not attempted yet.
    """
    print(printable(str(verdict(exercise, *answers))))


def verdict(exercise: str, *answers: object) -> Verdict:
    """Judge an answer. Only an unknown exercise raises; no answer does."""
    checker = _find_checker(exercise)
    try:
        require_attempt(answers or None)
        for answer in answers:
            require_attempt(answer)
        remark = checker(*answers)
    except NotAttemptedError as error:
        return Verdict(exercise, "not attempted", str(error))
    except WrongAnswerError as error:
        return Verdict(exercise, "wrong", str(error))
    except Exception as error:
        reason = f"{type(error).__name__}: {error}"
        return Verdict(exercise, "wrong", f"The answer is not in the form asked for ({reason}).")
    return Verdict(exercise, "right", remark or "")


def _find_checker(exercise: str) -> Callable[..., str | None]:
    match = isinstance(exercise, str) and re.fullmatch(r"(?:(lab)?(\d{1,2})|A)\.(\w+)", exercise)
    if not match:
        raise InputError(f'Name the exercise in quotes, as "3.2" or "lab1.2"; got {exercise!r}.')
    name = f"{match[1] or 'chapter'}{int(match[2]):02}" if match[2] else "refresher"
    module = f"{__name__}.{name}"
    if importlib.util.find_spec(module):
        checker = getattr(importlib.import_module(module), f"exercise_{match[3]}", None)
        if checker is not None:
            return checker
    raise InputError(f"Exercise {exercise} has no check. Compare the number with its heading.")
