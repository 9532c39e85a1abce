"""The screen's rules, each for one way in which a reading can be impossible."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from se_lite._types import Floats, Mask
from se_lite.estimation.balance import SURE
from se_lite.estimation.plausibility import scheduled_readings
from se_lite.measurements import Scan
from se_lite.models import Model
from se_lite.models.islands import HIGHEST_VOLTAGE, LIVE_VOLTAGE, signs_of_life, substations
from se_lite.network import Network

_CAPACITY = 3.0  # in units of 1/|z|
_ROOM = 2.0  # how far a reading may go beyond the network's own power flow
# What telemetry sends when it has nothing: rows of nines, and the ends of a 16-bit range.
CODES = np.array([9999, 9999.9, 9999.99, 99999, 999999, 32767, 32768, 65535])
_HUGE = 1e9  # and the ends of wider ranges

Reasons = Iterator[tuple[int, str]]  # the position of each reading rejected, and why


def strengths(network: Network, scan: Scan) -> Floats:
    """Return 1/|z| for each meter's branch, or its sum over all the branches at the meter's bus.

    That is about what they would carry with a whole radian across them. A switch has no limit.
    """
    links = [
        (1 / max(math.hypot(b.r, b.x), 1e-12) + math.hypot(b.g, b.b)) / min(b.tap, 1) ** 2
        for b in network.branches
    ]
    links += [math.inf] * len(network.switches)
    shunts = np.array([math.hypot(bus.g_shunt, bus.b_shunt) for bus in network.buses])
    buses = shunts + np.bincount(network.ends.ravel(), np.repeat(links, 2), len(shunts))
    places = ((network.locate(meter), network.index[meter.bus]) for meter in scan.meters)
    return np.array([buses[i] if k is None else links[k] for k, i in places], dtype=float)


@lru_cache(maxsize=2)
def _capacities(model: Model) -> Floats:
    limits = _CAPACITY * strengths(model.network, Scan(model.meters, 0.0, 1.0))
    return np.where(limits > 0, limits, np.inf)  # a lone bus may stand for anything


def beyond_limits(model: Model, scan: Scan) -> Reasons:
    """Yield the readings that are too large for their place, and the negative magnitudes."""
    kind, z, noise = model.kind[: len(scan)], scan.values, SURE * scan.sigmas
    limits = np.select(
        [kind == "V", kind == "angle"], [HIGHEST_VOLTAGE, np.inf], _capacities(model)
    )
    over = abs(z) > limits + noise
    if over.any():
        over &= abs(z) > _ROOM * abs(scheduled_readings(model))
    for i in np.flatnonzero(over).tolist():
        limit = f"over {limits[i]:.3g} pu"
        yield i, limit if kind[i] == "V" else f"{limit}, more than the impedances there could carry"
    for i in np.flatnonzero(np.isin(kind, ["V", "I"]) & (z < -noise)).tolist():
        yield i, "a magnitude cannot be negative"


def codes(model: Model, scan: Scan, rejected: Mask) -> Reasons:
    """Yield the codes for "no reading", in per unit or in the unit that a file would have had."""
    network, kind, size = model.network, model.kind[: len(scan)], abs(scan.values).clip(max=1e100)
    kv = np.array([bus.base_kv or np.nan for bus in network.buses])[model.at[: len(scan)]]
    amperes = 1000 * network.base_mva / (math.sqrt(3) * kv)
    kinds = [kind == "V", kind == "angle", kind == "I"]
    unit = np.select(kinds, [kv, 180 / np.pi, amperes], network.base_mva)
    coded = size >= _HUGE
    for shown in (size, size * unit) if network.model != "circuit" else ():
        large = shown > CODES.min() / 2
        coded[large] |= (abs(shown[large, None] / CODES - 1) < 1e-9).any(axis=1)
    if coded.any():  # but a network may be so large that 9999 MW is an everyday flow
        powers = np.isin(kind, ["P", "Q", "I"])
        others = size[powers & ~coded & ~rejected]
        everyday = np.quantile(others, 0.9) if len(others) else 0.0
        coded &= size > _ROOM * np.maximum(everyday * powers, abs(scheduled_readings(model)))
    for i in np.flatnonzero(coded).tolist():
        yield i, 'a code for "no reading"'


def too_low(model: Model, scan: Scan, voltmeters: Mask) -> Mask:
    """Return those of the voltmeters that read dead where the network is live."""
    low = voltmeters & model.live[model.at[: len(scan)]] & (scan.values < LIVE_VOLTAGE)
    if low.any():
        usual = scheduled_readings(model)
        low &= (scan.values < usual / _ROOM) & (scan.values < usual - SURE * scan.sigmas)
    return np.asarray(low)


def fillers(model: Model, scan: Scan, rejected: Mask) -> Reasons:
    """Yield the readings of a substation that sends an impossible voltage for every meter."""
    kind, at = model.kind[: len(scan)], model.at[: len(scan)]
    if not (voltmeters := np.flatnonzero(rejected & (kind == "V")).tolist()):
        return
    station, buses = substations(model.network)[at], model.network.buses
    for i in voltmeters:
        rows = np.flatnonzero(station == station[i]).tolist()
        # At a bus with no load, injections of exactly zero may be known rather than read.
        bus = buses[at[i]]
        known = scan.values[i] == 0 and not (bus.p_load or bus.q_load or bus.p_gen or bus.v_set)
        known &= all(scan.meters[j].to_bus is None for j in rows)
        if model.live[at[i]] and not known and (scan.values[rows] == scan.values[i]).all():
            yield from ((j, f"every meter at bus {bus.id} reads the same") for j in rows)


def ghosts(model: Model, scan: Scan) -> Reasons:
    """Yield the voltmeters that read live in an island that most of its voltmeters see dead."""
    if model.live.all():
        return
    islands, at = model.network.islands, model.at[: len(scan)]
    live, _, dead = (np.bincount(islands, c) for c in signs_of_life(model.network, scan))
    outvoted = (~model.live & (dead > live)[islands])[at]
    reads_live = scan.values > LIVE_VOLTAGE + SURE * scan.sigmas
    for i in np.flatnonzero(outvoted & reads_live & (model.kind[: len(scan)] == "V")).tolist():
        yield i, "a voltage in an island that is dead"
