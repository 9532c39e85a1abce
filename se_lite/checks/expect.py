"""The comparisons that checkers are made of.

Each returns quietly for a right answer and raises for any other. ``mistakes`` maps a message to
the wrong answer that earns it; ``hint`` is the message for the rest. None gives the answer away.
"""

import copy
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

_SLIPS = {
    "The size is right, but the sign is not.": -1.0,
    "That is 100 times too large: per cent or MW where a fraction or per unit is wanted?": 100.0,
    "That is 100 times too small: a fraction or per unit where per cent or MW is wanted?": 0.01,
    "That looks like degrees; give radians.": 180 / np.pi,
    "That looks like radians; give degrees.": np.pi / 180,
}


class WrongAnswerError(Exception):
    """The answer is wrong; the message says how."""


class NotAttemptedError(Exception):
    """The answer is still the placeholder."""


def expect(condition: object, message: str) -> None:
    """Call the answer wrong, with this message, unless the condition holds."""
    if not condition:
        raise WrongAnswerError(message)


def require_attempt(answer: object, message: str = "") -> None:
    """Stop at ``None``, at ``...``, and at a collection that still holds a ``...``."""
    if answer is None or _holds_placeholder(answer):
        raise NotAttemptedError(message)


def expect_number(
    answer: object,
    expected: float,
    *,
    rtol: float = 1e-3,
    atol: float = 1e-9,
    mistakes: Mapping[str, ArrayLike] | None = None,
    hint: str = "",
) -> None:
    """Compare one number."""
    expect_array(answer, expected, rtol=rtol, atol=atol, mistakes=mistakes, hint=hint)


def expect_array(
    answer: object,
    expected: ArrayLike,
    *,
    rtol: float = 1e-3,
    atol: float = 1e-9,
    mistakes: Mapping[str, ArrayLike] | None = None,
    hint: str = "",
) -> None:
    """Compare a vector or matrix, entry by entry. A row or a column will do for a vector."""
    require_attempt(answer)
    got, want = _numbers(answer), _numbers(expected)

    def matches(other: NDArray[Any], rtol: float = rtol, atol: float = atol) -> bool:
        return got.shape == other.shape and np.allclose(got, other, rtol=rtol, atol=atol)

    if matches(want):
        return
    for message, mistake in (mistakes or {}).items():
        expect(not matches(_numbers(mistake)), message)
    expect(not matches(want.T), "The rows and columns are the wrong way round.")
    expect(got.shape == want.shape, f"Expected {_describe(want)}, but got {_describe(got)}.")
    expect(np.isfinite(got).all(), "There is a NaN or an infinity: look for a division by zero.")
    for message, factor in _SLIPS.items():
        expect(not matches(factor * want, atol=abs(factor) * atol), message)
    expect(not matches(want, rtol=rtol + 0.01), "Very close: keep more digits as you work.")
    if want.ndim == 0:
        raise WrongAnswerError(hint or f"{got.item():.6g} is not it. Try the hint.")
    off = np.argwhere(~np.isclose(got, want, rtol=rtol, atol=atol))
    where = f"Entries that differ: {len(off)} of {want.size}, the first at {off[0].tolist()}."
    raise WrongAnswerError(f"{where} {hint}".rstrip())


def expect_names(
    answer: object,
    expected: Iterable[object],
    *,
    mistakes: Mapping[str, Iterable[object]] | None = None,
    hint: str = "",
) -> None:
    """Compare a set of meter names or bus numbers, in any order and letter case."""
    require_attempt(answer)
    got, want = _names(answer), _names(expected)
    if got.keys() == want.keys():
        return
    for message, mistake in (mistakes or {}).items():
        expect(got.keys() != _names(mistake).keys(), message)
    extra = [name for key, name in got.items() if key not in want]
    if extra:
        raise WrongAnswerError(f"Think again about {', '.join(extra)}. {hint}".rstrip())
    raise WrongAnswerError(f"Your list is {len(want) - len(got)} short. {hint}".rstrip())


