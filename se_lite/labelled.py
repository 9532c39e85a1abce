"""Read-only names and arrays that can be looked up by name."""

from collections import Counter
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from se_lite._types import Floats, Ints
from se_lite.errors import InputError, listing, warn
from se_lite.spelling import printable
from se_lite.tables import Table


class Names(tuple[str, ...]):
    """A read-only sequence of names that prints like a list and equals one."""

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: i for i, name in enumerate(self)}

    def position(self, name: str) -> int:
        """Return where a name stands, or say which names come close to it."""
        try:
            return self._positions[name]
        except (KeyError, TypeError):
            if isinstance(own := getattr(name, "name", None), str):  # a Meter stands for its name
                return self.position(own)
            close = get_close_matches(str(name), self, n=3)
            hint = f"Did you mean {listing(close, last='or')}?" if close else ""
            hint = hint or f"The names are {listing(self)}."
            raise InputError(f"Nothing here is named {name!r}. {hint}") from None

    def positions(self, names: str | Iterable[str]) -> Ints:
        """Return where each of several names stands."""
        names = [names] if isinstance(names, str) or not isinstance(names, Iterable) else names
        return np.array([self.position(name) for name in names], dtype=np.intp)

    def places(self, labels: Sequence[Any] | None) -> Ints | None:
        """Return where each labelled entry belongs, or None if the labels have nothing to say.

        Row numbers have not. With a label for each name and none in another's place, as when
        some meters have been renamed, every entry stays where it is.
        """
        if labels is None or labels is self or not any(isinstance(k, str) for k in labels):
            return None
        if len(labels) == len(self) and all(
            label not in self._positions or label in (name, name.partition("#")[0])
            for label, name in zip(labels, self, strict=True)
        ):
            if not isinstance(labels, Names) and self._positions.keys().isdisjoint(labels):
                warn(
                    f"The labels {listing(labels, 3)} are not among the names {listing(self, 3)}, "
                    "so the numbers are taken in order. Relabel them, or pass a plain array."
                )
            return np.arange(len(self))
        if twice := [label for label, count in Counter(labels).items() if count > 1]:
            raise InputError(f"Two entries are labelled {twice[0]!r}. Keep one of them.")
        return self.positions(labels)

    def at(self, positions: Iterable[int]) -> "Names":
        """Return the names at the given positions."""
        return Names(self[i] for i in positions)

    def __eq__(self, other: object) -> bool:
        return tuple.__eq__(self, tuple(other) if isinstance(other, list) else other)

    def __ne__(self, other: object) -> bool:
        return tuple.__ne__(self, tuple(other) if isinstance(other, list) else other)

    def __hash__(self) -> int:
        return tuple.__hash__(self)

    def __repr__(self) -> str:
        return printable(repr(list(self)))


class Labelled(np.ndarray[Any, np.dtype[np.float64]]):
    """A read-only vector that also takes names as indices: ``r[0]`` or ``r["P1-2"]``.

    Anything computed from it is an ordinary array, so labels cannot end up on wrong entries.
    """

    names: Names | None = None

    def __new__(cls, values: ArrayLike, names: Names) -> "Labelled":
        array = frozen(values).view(cls)
        array.names = names
        return array

    def __getitem__(self, key: Any) -> Any:
        found = self.view(np.ndarray)[self._numbered(key)]
        return found.item() if isinstance(key, str) else found

    def __setitem__(self, key: Any, value: Any) -> None:
        self.view(np.ndarray)[self._numbered(key)] = value

    def _numbered(self, key: Any) -> Any:
        if self.names is not None:
            if isinstance(key, str):
                return self.names.position(key)
            if isinstance(key, list | Names) and all(isinstance(k, str) for k in key):
                return self.names.positions(key)
        return key

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        plain = array.view(np.ndarray)
        return plain[()] if plain.ndim == 0 else plain

    def __copy__(self) -> "Labelled":
        """Return a copy that keeps the names and, like any copy of an array, can be changed."""
        array = self.copy()
        array.names = self.names
        return array

    def __deepcopy__(self, memo: object) -> "Labelled":
        return self.__copy__()

    def __reduce__(self) -> tuple[Any, ...]:
        return Labelled, (np.asarray(self), self.names)

    def __repr__(self) -> str:
        if self.names is None:
            return repr(np.asarray(self))
        return repr(Table(["name", "value"], list(zip(self.names, self.tolist(), strict=True))))


def labels_of(numbers: object, axis: str = "index") -> Sequence[Any] | None:
    """Return the labels of a `Labelled`, or of an axis of a pandas object, if it has any."""
    if isinstance(numbers, Labelled):
        return numbers.names
    labels = getattr(numbers, axis, None)
    return list(labels) if isinstance(labels, Iterable) else None


def frozen(values: ArrayLike) -> Floats:
    """Return a read-only copy as floats."""
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array
