"""The front door to every identification method."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from se_lite.errors import InputError, listing
from se_lite.identification.beam import beam_search
from se_lite.identification.branch_and_bound import branch_and_bound
from se_lite.identification.correntropy import maximum_correntropy
from se_lite.identification.lnr import largest_normalized_residual
from se_lite.identification.report import Identification
from se_lite.identification.screening import first_estimate
from se_lite.identification.supply import doubt_supply
from se_lite.identification.tabu import tabu_search
from se_lite.labelled import Names
from se_lite.measurements import Scan
from se_lite.network import Network
from se_lite.thresholds import ALPHA, threshold_for

# A method takes the first estimate and the threshold, then its own options by keyword.
METHODS: dict[str, Callable[..., Identification]] = {
    "beam": beam_search,
    "lnr": largest_normalized_residual,
    "branch-and-bound": branch_and_bound,
    "tabu": tabu_search,
    "correntropy": maximum_correntropy,
}
DEFAULT_METHOD = "beam"


def identify(
    network: Network,
    scan: Scan,
    method: str | None = None,
    *,
    alpha: float = ALPHA,
    threshold: float | None = None,
    **options: Any,
) -> Identification:
    """Find the bad meters in a scan, and estimate the state without them.

    Args:
        network: The network.
        scan: The readings.
        method: "beam", the default, searches for the likeliest set of errors, as do "tabu" and
            "branch-and-bound". "lnr" removes the largest normalized residual until none is too
            large; with ``replace=True`` it corrects the reading instead. "correntropy" shrinks a
            Parzen window until the outliers fall outside it.
        alpha: The probability that a clean scan has a meter blamed.
        threshold: A fixed limit on |rᴺ|, such as the textbook's 3, in place of alpha's.
        options: The method's own settings. The three searches all take ``hypotheses`` (how many
            to confirm and list), ``budget``, and the probabilities of being right:
            ``reliability`` by name, else ``meter_reliability`` or ``status_reliability`` (0.99).

    Example:
        >>> import se_lite as se
        >>> case = se.load_case("ieee14")
        >>> se.identify(case.network, case.scan.with_errors({"P2-4": 15})).removed
        ['P2-4']
    """
    method = DEFAULT_METHOD if method is None else method
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}. Choose {listing(METHODS, last='or')}.")
    known = list(inspect.signature(METHODS[method]).parameters)[2:]
    if unknown := [option for option in options if option not in known]:
        raise InputError(
            f"The method {method!r} has no option {listing(unknown, last='or')}. "
            f"It takes {listing(['alpha', 'threshold', *known], most=20)}."
        )
    initial = first_estimate(network, scan, alpha)
    limit = threshold_for(len(initial.names), alpha, threshold)

    def again(other: Network, **settings: Any) -> Identification:
        return _completed(METHODS[method](first_estimate(other, scan, alpha), limit, **settings))

    return doubt_supply(_completed(METHODS[method](initial, limit, **options)), again, options)


def _completed(report: Identification) -> Identification:
    """Add what holds whatever the method: wild readings, blind spots and an unexplained J."""
    wild, final, notes = report.initial.dormant, report.estimate, list(report.notes)
    if wild:
        notes.insert(0, f"No estimate converged until {listing(wild)} had been set aside.")
    if final.bad_data:
        notes.append(
            "J is still too large, though no one meter stands out. Look for several small errors, "
            "sigmas that are too small, or a fault in the network's data."
        )
    if final.dof > 0 and final.critical:
        notes.append(f"Critical, and so unchecked: {listing(final.critical)}.")

    def with_wild(names: Names) -> Names:
        return Names(dict.fromkeys([*wild, *names]))

    alternatives = tuple(replace(h, removed=with_wild(h.removed)) for h in report.alternatives)
    return replace(
        report, removed=with_wild(report.removed), alternatives=alternatives, notes=tuple(notes)
    )
