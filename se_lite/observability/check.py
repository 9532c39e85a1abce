"""The check that runs before every estimate: do the meters in use fix the state?"""

from functools import lru_cache

import numpy as np

from se_lite._types import Mask
from se_lite.errors import NotObservableError, listing
from se_lite.models import Model
from se_lite.observability.null_space import null_vectors


def signed_rows(model: Model) -> Mask:
    """Return the rows that can make a network observable.

    An AC ammeter gives a magnitude with no direction, so it adds redundancy but fixes no state.
    """
    return np.asarray((model.kind != "I") | model.linear)


def blind_buses(model: Model, active: Mask) -> tuple[int, ...]:
    """Return the buses whose voltage the active rows leave undetermined."""
    return _blind_buses(model, active.tobytes())


@lru_cache(maxsize=16)
def _blind_buses(model: Model, active: bytes) -> tuple[int, ...]:
    rows = np.frombuffer(active, dtype=bool) & signed_rows(model)
    blind = null_vectors(model.H(model.start()), rows).any(axis=1)
    return tuple(model.network.bus_ids[i] for i in np.unique(model.state_buses[blind]))


def require_observable(model: Model, active: Mask) -> None:
    """Raise NotObservableError unless the active rows determine the whole state."""
    if buses := blind_buses(model, active):
        which = f"bus{'es' if len(buses) > 1 else ''} {listing(buses)}"
        message = f"The network is not observable: the meters do not fix the voltage at {which}."
        if (active & ~signed_rows(model)).any():
            message += " Current magnitudes do not count, since they have no direction."
        raise NotObservableError(f"{message} Add a meter there or on a branch to it.", buses)
