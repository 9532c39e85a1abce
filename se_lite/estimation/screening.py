"""The screen: checks on the readings that need no estimate (after Ferreira, section 2).

A reading is rejected only if no state of the network could produce it:

    a voltage over 2 pu, or under 0.3 pu at a bus that is in use
    a power or a current over 3/|z|, twice what its branches carry with a quarter turn across them
    a negative current magnitude
    a code for "no reading", such as 9999, or a substation that sends one number for every meter

Each limit allows for the meter's noise, and gives way to the network's own power flow. Readings
that merely disagree are only reported, since a sum cannot say which of its terms is wrong.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from types import MappingProxyType

import numpy as np

from se_lite._types import Floats, Mask
from se_lite.errors import listing
from se_lite.estimation.balance import SURE, imbalances
from se_lite.estimation.plausibility import scheduled_readings
from se_lite.estimation.silence import dead_buses, stuck
from se_lite.labelled import Names
from se_lite.measurements import Scan
from se_lite.models import Model, build_model
from se_lite.models.islands import HIGHEST_VOLTAGE, LIVE_VOLTAGE, signs_of_life, substations
from se_lite.network import Network
from se_lite.tables import Table, Tabular

_CAPACITY = 3.0  # in units of 1/|z|
_ROOM = 2.0  # how far a reading may go beyond the network's own power flow
# What telemetry sends when it has nothing: rows of nines, and the ends of a 16-bit range.
CODES = np.array([9999, 9999.9, 9999.99, 99999, 999999, 32767, 32768, 65535])
_HUGE = 1e9  # and the ends of wider ranges
RADIANS = "Check the units: angles are in radians, not degrees."

Reasons = Iterator[tuple[int, str]]  # the position of each reading rejected, and why


@dataclass(frozen=True, eq=False, repr=False)
class Screening(Tabular):
    """What `screen` found."""

    _model: Model
    _scan: Scan
    _reasons: dict[str, str]
    _silent: Mask  # the buses that read dead, though the network has them connected

    @property
    def rejected(self) -> Names:
        """The meters whose readings are impossible, in the scan's order."""
        return Names(self._reasons)

    @property
    def reasons(self) -> Mapping[str, str]:
        """Why each was rejected, by name."""
        return MappingProxyType(self._reasons)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What looks wrong but is left to the estimator, in sentences."""
        rest = self._scan.without(self.rejected)
        return *self.remarks(self.rejected), *imbalances(self._model.network, rest)

    @property
    def unsure(self) -> Names:
        """The meters that may be right only if their bus is dead: its voltmeters, and its zeros."""
        kind, at = (array[: len(self._scan)] for array in (self._model.kind, self._model.at))
        unsure = self._silent[at] & ((kind == "V") | (self._scan.values == 0))
        return self._scan.names.at(np.flatnonzero(unsure))

    def remarks(self, dormant: Iterable[str] = ()) -> list[str]:
        """Return, in sentences, the rejections (but for dormant meters) and what is in doubt."""
        alike, gone, remarks = dict[str, list[str]](), set(dormant), []
        for name in (name for name in self._reasons if name not in gone):
            alike.setdefault(self._reasons[name], []).append(name)
        if parts := [f"{listing(names)} ({reason})" for reason, names in alike.items()]:
            parts = [*parts[:5], "and more"] if len(parts) > 6 else parts
            remarks.append(f"Impossible readings: {'; '.join(parts)}.")
        if sum(len(names) for reason, names in alike.items() if reason.startswith("over")) > 2:
            remarks.append(
                "If they are in MW or kV, or the impedances are not in per unit, convert them."
            )
        if self._silent.any():
            buses = listing(np.array(self._model.network.bus_ids)[self._silent])
            remarks.append(
                f"No voltage and no power is read at bus {buses}, which the network has connected. "
                "The meters cannot check whether a bus is dead or its voltmeter is. If the bus is, "
                "take its branches out of service."
            )
        model, scan = self._model, self._scan
        kind, size = model.kind[: len(scan)], abs(scan.values)

        def kept(rows: Mask) -> str:
            return listing(n for n in scan.names.at(np.flatnonzero(rows)) if n not in self._reasons)

        if names := kept((kind == "angle") & (size > 2 * np.pi)):
            remarks.append(f"Over a whole turn: {names}. {RADIANS}")
        if names := kept(_at_zero_injections(model) & (size > SURE * scan.sigmas)):
            remarks.append(
                f"Power is read by {names} at a bus marked zero-injection, which is held at "
                "zero. Clear that mark if anything is connected there."
            )
        return remarks

    def table(self) -> Table:
        """Return the rejected readings with their reasons, and the notes."""
        rows = [[name, self._scan.values[name], why] for name, why in self._reasons.items()]
        title = f"The screen rejects {listing(self.rejected) or 'no reading'}"
        return Table(["meter", "reading", "reason"], rows, title, self.notes)


def screen(network: Network, scan: Scan) -> Screening:
    """Find the readings that are impossible, before any estimate. `identify` starts with this.

    The result has ``rejected`` (names), ``reasons`` (by name) and ``notes``. The notes tell of
    buses that do not balance, lines whose two ends disagree, and buses that read dead. Only the
    AC model has limits; a DC network is screened for codes like 9999, a circuit for overflows.

    Example:
        >>> import se_lite as se
        >>> case = se.load_case("ieee14")
        >>> se.screen(case.network, case.scan.with_values({"V12": 0, "P2-4": 9999})).rejected
        ['V12', 'P2-4']
    """
    model = build_model(network, scan)
    found: dict[int, str] = {}
    silent = np.zeros(len(network.buses), dtype=bool)
    if network.model == "ac":
        found |= _beyond_limits(model, scan)
    found |= _codes(model, scan, _mask(scan, found))
    if network.model == "ac":
        low = (model.kind[: len(scan)] == "V") & ~_mask(scan, found)
        low = _too_low(model, scan, low)
        silent = dead_buses(model, scan, low, _mask(scan, found))
        spared = silent & ~stuck(model, scan, low)
        for i in np.flatnonzero(low & ~spared[model.at[: len(scan)]]).tolist():
            found[i] = "no voltage at a bus that is in use"
        found = dict(_fillers(model, scan, _mask(scan, found))) | dict(_ghosts(model, scan)) | found
    return Screening(model, scan, {scan.names[i]: found[i] for i in sorted(found)}, silent)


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


@lru_cache(maxsize=2)
def _at_zero_injections(model: Model) -> Mask:
    idle = {bus.id for bus in model.network.buses if bus.zero_injection}
    return np.array(
        [m.bus in idle and m.to_bus is None and m.kind in model.injections for m in model.meters],
        dtype=bool,
    )


def _beyond_limits(model: Model, scan: Scan) -> Reasons:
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


def _codes(model: Model, scan: Scan, rejected: Mask) -> Reasons:
    """Yield the codes for "no reading", in per unit or in the unit that a file would have had."""
    network, kind, size = model.network, model.kind[: len(scan)], abs(scan.values).clip(max=1e100)
    kv = np.array([bus.base_kv or np.nan for bus in network.buses])[model.at[: len(scan)]]
    amperes = 1000 * network.base_mva / (math.sqrt(3) * kv)
    kinds = [kind == "V", kind == "angle", kind == "I"]
    unit = np.select(kinds, [kv, 180 / np.pi, amperes], network.base_mva)
    coded = size >= _HUGE
    for shown in (size, size * unit) if network.model != "circuit" else ():
        coded |= (abs(shown[:, None] / CODES - 1) < 1e-9).any(axis=1)
    if coded.any():  # but a network may be so large that 9999 MW is an everyday flow
        powers = np.isin(kind, ["P", "Q", "I"])
        others = size[powers & ~coded & ~rejected]
        everyday = np.quantile(others, 0.9) if len(others) else 0.0
        coded &= (size > _ROOM * everyday * powers) & (
            size > _ROOM * abs(scheduled_readings(model))
        )
    for i in np.flatnonzero(coded).tolist():
        yield i, 'a code for "no reading"'


def _too_low(model: Model, scan: Scan, voltmeters: Mask) -> Mask:
    low = voltmeters & model.live[model.at[: len(scan)]] & (scan.values < LIVE_VOLTAGE)
    if low.any():
        usual = scheduled_readings(model)
        low &= (scan.values < usual / _ROOM) & (scan.values < usual - SURE * scan.sigmas)
    return np.asarray(low)


def _fillers(model: Model, scan: Scan, rejected: Mask) -> Reasons:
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


def _ghosts(model: Model, scan: Scan) -> Reasons:
    """Yield the voltmeters that read live in an island that most of its voltmeters see dead."""
    if model.live.all():
        return
    islands, at = model.network.islands, model.at[: len(scan)]
    live, _, dead = (np.bincount(islands, c) for c in signs_of_life(model.network, scan))
    outvoted = (~model.live & (dead > live)[islands])[at]
    reads_live = (model.kind[: len(scan)] == "V") & (
        scan.values > LIVE_VOLTAGE + SURE * scan.sigmas
    )
    for i in np.flatnonzero(outvoted & reads_live).tolist():
        yield i, "a voltage in an island that is dead"


def _mask(scan: Scan, found: Mapping[int, str]) -> Mask:
    return np.isin(np.arange(len(scan)), list(found))
