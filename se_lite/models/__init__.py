"""Measurement models: the resistive circuit, the DC power flow and AC, behind one interface."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from se_lite.errors import InputError
from se_lite.measurements import Meter, Scan
from se_lite.models.ac import ACModel
from se_lite.models.base import Model
from se_lite.models.islands import energised
from se_lite.models.linear import CircuitModel, DCModel
from se_lite.network import Network

__all__ = ["Model", "build_model"]

MODELS: dict[str, type[Model]] = {"ac": ACModel, "dc": DCModel, "circuit": CircuitModel}


@dataclass(frozen=True)
class _Key:
    """Compares by identity, which is instant; holding the objects keeps their ids unique."""

    network: Network = field(compare=False)
    meters: tuple[Meter, ...] = field(compare=False)
    ids: tuple[int, int]
    live: bytes


def build_model(network: Network, scan: Scan) -> Model:
    """Return the measurement model of a scan's meters, under the network's own physics.

    Scans that differ only in their readings share one model, which is built once.
    """
    if not isinstance(network, Network) or not isinstance(scan, Scan):
        raise InputError(
            f"Expected a Network and then a Scan, not {type(network).__name__} and "
            f"{type(scan).__name__}. Get them from read_network and read_measurements, or a case."
        )
    live = energised(network, scan).tobytes()
    return _compile(_Key(network, scan.meters, (id(network), id(scan.meters)), live))


@lru_cache(maxsize=8)
def _compile(key: _Key) -> Model:
    return MODELS[key.network.model](key.network, key.meters, np.frombuffer(key.live, dtype=bool))
