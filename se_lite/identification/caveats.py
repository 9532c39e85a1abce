"""What a verdict rests on, but the meters cannot check.

A reading that keeps little of its own error in its residual can be far off and still pass. The
largest error that hides under the threshold t is t/√Mᵢᵢ, and it moves the state by G⁻¹HᵀW eᵢ times
as much. That holds near the estimate; a larger error can bend the state until it fits.
"""

from collections.abc import Collection, Iterator

import numpy as np

from se_lite._types import Floats, Ints
from se_lite.errors import listing
from se_lite.estimation.limits import strengths
from se_lite.estimation.plausibility import scheduled_readings, strained
from se_lite.estimation.result import Estimate
from se_lite.identification.report import Identification
from se_lite.labelled import Names
from se_lite.measurements import Scan
from se_lite.models import Model
from se_lite.solvers.base import unit_columns

_FAR = 0.05  # per unit or radians: a move of the state that an operator must be warned of
_FEW = 5
_MOST_WEAK = 64  # the least checked meters, which are the ones followed up


def blind_spots(result: Estimate, threshold: float, blamed: Collection[str] = ()) -> Iterator[str]:
    """Yield a sentence on each way in which the state could be wrong without a residual showing."""
    if result.dof > 0 and (critical := [name for name in result.critical if name not in blamed]):
        yield f"Critical, and so unchecked: {listing(critical)}."
    if result.network.model != "ac" or not result.plausible:
        return
    if weak := [name for name in _barely_checked(result, threshold) if name not in blamed]:
        yield (
            f"Barely checked: {listing(weak)}. The other meters cannot check an error there that "
            f"moves a voltage by {_FAR} pu."
        )
    if zeros := [name for name in _blank_substations(result) if name not in blamed]:
        yield (
            f"Exactly zero, like all else from their substation: {listing(zeros)}. If its link has "
            "failed, the other meters may be unable to check them."
        )
    if not result.bad_data and strained(result.model, result.state):
        yield (
            "This state is strained, and far from the network's own power flow. The meters cannot "
            "check an error that has bent it to fit. Look first at "
            f"{listing(farthest(result.model, result.scan, result.dormant))}."
        )


def overspent(report: Identification) -> bool:
    """Remove enough meters and anything fits: say whether fewer checks remain than were spent."""
    return len(report.removed) > max(_FEW, report.estimate.dof)


def other_state(ours: Estimate, theirs: Estimate) -> list[str]:
    """Return a sentence on another estimate that fits about as well, if it lies far away."""
    gaps = abs(ours.vm * np.exp(1j * ours.va) - theirs.vm * np.exp(1j * theirs.va))
    wrong = listing(name for name in theirs.dormant if name not in ours.dormant)
    note = (
        f"Another state fits about as well{f' without {wrong}' if wrong else ''}, and it "
        f"is {gaps.max():.2f} pu away at bus {ours.network.bus_ids[gaps.argmax()]}. "
        "The meters cannot check which is right."
    )
    return [note] if gaps.max() > _FAR else []


def farthest(model: Model, scan: Scan, dormant: Names) -> Names:
    """Return up to three meters in use that would pull the state farthest from its schedule."""
    kind = model.kind[: len(scan)]
    stiffness = np.where(
        np.isin(kind, ["V", "angle"]), 1, strengths(model.network, scan).clip(1e-9)
    )
    pull = abs(scan.values - scheduled_readings(model)) / stiffness * (kind != "angle")
    pull[[name in dormant for name in scan.names]] = 0
    return scan.names.at(i for i in np.argsort(-pull)[:3] if pull[i] >= pull.max() / 4)


def moves(result: Estimate, rows: Ints) -> tuple[Floats, Floats]:
    """Return how each bus's magnitude and angle follow each row's reading, a column a row."""
    errors = unit_columns(rows, len(result.model.names))
    return result.model.moves(result.analysis.factor.step(errors))


def _blank_substations(result: Estimate) -> Names:
    """Return the meters in use at buses that read only zeros, though power is due there."""
    scan, model, buses = result.scan, result.model, result.network.buses
    at = model.at[: len(scan)]
    blank = (np.bincount(at, scan.values != 0) == 0) & (np.bincount(at) > 1)
    rows = np.flatnonzero(blank[at] & model.live[at] & result.noise.active[: len(scan)])
    due = {at[i] for i in rows if scan.meters[i].to_bus is not None or buses[at[i]].p_load}
    return scan.names.at(rows[np.isin(at[rows], list(due))])


def _barely_checked(result: Estimate, threshold: float) -> Names:
    M = result.analysis.variances[: len(result.scan)]
    kept = M * result.scan.sigmas**2  # Sᵢᵢ
    rows = np.flatnonzero((M > 0) & (kept < 0.5))
    rows = rows[np.argsort(kept[rows], kind="stable")[:_MOST_WEAK]]
    if not len(rows):
        return Names()
    seen = ~np.isin(result.network.bus_ids, result.unobservable)
    hidden = np.hypot(*moves(result, rows))[seen].max(axis=0) * threshold / np.sqrt(M[rows])
    return result.names.at(rows[np.argsort(-hidden, kind="stable")[: np.sum(hidden > _FAR)]])
