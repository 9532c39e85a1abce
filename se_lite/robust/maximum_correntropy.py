"""The front door to the maximum-correntropy estimator, which checks its options."""

from collections.abc import Iterable

from se_lite._threads import one_thread
from se_lite.errors import InputError, require_positive
from se_lite.measurements import Scan
from se_lite.network import Network
from se_lite.robust.result import CorrentropyEstimate
from se_lite.robust.reweighted import starting_estimate
from se_lite.robust.windows import Rules, shrink
from se_lite.solvers.steps import solver_named
from se_lite.thresholds import ALPHA, threshold_for


@one_thread
def correntropy(
    network: Network,
    scan: Scan,
    *,
    windows: Iterable[float] | None = None,
    min_window: float | None = None,
    newton: bool = False,
    threshold: float | None = None,
    dormant: str | Iterable[str] = (),
    alpha: float = ALPHA,
    solver: str = "auto",
) -> CorrentropyEstimate:
    """Estimate the state by maximum correntropy, rejecting meters as their windows shrink.

    No critical meter is ever rejected, nor any set that the network cannot be observed without.

    Args:
        network: The network.
        scan: The readings.
        windows: A fixed schedule, such as ``[10, 0.2, 0.05, 0.02]``: the window that all meters
            share at each stage, in per unit. By default each has its own, √Ω · max|rᴺ|.
            The paper's objective has no σ in it: for that, give the scan equal sigmas.
        min_window: Use the paper's stop rule: shrink until every window is under this (0.02 in
            the paper). By default, stop when no normalized residual exceeds the threshold.
        newton: Step with the paper's Newton weights instead of by plain reweighting.
        threshold: A fixed limit on |rᴺ|, in place of alpha's.
        dormant: Meters to set aside from the start.
        alpha: The probability that a clean scan has a meter rejected.
        solver: "auto", "normal", "givens" (the paper's choice) or "hachtel".

    Example:
        >>> import se_lite as se
        >>> case = se.load_case("four-bus-correntropy")
        >>> se.robust.correntropy(case.network, case.scan).rejected
        ['P4']
    """
    if threshold is not None:
        require_positive(threshold, "threshold")
        if windows is not None or min_window is not None:
            raise InputError("windows and min_window say when to stop, so leave threshold out.")
    start = starting_estimate(network, scan, dormant, alpha, solver)
    limit = threshold_for(len(start.names), alpha, threshold)
    return shrink(start, rules_from(limit, windows, min_window, newton, solver))


def rules_from(
    threshold: float,
    windows: Iterable[float] | None,
    min_window: float | None,
    newton: bool,
    solver: str,
) -> Rules:
    """Check a user's options, and return them as rules."""
    schedule: tuple[float, ...] = ()
    if windows is not None:
        schedule = tuple(windows) if isinstance(windows, Iterable) else ()
        if not schedule:
            raise InputError(f"windows must list some widths, such as [10, 0.1], not {windows!r}.")
        for window in schedule:
            require_positive(window, "Each window")
    if min_window is not None:
        require_positive(min_window, "min_window")
        if schedule:
            raise InputError("A schedule ends at its own last window, so leave min_window out.")
    method = solver_named(solver, reweighted=True)
    return Rules(method, threshold, tuple(map(float, schedule)), min_window, bool(newton))
