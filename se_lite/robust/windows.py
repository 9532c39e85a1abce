"""Maximum correntropy with a shrinking Parzen window (Freitas, Simões Costa and Miranda, 2016).

For windows w, the estimate maximises Σ (wᵢ/σᵢ)² exp(−rᵢ²/2wᵢ²). Wide windows give least squares.
Narrow ones ignore bad readings but make many local maxima, so the windows shrink in stages:

    1. Start with every window wide.
    2. Solve by reweighted least squares, with weights exp(−r²/2w²)/σ².
    3. Reject each meter whose residual now exceeds its window.
    4. Set wᵢ = √Ωᵢᵢ · max|rᴺ| (the paper's equation 13), with Ω from the meters still in use.
    5. Stop if max|rᴺ| is under the threshold; otherwise go to 2.

The paper's step uses Newton's weights, exp(−r²/2w²)(1 − r²/w²), on residuals divided by
1 − r²/w². Step 4 makes that zero for the worst meter, so as printed it divides by zero. Under
the option here, a meter on or outside its window sits the step out instead.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from se_lite._types import Floats
from se_lite.errors import NotConvergedError
from se_lite.estimation.gauss_newton import Iteration, gauss_newton
from se_lite.estimation.result import Estimate
from se_lite.estimation.wls import noise_of
from se_lite.labelled import Labelled, Names
from se_lite.models import Model
from se_lite.observability.check import blind_buses
from se_lite.robust.result import RobustEstimate, residual_sigmas
from se_lite.solvers.base import Noise, Step
from se_lite.solvers.steps import Method

FIRST_WINDOW = 10.0  # per unit, as in the paper
_LEAST_WEIGHT = 1e-6  # the paper's ε: it keeps the equations solvable however narrow the windows
_STEPS = 100  # in one stage
_RETRIES = 5  # of a last stage that has not settled
_STALLED = 0.99  # windows that keep this share of their width have stopped shrinking


@dataclass(frozen=True, eq=False)
class Stage:
    """One solution, for one set of windows.

    Attributes:
        windows: Each meter's window, in per unit: zero once rejected, infinite if critical.
        x: The state vector reached.
        residuals: The residuals there.
        weights: exp(−r²/2w²) there, for each meter.
        rejected: The meters that this stage rejected.
        largest: The largest |rᴺ| among the meters still in use.
        worst: The meter that has it.
        steps: How many reweighted steps the stage took.
    """

    windows: Labelled
    x: Labelled
    residuals: Labelled
    weights: Labelled
    rejected: Names
    largest: float
    worst: str
    steps: int


@dataclass(frozen=True, eq=False, repr=False)
class CorrentropyEstimate(RobustEstimate):
    """A maximum-correntropy estimate. The rejected meters are dormant in it.

    Attributes:
        stages: Every set of windows, with the weights and rejections that it led to.
        spared: The meters that left their windows but were kept, since the network is not
            observable without them.
    """

    stages: tuple[Stage, ...] = ()
    spared: Names = field(default_factory=Names)

    @property
    def rejected(self) -> Names:
        """The meters rejected, in order."""
        return Names(name for stage in self.stages for name in stage.rejected)


@dataclass(frozen=True)
class Rules:
    """How to shrink and when to stop.

    Attributes:
        solver: The linear step.
        threshold: Stop when no |rᴺ| exceeds this.
        schedule: If not empty, the common window of each stage, in place of equation 13.
        smallest: If given, stop when every window is under this, whatever the threshold.
        newton: Use the paper's Newton weights.
    """

    solver: Method
    threshold: float
    schedule: tuple[float, ...] = ()
    smallest: float | None = None
    newton: bool = False


def shrink(start: Estimate, rules: Rules) -> CorrentropyEstimate:
    """Run the stages, from an estimate that has listened to every meter."""
    model, m = start.model, len(start.names)
    # The first window must be wide in the scan's own units, which in a circuit may be large.
    wide = max(FIRST_WINDOW, 100 * float(np.median(start.scan.sigmas)))
    if not isinstance(start, RobustEstimate):
        wide = max(wide, 10 * float(abs(start.residuals * start.noise.active[:m]).max(initial=0)))
    first, *schedule = rules.schedule or [wide]
    windows, level = np.full(len(model.names), first), np.inf
    now = CorrentropyEstimate.of(start, "maximum correntropy", np.ones(len(windows)))
    spread, stages, spared, retries = residual_sigmas(now), [], list[str](), 0
    while True:
        windows = np.where(np.isfinite(spread), windows, np.inf)
        history, failure = _solve(now, windows, rules)
        in_use, now = now.noise.active, replace(now, history=now.history + history[1:])
        r = model.residuals(model.readings(now.scan), history[-1].x)
        outside = np.flatnonzero(abs(r) > windows)
        rejected = _reject(now, outside[np.argsort(-abs(r / windows)[outside].round(6))], spared)
        largest, worst = _largest(now, spared)
        # Equation 13 can settle with the worst meter just inside its window, and a perfect row
        # never leaves its own. Where the windows have stopped shrinking, the worst meter goes.
        if not (rules.schedule or rejected) and largest > max(_STALLED * level, _enough(rules)):
            rejected = _reject(now, [worst], spared)
        if rejected:
            dormant = Names([*now.dormant, *rejected])
            now = replace(now, noise=noise_of(model, now.scan, dormant), dormant=dormant)
        largest, worst = _largest(now, spared)
        spread = residual_sigmas(now)
        spread[[i for name in spared for i in model.rows_of[name]]] = np.inf
        weights = Labelled((np.exp(-0.5 * (r / windows) ** 2) * in_use)[:m], now.names)
        shown = Labelled(np.where(in_use, windows, 0)[:m], now.names)
        name, steps = now.names[worst], len(history) - 1
        stages.append(Stage(shown, now.x, now.residuals, weights, rejected, largest, name, steps))

        if schedule:
            windows = np.full(len(r), schedule.pop(0))
        elif not (rules.schedule or _finished(rules, largest, spread)):
            windows, level = spread * largest, largest
        elif failure and (retries := retries + 1) > _RETRIES:
            raise failure
        elif not (rejected or failure):  # otherwise solve once more, with the windows as they are
            return replace(now, weights=weights, stages=tuple(stages), spared=Names(spared))


def _enough(rules: Rules) -> float:
    return rules.threshold if rules.smallest is None else 0.0


def _finished(rules: Rules, largest: float, spread: Floats) -> bool:
    if rules.smallest is None:
        return largest <= rules.threshold
    return bool(largest * spread[np.isfinite(spread)].max(initial=0) < rules.smallest)


def _largest(now: Estimate, spared: list[str]) -> tuple[float, int]:
    """Return the largest |rᴺ| among the meters that may still be rejected, and its row."""
    sizes = abs(now.normalized_residuals)
    sizes[[i for name in spared for i in now.model.rows_of[name]]] = 0
    return float(sizes.max()), int(sizes.argmax())


def _reject(now: Estimate, rows: Iterable[int], spared: list[str]) -> Names:
    """Return the rows' owners, less any that the network needs: those are added to `spared`."""
    model, active, rejected = now.model, now.noise.active, []
    for name in dict.fromkeys(str(model.owners[i]) for i in rows):
        without = active.copy()
        without[model.rows_of[name]] = False
        if blind_buses(model, without):
            spared.append(name)
        else:
            active = without
            rejected.append(name)
    return Names(rejected)


def _solve(
    now: Estimate, windows: Floats, rules: Rules
) -> tuple[tuple[Iteration, ...], NotConvergedError | None]:
    """Climb for one set of windows. A slow climb is handed back unfinished, with its error."""

    def reweight(r: Floats) -> Floats:
        u2 = (r / windows) ** 2
        return np.maximum(np.exp(-u2 / 2) * (1 - u2 if rules.newton else 1), _LEAST_WEIGHT)

    def newton(model: Model, z: Floats, noise: Noise) -> Step:
        step = rules.solver(model, z, noise)

        def stretched(x: Floats, r: Floats, noise: Noise) -> Floats:
            inside = reweight(r) > _LEAST_WEIGHT
            return step(x, r / np.where(inside, 1 - (r / windows) ** 2, 1), noise)

        return stretched

    try:
        return gauss_newton(
            now.model,
            now.model.readings(now.scan),
            now.noise,
            now.history[-1].x,
            solver=newton if rules.newton else rules.solver,
            reweight=reweight,
            max_iterations=_STEPS,
        ), None
    except NotConvergedError as error:
        if len(error.history) <= _STEPS:
            raise
        return tuple(step for step in error.history if isinstance(step, Iteration)), error
