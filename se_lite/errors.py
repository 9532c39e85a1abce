"""The errors that se_lite raises on purpose."""

from collections.abc import Iterable


class SeLiteError(Exception):
    """Base of every error that se_lite raises on purpose."""


class InputError(SeLiteError, ValueError):
    """A file, network, scan or argument is wrong. The message says where, and what to do."""


class NotObservableError(SeLiteError):
    """The meters in use do not determine the state.

    Attributes:
        buses: The buses whose voltage is left undetermined.
        islands: The groups of buses inside which the meters do determine the flows.
        remedy: Names of meters that would make the network observable.
    """

    def __init__(
        self,
        message: str,
        buses: Iterable[int] = (),
        islands: Iterable[Iterable[int]] = (),
        remedy: Iterable[str] = (),
    ) -> None:
        super().__init__(message)
        self.buses = list(buses)
        self.islands = [list(island) for island in islands]
        self.remedy = list(remedy)


class NotConvergedError(SeLiteError):
    """An iteration did not settle.

    Attributes:
        history: The iterations that were made, for a post-mortem.
    """

    def __init__(self, message: str, history: Iterable[object] = ()) -> None:
        super().__init__(message)
        self.history = tuple(history)


def listing(items: Iterable[object], most: int = 8, last: str = "and") -> str:
    """Write items as English, such as "1, 2 and 3", cutting a long list short."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most} more"]
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {last} {words[-1]}"
