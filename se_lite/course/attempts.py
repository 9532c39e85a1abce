"""Read what a student proposes in a lab: errors to plant, meters to choose, labels to give."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real

from se_lite.course.expect import WrongAnswerError, expect
from se_lite.course.judge import word
from se_lite.errors import listing


def chosen(answer: object, known: Iterable[str], most: int) -> list[str]:
    """Return at most ``most`` different names, spelt as in ``known``."""
    answer = [answer] if isinstance(answer, str) else answer
    if not isinstance(answer, Iterable):
        raise WrongAnswerError("Give a list of names, each in quotes.")
    spelling = {word(name): name for name in known}
    names = []
    for name in answer:
        key = word(name)
        expect(key in spelling, f"{name} is not on offer. Take the names from the diagram.")
        expect(spelling[key] not in names, f"{name} is there twice.")
        names.append(spelling[key])
    expect(len(names) <= most, f"The rules allow {most}, and you have named {len(names)}.")
    return names


def planted(answer: object, known: Iterable[str], most: int, least: float = 0) -> dict[str, float]:
    """Return gross errors in σ by meter: at most ``most``, each of at least ``least`` σ."""
    if not isinstance(answer, Mapping) or not answer:
        raise WrongAnswerError('Give each meter its error in σ, as in {"name": 12}.')
    errors = {}
    for name, size in zip(chosen(list(answer), known, most), answer.values(), strict=True):
        if not isinstance(size, Real) or not math.isfinite(size):
            raise WrongAnswerError(f"The error of {name} must be a number of σ, not {size!r}.")
        errors[name] = float(size)
        expect(abs(errors[name]) >= least, f"The error of {name} is under the {least:g}σ required.")
    return errors


def expect_labels(answer: object, truth: Mapping[str, str], clues: Mapping[str, str]) -> None:
    """Compare a label for each key. ``clues`` says, for each label, what it would look like."""
    if not isinstance(answer, Mapping) or set(answer) != set(truth):
        raise WrongAnswerError(f"Give a dictionary with the keys {listing(truth)}.")
    for key, label in truth.items():
        given = {word(clue): clue for clue in clues}.get(word(answer[key]), "")
        expect(given in clues, f"For {key}, choose {listing(clues, last='or')}.")
        expect(given == label, f"Look again at {key}. {clues[given]}")
