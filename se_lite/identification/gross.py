"""Errors that are not impossible, yet so large that least squares has no physical answer.

The problem linearised at a sound state can always be solved, and such an error stands out in it
just the same. So find a sound state by leaving out every loud reading, and search from there.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from se_lite._types import Floats
from se_lite.errors import NotConvergedError, NotObservableError
from se_lite.estimation.gauss_newton import Iteration
from se_lite.estimation.result import Estimate
from se_lite.estimation.wls import estimate, noise_of
from se_lite.identification.beam import beam_search
from se_lite.identification.confirm import descend
from se_lite.identification.report import Identification
from se_lite.identification.scoring import Scorer
from se_lite.identification.suspects import Suspects
from se_lite.labelled import Names, frozen
from se_lite.measurements import Scan
from se_lite.models import build_model
from se_lite.network import Network
from se_lite.observability.analysis import signed_rows
from se_lite.state import State

_TRUST = 1e-2  # at the flat start, the share of the largest fall in J that still means something
_ROUNDS = 4
_FEW = 5


class Problem(NamedTuple):
    """What an estimate is made from, under the names of `estimate`'s arguments."""

    network: Network
    scan: Scan
    dormant: Names
    perfect: Names
    alpha: float

    def without(self, names: Iterable[str]) -> "Problem":
        """Return the problem with more meters dormant, though never a perfect one."""
        more = (name for name in names if name not in self.perfect)
        return self._replace(dormant=Names(dict.fromkeys([*self.dormant, *more])))

    def attempt(self, start: State | None = None) -> Estimate | NotConvergedError:
        """Return the estimate, or the error that says why it did not converge."""
        try:
            return estimate(**self._asdict(), start=start)
        except NotConvergedError as error:
            return error


@dataclass(frozen=True, eq=False, repr=False)
class Unsettled(Estimate):
    """Takes the place of an estimate that does not exist. J is that of the linearised problem."""

    @classmethod
    def at(cls, x: Floats, problem: Problem) -> "Unsettled":
        """Linearise a problem at the state x."""
        network, scan, dormant, perfect, alpha = problem
        model, history = build_model(network, scan), (Iteration(frozen(x), np.inf, 0.0),)
        noise = noise_of(model, scan, dormant, perfect)
        return cls(model, scan, noise, history, dormant, perfect, alpha)

    @cached_property
    def objective(self) -> float:
        return max(0.0, float(self.analysis.r @ self.analysis.multipliers))

    @property
    def plausible(self) -> bool:
        return False

    @property
    def bad_data(self) -> bool:
        return True

    def verdict(self) -> str:
        return "No estimate converges on these readings: bad data."


def gross_errors(problem: Problem, threshold: float) -> Identification | None:
    """Search for the likeliest errors without needing an estimate that holds them.

    Return None if so many readings are loud that the fault must lie in the units or the network.
    """
    model = build_model(problem.network, problem.scan)
    x = model.start(model.readings(problem.scan))
    # Nothing flows at the flat start, so an ammeter cannot be judged there.
    signed = problem.without(model.names.at(np.flatnonzero(~signed_rows(model))))
    flat = Unsettled.at(x, signed)
    suspects = Suspects.of(flat, threshold)
    trial, most = Scorer.of(flat, suspects).trial(), max(_FEW, flat.dof // 2)
    loudest = descend(trial, _TRUST, most)
    for attempt in range(_ROUNDS):
        if attempt or signed.dormant == problem.dormant:
            trial, last = descend(trial, _TRUST, most) if trial.blamed else loudest, trial
            if trial is last:
                break
        with suppress(NotObservableError):
            near = signed.without(suspects.named(trial.blamed)).attempt()
            if isinstance(near, Estimate) and near.plausible:
                return beam_search(Unsettled.at(near.history[-1].x, problem), threshold)
    # A wrong guess among a few meters that tie leaves no sound state, but a search may find one.
    few = 0 < len(loudest.blamed) < _FEW
    return beam_search(Unsettled.at(x, problem), threshold, hypotheses=3) if few else None
