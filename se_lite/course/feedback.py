"""Run a checker on an answer, and say what it found. The notebook and the page both do it here."""

import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from se_lite.course.expect import NotAttemptedError, WrongAnswerError, require_attempt
from se_lite.errors import InputError

SUFFIX = ".checks.py"
HEADLINES = {
    "right": "✓ Exercise {}: right.",
    "wrong": "✗ Exercise {}: not yet right.",
    "not attempted": "○ Exercise {}: not attempted yet.",
}
Checker = Callable[..., str | None]


@dataclass(frozen=True)
class Verdict:
    """What a check made of an answer."""

    exercise: str
    status: Literal["right", "wrong", "not attempted"]
    message: str = ""

    def __str__(self) -> str:
        return f"{HEADLINES[self.status].format(self.exercise)} {self.message}".rstrip()


def judged(exercise: str, checker: Checker, answers: Sequence[object]) -> Verdict:
    """Only a broken checker raises; no answer does."""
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


def place_of(error: BaseException) -> str:
    """The last line of a check file that an error passed through, or "" if there is none."""
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename.endswith(SUFFIX)]
    return f"{frames[-1].filename}, line {frames[-1].lineno}" if frames else ""
