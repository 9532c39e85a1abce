"""Whether a state is one that a grid can be in.

Least squares fits whatever it is given, and a small J says only that the readings agree with one
another. No grid runs at half its voltage, or with a quarter turn across a line. An unusual network
may come close, so whatever its own power flow does is allowed too.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from se_lite._types import Floats, Mask
from se_lite.errors import SeLiteError
from se_lite.models import Model
from se_lite.powerflow import power_flow
from se_lite.state import State

_VOLTAGES = 0.5, 1.5  # per unit
_ACROSS = {"ac": np.pi / 2, "dc": np.pi}  # the widest angle across a branch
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


def ordinary(model: Model, vm: Floats, va: Floats) -> Mask:
    """Return, for each column of voltages, whether it is plausible in any network."""
    if model.network.model == "circuit":
        return np.ones(vm.shape[1], dtype=bool)
    wide = _across(model, va) > _ACROSS[model.network.model]
    return np.asarray(~(_outside(vm)[model.live].any(axis=0) | wide.any(axis=0)))


def absurdity(model: Model, state: State) -> str:
    """Say what no grid could do in a state. The answer is empty for a plausible one."""
    network, vm, va = model.network, state.vm, state.va[:, None]
    if ordinary(model, vm[:, None], va).all():
        return ""
    usual = scheduled(model)
    odd = model.live & _outside(vm) & ((vm < usual.vm / _ROOM) | (vm > usual.vm * _ROOM))
    if odd.any():
        i = int(np.argmax(odd * abs(vm - 1)))
        return f"bus {network.bus_ids[i]} is at {vm[i]:.3g} pu"
    across, usually = _across(model, np.column_stack([va, usual.va])).T
    odd = across > np.maximum(_ACROSS[network.model], _ROOM * usually)
    odd &= np.array([branch.in_service for branch in network.branches], dtype=bool)
    if odd.any():
        k = int(np.argmax(odd * across))
        f, t = network.branches[k].from_bus, network.branches[k].to_bus
        return f"buses {f} and {t} are {np.degrees(across[k]):.0f}° apart"
    return ""


def strained(model: Model, state: State) -> bool:
    """Say whether a voltage, or the angle across a branch, is far from flat and from schedule."""

    def strain(state: State) -> Floats:
        return np.append((state.vm - 1)[model.live], _across(model, state.va[:, None]))

    far = abs(strain(state)) > _STRAIN
    if far.any():
        far &= abs(strain(state) - strain(scheduled(model))) > _STRAIN / 2
    return bool(far.any())


def _outside(vm: Floats) -> Mask:
    return np.asarray((vm < _VOLTAGES[0]) | (vm > _VOLTAGES[1]))


def _across(model: Model, va: Floats) -> Floats:
    """Return the size of the angle across each branch, beyond what phase shifters account for."""
    f, t = model.network.ends[: len(model.network.branches)].T
    turned = va - _idle_angles(model)[:, None]
    across = turned[f] - turned[t]
    return np.asarray(abs(across if model.linear else (across + np.pi) % (2 * np.pi) - np.pi))


@lru_cache(maxsize=8)
def _idle_angles(model: Model) -> Floats:
    return model.state(model.start()).va
