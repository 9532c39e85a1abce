"""Instant feedback on the course's exercises.

``check("3.2", answer)`` calls ``exercise_2(answer)`` in the check file beside chapter 3. A checker
uses the helpers in ``expect.py``, which raise when the answer is wrong; it may return a sentence
to print after a right one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from se_lite.course.check_files import SUFFIX, definitions, page_and_number, place_of
from se_lite.course.expect import NotAttemptedError, WrongAnswerError, require_attempt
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
    """Judge an answer. Only an unknown exercise or a broken check file raises; no answer does."""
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
        reason = ": ".join(filter(None, [place_of(error), type(error).__name__, str(error)]))
        if isinstance(error, NameError | ImportError):  # `call` catches a student's own
            raise InputError(f"{reason}. Mend this check file.") from None
        return Verdict(exercise, "wrong", f"The answer is not in the form asked for ({reason}).")
    return Verdict(exercise, "right", remark or "")


def _find_checker(exercise: str) -> Callable[..., str | None]:
    page, number = page_and_number(exercise)
    if checker := definitions(page).get(f"exercise_{number}"):
        return checker
    raise InputError(
        f"Exercise {exercise} has no check. Compare the number with its heading. If the exercise "
        f"is your instructor's own, keep its NAME{SUFFIX} beside the notebook NAME."
    )