def expect_choice(
    answer: object,
    expected: object,
    *,
    mistakes: Mapping[str, object] | None = None,
    hint: str = "",
) -> None:
    """Compare one word, in any letter case, or a truth value ("yes" and "no" count)."""
    require_attempt(answer)
    if _word(answer) == _word(expected):
        return
    for message, mistake in (mistakes or {}).items():
        expect(_word(answer) != _word(mistake), message)
    raise WrongAnswerError(hint or f"{answer} is not it. Try the hint.")


def expect_function(
    answer: object,
    reference: Callable[..., Any],
    *,
    cases: Iterable[Sequence[Any]],
    rtol: float = 1e-3,
    atol: float = 1e-9,
    mistakes: Mapping[str, Callable[..., Any]] | None = None,
    hint: str = "",
) -> None:
    """Compare a function with the reference on each tuple of arguments.

    The reference returns a number, an array, or a tuple of those.
    """
    for arguments in cases:
        got, want = call(answer, *arguments), reference(*copy.deepcopy(arguments))
        slips = {text: slip(*copy.deepcopy(arguments)) for text, slip in (mistakes or {}).items()}
        if not isinstance(want, tuple):
            got, want, slips = (got,), (want,), {text: (slip,) for text, slip in slips.items()}
        expect(
            isinstance(got, tuple | list | np.ndarray) and len(got) == len(want),
            f"Your function should return {len(want)} values.",
        )
        for k, part in enumerate(want):
            known = {text: slip[k] for text, slip in slips.items()}
            expect_array(got[k], part, rtol=rtol, atol=atol, mistakes=known, hint=hint)


def call(function: object, *arguments: Any) -> Any:
    """Run a student's function, on copies of any arrays and lists, and return its result."""
    require_attempt(function)
    if not callable(function):
        raise WrongAnswerError("Pass the function itself, by its name, with no brackets after it.")
    copies = [a.copy() if isinstance(a, np.ndarray | list | dict | set) else a for a in arguments]
    try:
        result = function(*copies)
    except NotImplementedError:
        raise NotAttemptedError from None
    except (Exception, SystemExit) as error:
        if "'ellipsis'" in str(error):
            raise NotAttemptedError("Your function still has a ... in it.") from None
        raise WrongAnswerError(f"Your function raised {type(error).__name__}: {error}") from None
    require_attempt(result, "Your function does not return a result.")
    return result


def _holds_placeholder(answer: object) -> bool:
    if isinstance(answer, np.ndarray) and answer.dtype == object:
        answer = answer.tolist()
    if isinstance(answer, dict):
        answer = list(answer.values())
    if isinstance(answer, list | tuple | set):
        return any(_holds_placeholder(item) for item in answer)
    return answer is ...


def _numbers(value: Any) -> NDArray[Any]:
    """Read numbers from lists, arrays, sparse matrices or sympy, dropping axes of length one."""
    expect(not isinstance(value, str), "Give a number, without quotes or units.")
    try:
        array = np.asarray(value.toarray() if sparse.issparse(value) else value, dtype=complex)
    except (TypeError, ValueError, OverflowError):
        raise WrongAnswerError(f"Expected numbers, but got a {type(value).__name__}.") from None
    return np.squeeze(array if array.imag.any() else array.real)


def _describe(array: NDArray[Any]) -> str:
    if array.ndim < 2:
        return "one number" if array.ndim == 0 else f"{array.size} numbers"
    return f"a {' × '.join(map(str, array.shape))} array"


def _names(value: Any) -> dict[str, str]:
    """Map each name, in a form fit for comparing, to the name as it was written."""
    if isinstance(value, str):
        value = re.split(r"[,;]", value)
    names = [str(name).strip() for name in (value if np.iterable(value) else [value])]
    return {name.casefold(): name for name in names if name}


def _word(value: object) -> str:
    word = str(value).strip().casefold()
    return {"yes": "true", "no": "false"}.get(word, word)
