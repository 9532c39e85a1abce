"""The one Monte Carlo runner, behind studies, contests and comparisons of sensor remedies."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from se_lite.errors import InputError, NotConvergedError, NotObservableError, listing, require_count
from se_lite.estimation import Estimate
from se_lite.identification import Identification
from se_lite.labelled import Names
from se_lite.measurements import Scan
from se_lite.network import Network
from se_lite.robust import RobustEstimate
from se_lite.state import State

Outcome = Identification | Estimate | State
Method = Callable[[Network, Scan], Outcome]
Methods = str | Method | Iterable[str | Method] | Mapping[str, str | Method]
Mark = TypeVar("Mark")


class Attempt(NamedTuple):
    """One method's work on one scan. If it failed, it has no result and blames nobody."""

    outcome: Any
    blamed: Names
    result: Estimate | State | None
    seconds: float
    failure: Exception | None = None


def run_trials(
    play: Callable[[int], Mapping[str, Mark]],
    trials: int,
    executor: Executor | None = None,
    progress: bool = False,
) -> dict[str, tuple[Mark, ...]]:
    """Return each method's marks in order, where ``play(i)`` marks every method on trial i."""
    from tqdm.auto import tqdm

    require_count(trials, "trials", 1)
    send = partial(executor.map, chunksize=1 + trials // 100) if executor else map
    marks = list(tqdm(send(play, range(trials)), total=trials, unit="scan", disable=not progress))
    return {label: tuple(trial[label] for trial in marks) for label in marks[0]}


def attempt(label: str, method: Callable[..., object], *arguments: object) -> Attempt:
    """Time one call of a method, and read from what it returns the blamed and the estimate."""
    start = time.thread_time()
    try:
        outcome = method(*arguments)
        if isinstance(outcome, State) and not np.isfinite([outcome.vm, outcome.va]).all():
            raise NotConvergedError(f"The state from {label!r} holds a NaN or an infinity.")
    except (NotObservableError, NotConvergedError) as failure:
        return Attempt(None, Names(), None, time.thread_time() - start, failure)
    seconds = time.thread_time() - start
    match outcome:
        case Identification():
            return Attempt(outcome, outcome.removed, outcome.estimate, seconds)
        case (Names() as blamed, Estimate() as result):  # from the tests of sensors and breakers
            return Attempt(outcome, blamed, result, seconds)
        case Estimate():
            outliers = outcome.outliers if isinstance(outcome, RobustEstimate) else ()
            blamed = Names(dict.fromkeys([*outcome.dormant, *outliers]))
            return Attempt(outcome, blamed, outcome, seconds)
        case State():
            return Attempt(outcome, Names(), outcome, seconds)
    raise InputError(
        f"The method {label!r} must return a State, an Estimate or an Identification, not "
        f"{type(outcome).__name__}. se.State(network, vm, va) makes a state of two arrays."
    )


def by_label(methods: Any, known: Sequence[str], repeats: bool = False) -> dict[str, str | Method]:
    """Return `Methods` as a table from label to a function or to one of the known names."""
    if isinstance(methods, Mapping) and not any(
        callable(m) or m in known for m in methods.values()
    ):
        methods = list(methods) if {*methods} <= {*known} else methods  # an earlier run's results
    if not isinstance(methods, Mapping):
        listed = [*methods] if np.iterable(methods) and not isinstance(methods, str) else [methods]
        methods = {getattr(method, "__name__", str(method)): method for method in listed}
        if len(methods) < len(listed) and not (repeats and all(m in known for m in listed)):
            raise InputError("Two methods share a name. Give a table from label to method.")
    for method in methods.values():
        if not (callable(method) or method in known):
            names = listing(known, most=20, last="or")
            raise InputError(f"There is no method {method!r}. Choose {names}, or give a function.")
    return dict(methods)
