"""Restoring observability with the fewest pseudo-measurements.

Let the columns of N span the null space of H, and let C hold the rows of the candidates. A new
meter raises the rank by one at most, so no fewer than dim N will do; and any dim N independent
rows of C N are enough. QR with pivoting picks them, the best placed first.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.linalg import qr

from se_lite._threads import one_thread
from se_lite._types import Floats, Sparse
from se_lite.measurements import Meter
from se_lite.models import Model
from se_lite.observability.links import flow_meter, in_service
from se_lite.solvers.null_space import VISIBLE, null_basis, unit_rows

_BLOCKS = (8, 64)  # null vectors sought at once: a few at first, as most gaps are small
_FLOW = 0.02  # a load can be forecast, so a flow is chosen only where it is far better placed


def default_candidates(model: Model) -> list[Meter]:
    """Return every injection and voltage magnitude, then one end of every branch and switch."""
    network = model.network
    kinds = [*model.injections, *(["V"] if "V" in model.kinds else [])]
    links = in_service(network).tolist()
    return [
        *(Meter(kind, bus) for kind in kinds for bus in network.bus_ids),
        *(flow_meter(network, k, kind) for kind in model.injections for k in links),
    ]


def rows_for(model: Model, meters: Sequence[Meter]) -> Sparse:
    """Return the unit rows that other meters would add to a model's H at the flat start."""
    # The model's angle meters come along, since they decide which angles are states.
    angles = [meter for meter in model.meters if meter.kind == "angle"]
    other = type(model)(model.network, (*meters, *angles), model.live)
    column = {name: j for j, name in enumerate(other.state_names)}
    H = other.H(other.start())[: len(meters)]
    return unit_rows(H[:, [column[name] for name in model.state_names]])


@one_thread
def choose(
    H: Sparse, C: Sparse, candidates: Sequence[Meter], most: float = np.inf, flow: float = _FLOW
) -> list[int] | None:
    """Return the fewest rows of C that give H full rank; None if `most` of them cannot.

    `flow` is how much a meter on a branch is preferred to one at a bus.
    """
    preference = np.array([1.0 if meter.to_bus is None else flow for meter in candidates])
    preference *= np.linspace(1, 1 - 1e-4, len(candidates))  # equals go by their order
    chosen: list[int] = []
    while True:
        N = null_basis(sparse.vstack([H, C[chosen]], format="csr"), _BLOCKS[bool(chosen)])
        if N.shape[1] == 0:
            return sorted(chosen)
        seen = C @ N
        seen[chosen] = 0
        new = _independent(seen, preference)
        chosen += new
        if not new or len(chosen) > most:
            return None


def _independent(seen: Floats, preference: Floats) -> list[int]:
    """Return as many independent rows as there are."""
    useful = np.flatnonzero(np.linalg.norm(seen, axis=1) > VISIBLE / 10)
    if not len(useful):
        return []
    R, order = qr(seen[useful].T * preference[useful], mode="r", pivoting=True)
    best = useful[order[: min(R.shape)]]
    return [int(i) for i in best[abs(R.diagonal()) > preference[best] * VISIBLE / 10]]
