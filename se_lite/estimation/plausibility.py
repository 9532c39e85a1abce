"""Whether a state is one that a grid can be in.

Least squares fits whatever it is given, and a small J says only that the readings agree with one
another. A plausible state is an ordinary one (see models/ordinary.py), or else comes near the
network's own power flow, since an unusual network may run outside the ordinary limits.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from se_lite._types import Floats
from se_lite.errors import SeLiteError
from se_lite.models import Model
from se_lite.models.ordinary import angles_across, ordinary, outside, too_wide
from se_lite.powerflow import power_flow
from se_lite.state import State

_STRAIN = 0.25  # per unit or radians
_ROOM = 1.25  # how far a state may go beyond the network's own power flow


@lru_cache(maxsize=2)
def scheduled(model: Model) -> State:
    """Return the network's own power flow, with the flat start wherever that gives no voltage."""
    flat = model.state(model.start())
    try:
        flow = power_flow(model.network)
    except SeLiteError:
        return flat
    solved = (flow.vm > 0) & model.live
    return replace(
        flow, vm=np.where(solved, flow.vm, flat.vm), va=np.where(solved, flow.va, flat.va)
    )


def scheduled_readings(model: Model) -> Floats:
    """Return what the scan's meters would read in that state."""
    return model.h(model.vector(scheduled(model)))[: len(model.meters)]


def absurdity(model: Model, state: State) -> str:
    """Say what no grid could do in a state. The answer is empty for a plausible one."""
    network, vm, va = model.network, state.vm, state.va[:, None]
    if ordinary(model, vm[:, None], va).all():
        return ""
    usual = scheduled(model)
    odd = model.live & outside(vm) & ((vm < usual.vm / _ROOM) | (vm > usual.vm * _ROOM))
    if odd.any():
        i = int(np.argmax(odd * abs(vm - 1)))
        return f"bus {network.bus_ids[i]} is at {vm[i]:.3g} pu"
    across, usually = angles_across(model, np.column_stack([va, usual.va])).T
    odd = too_wide(model, va)[:, 0] & (across > _ROOM * usually)
    if odd.any():
        k = int(np.argmax(odd * across))
        f, t = network.branches[k].from_bus, network.branches[k].to_bus
        return f"buses {f} and {t} are {np.degrees(across[k]):.0f}° apart"
    return ""


def strained(model: Model, state: State) -> bool:
    """Say whether a voltage, or the angle across a branch, is far from flat and from schedule."""

    def strain(state: State) -> Floats:
        return np.append((state.vm - 1)[model.live], angles_across(model, state.va[:, None]))

    far = abs(strain(state)) > _STRAIN
    if far.any():
        far &= abs(strain(state) - strain(scheduled(model))) > _STRAIN / 2
    return bool(far.any())
