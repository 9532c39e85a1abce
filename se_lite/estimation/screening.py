"""The screen: checks on the readings that need no estimate (after Ferreira, section 2).

A reading is rejected only if no state of the network could produce it:

    a voltage over 2 pu, or under 0.3 pu at a bus that is in use
    a power or a current over 3/|z|, twice what its branches carry with a quarter turn across them
    a negative current magnitude
    a code for "no reading", such as 9999, or a substation that sends one number for every meter

Each limit allows for the meter's noise, and gives way to the network's own power flow. Readings
that merely disagree are only reported, since a sum cannot say which of its terms is wrong.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from types import MappingProxyType

import numpy as np

from se_lite._types import Mask
from se_lite.errors import listing
from se_lite.estimation.balance import SURE, imbalances
from se_lite.estimation.limits import beyond_limits, codes, fillers, ghosts, too_low
from se_lite.estimation.silence import dead_buses, stuck
from se_lite.labelled import Names
from se_lite.measurements import Scan
from se_lite.models import Model, build_model
from se_lite.network import Network
from se_lite.tables import Table, Tabular

RADIANS = "Check the units: angles are in radians, not degrees."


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

    @property
    def notes(self) -> tuple[str, ...]:
        """What looks wrong but is left to the estimator, in sentences."""
        return *self.remarks(self.rejected), *self.imbalances

    @cached_property
    def imbalances(self) -> tuple[str, ...]:
        """The notes on lines and buses whose readings do not add up, the rejected ones aside."""
        return tuple(imbalances(self._model.network, self._scan.without(self.rejected)))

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
        idle = np.array([bus.zero_injection for bus in model.network.buses])[model.at[: len(scan)]]
        if idle.any():
            idle &= np.isin(kind, model.injections) & [m.to_bus is None for m in scan.meters]
        if names := kept(idle & (size > SURE * scan.sigmas)):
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
    return _screened(build_model(network, scan), scan)


@lru_cache(maxsize=1)  # an estimate's table, its failure and `identify` all ask about one scan
def _screened(model: Model, scan: Scan) -> Screening:
    network, found = model.network, dict[int, str]()
    silent = np.zeros(len(network.buses), dtype=bool)
    if network.model == "ac":
        found |= beyond_limits(model, scan)
    found |= codes(model, scan, _mask(scan, found))
    if network.model == "ac":
        low = (model.kind[: len(scan)] == "V") & ~_mask(scan, found)
        low = too_low(model, scan, low)
        silent = dead_buses(model, scan, low, _mask(scan, found))
        dead = silent & ~stuck(model, scan, low)
        for i in np.flatnonzero(low & ~dead[model.at[: len(scan)]]).tolist():
            found[i] = "no voltage at a bus that is in use"
        found = dict(fillers(model, scan, _mask(scan, found))) | dict(ghosts(model, scan)) | found
    return Screening(model, scan, {scan.names[i]: found[i] for i in sorted(found)}, silent)


def _mask(scan: Scan, found: Mapping[int, str]) -> Mask:
    return np.bincount(np.fromiter(found, int), minlength=len(scan)) > 0
