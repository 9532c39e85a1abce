"""Errors that are not impossible, yet so large that least squares has no physical answer.

The problem linearised at a sound state can always be solved, and such an error stands out in it
just the same. So find a sound state by leaving out every loud reading, and search from there.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from se_lite._types import Floats
from se_lite.errors import NotConvergedError, NotObservableError
from se_lite.estimation.gauss_newton import Iteration
from se_lite.estimation.result import Estimate
from se_lite.estimation.wls import estimate, noise_of
from se_lite.identification.beam import beam_search
from se_lite.identification.confirm import descend
from se_lite.identification.prices import Prices
from se_lite.identification.report import Identification
from se_lite.identification.scoring import Scorer
from se_lite.labelled import Names, frozen
from se_lite.measurements import Scan
from se_lite.models import Model
from se_lite.observability.analysis import signed_rows
from se_lite.thresholds import ALPHA

_TRUST = 1e-2  # at the flat start, the share of the largest fall in J that still means something
_ROUNDS = 4


@dataclass(frozen=True, eq=False, repr=False)
class Unsettled(Estimate):
    """Takes the place of an estimate that does not exist. J is that of the linearised problem."""

    @classmethod
    def at(cls, x: Floats, model: Model, scan: Scan, dormant: Names, alpha: float) -> "Unsettled":
        """Linearise a scan's problem at the state x."""
        noise, history = noise_of(model, scan, dormant), (Iteration(frozen(x), np.inf, 0.0),)
        return cls(model, scan, noise, history, dormant, Names(), alpha)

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


def gross_errors(
    model: Model, scan: Scan, dormant: Names, alpha: float, threshold: float
) -> Identification:
    """Search for the likeliest errors without needing an estimate that holds them."""
    x = _sound_state(model, scan, dormant, threshold)
    return beam_search(Unsettled.at(x, model, scan, dormant, alpha), threshold)


def _sound_state(model: Model, scan: Scan, dormant: Names, threshold: float) -> Floats:
    x = model.start(model.readings(scan))
    # Nothing flows at the flat start, so an ammeter cannot be judged there.
    aside = Names(dict.fromkeys([*dormant, *model.names.at(np.flatnonzero(~signed_rows(model)))]))
    flat = Unsettled.at(x, model, scan, aside, ALPHA)
    prices = Prices.of(flat, threshold)
    trial = Scorer(flat, prices).trial()
    for attempt in range(_ROUNDS):
        if attempt or aside == dormant:
            trial, last = descend(trial, _TRUST, most=len(scan)), trial
            if trial is last:
                break
        try:
            near = estimate(model.network, scan, dormant=[*aside, *prices.named(trial.blamed)])
        except (NotConvergedError, NotObservableError):
            continue
        if near.plausible:
            return near.history[-1].x
    return x
