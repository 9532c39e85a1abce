"""Built-in cases: a network, its true state and its meters' readings.

A case is NAME.json in the data folder. Its scans, where it has fixed ones, lie beside it as
NAME.SCAN.csv. Any other case gets the standard metering plan and seeded noise.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import MappingProxyType

from se_lite.errors import InputError, listing
from se_lite.io import read_measurements, read_network
from se_lite.measurements import Scan
from se_lite.network import Network
from se_lite.powerflow import power_flow
from se_lite.simulation import measure
from se_lite.state import State
from se_lite.tables import Table, Tabular

__all__ = ["Case", "case_names", "load_case"]

_DATA = Path(__file__).parent / "data"
_SEED = 1

# Each case's fixed scans. The first is the one that the case opens with.
_SCANS: dict[str, tuple[str, ...]] = {
    "one-resistor": ("clean",),
    "two-node": ("clean",),
    "ladder": ("clean",),
    "two-bus": ("clean",),
    "three-bus": ("clean", "non-conforming", "conforming"),
    "four-bus": ("clean", "as-printed"),
    "four-bus-correntropy": ("one-error",),
    "ieee14": (),
    "ieee30": (),
    "ieee118": (),
    "substation": ("clean",),
    "tq1": ("field",),
}
_FROM_THE_FIELD = ("tq1",)  # real readings, whose true state nobody knows


@dataclass(frozen=True, eq=False, repr=False)
class Case(Tabular):
    """A network to experiment on.

    Attributes:
        scan: What the meters read: as published, or with seeded noise.
        scans: Every set of readings that the case has, by name; ``scan`` is the first.
    """

    name: str
    network: Network
    _truth: State | None
    _exact: Scan | None
    scan: Scan
    scans: Mapping[str, Scan]

    @property
    def has_truth(self) -> bool:
        """False for readings from the field, where ``truth`` and ``exact`` raise InputError."""
        return self._truth is not None

    @property
    def truth(self) -> State:
        """The true state, from the power flow."""
        return self._require_truth()[0]

    @property
    def exact(self) -> Scan:
        """What the meters would read with no noise."""
        return self._require_truth()[1]

    def table(self) -> Table:
        """Return each meter's true value and reading, with the case's credit."""
        columns = {"true": self.exact.values} if self.has_truth else {}
        columns |= {"reading": self.scan.values, "σ": self.scan.sigmas}
        rows = list(zip(self.scan.names, *(c.tolist() for c in columns.values()), strict=True))
        title = f"{self.network.name}: {len(self.scan)} meters"
        return Table(["meter", *columns], rows, title, [self.network.credit])

    def _require_truth(self) -> tuple[State, Scan]:
        if self._truth is None or self._exact is None:
            raise InputError(
                f"The case {self.name!r} holds readings from the field, so its true state is not "
                "known. Use case.scan, or choose a simulated case."
            )
        return self._truth, self._exact

    def __reduce__(self) -> tuple[object, ...]:
        return _case, (self.name, self.network, self._truth, self._exact, dict(self.scans))


def case_names() -> list[str]:
    """Return the names that `load_case` knows."""
    return list(_SCANS)


@cache
def load_case(name: str) -> Case:
    """Return a built-in case. ``case.network.credit`` says where its data come from.

    Example:
        >>> import se_lite as se
        >>> se.load_case("three-bus").scan.names
        ['P1-2', 'P2-1', 'P1-3', 'P2-3', 'P2', 'P3']
    """
    if name not in _SCANS:
        raise InputError(f"There is no case {name!r}. Choose {listing(_SCANS, 20, 'or')}.")
    network = read_network(_DATA / f"{name}.json")
    scans = {key: read_measurements(_DATA / f"{name}.{key}.csv", network) for key in _SCANS[name]}
    if name in _FROM_THE_FIELD:
        return _case(name, network, None, None, scans)
    truth = power_flow(network)
    if not scans:
        exact = measure(network, state=truth)
        return _case(name, network, truth, exact, {"clean": exact.with_noise(_SEED)})
    first = scans[_SCANS[name][0]]
    exact = measure(network, first.meters, state=truth, sigma=first.sigmas)
    scans = {key: exact.with_values(scan.values) for key, scan in scans.items()}
    return _case(name, network, truth, exact, scans)


def _case(
    name: str, network: Network, truth: State | None, exact: Scan | None, scans: dict[str, Scan]
) -> Case:
    return Case(name, network, truth, exact, next(iter(scans.values())), MappingProxyType(scans))
