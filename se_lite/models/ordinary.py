"""Ordinary states. No grid runs at half its voltage, or with a quarter turn across a line."""

import numpy as np

from se_lite._types import Floats, Mask
from se_lite.models.admittance import branch_values
from se_lite.models.base import Model

_VOLTAGES = 0.5, 1.5  # per unit
_ACROSS = {"ac": np.pi / 2, "dc": np.pi}  # the widest angle across a branch


def ordinary(model: Model, vm: Floats, va: Floats) -> Mask:
    """Return, for each column of voltages, whether any grid might be in that state."""
    if model.network.model == "circuit":
        return np.ones(vm.shape[1], dtype=bool)
    return np.asarray(~(outside(vm)[model.live].any(axis=0) | too_wide(model, va).any(axis=0)))


def outside(vm: Floats) -> Mask:
    """Return the magnitudes that are too low or too high."""
    return np.asarray((vm < _VOLTAGES[0]) | (vm > _VOLTAGES[1]))


def too_wide(model: Model, va: Floats) -> Mask:
    """Return the branches in service with too wide an angle, for each column of angles."""
    wide = angles_across(model, va) > _ACROSS[model.network.model]
    return wide & (branch_values(model.network, "in_service")[:, None] > 0) if wide.any() else wide


def angles_across(model: Model, va: Floats) -> Floats:
    """Return the size of the angle across each branch, beyond what phase shifters account for."""
    f, t = model.network.ends[: len(model.network.branches)].T
    turned = va - model.flat_angles[:, None]
    across = turned[f] - turned[t]
    return np.asarray(abs(across if model.linear else (across + np.pi) % (2 * np.pi) - np.pi))
