"""Zooming in: doubt the statuses only where the residuals point (Asada, 2004, section 5.6).

1. Merge every substation, and find which meters the bus-branch model cannot accept.
2. Put the substations round those meters back in detail, and identify again.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from se_lite._threads import one_thread
from se_lite.errors import NotConvergedError, NotObservableError, listing, require_count
from se_lite.identification import Identification, identify
from se_lite.labelled import Names
from se_lite.measurements import Scan
from se_lite.models.islands import substations
from se_lite.network import Network
from se_lite.tables import Table, Tabular
from se_lite.thresholds import ALPHA, residual_threshold
from se_lite.topology.processor import Merged, merge


@dataclass(frozen=True, eq=False, repr=False)
class Zoom(Tabular):
    """An identification made with only the suspect substations in detail.

    Attributes:
        suspects: The substations in detail, each by its first node.
        window: The network and scan that were searched.
        report: What the search found.
    """

    suspects: list[int]
    window: Merged
    report: Identification

    @property
    def removed(self) -> Names:
        """The meters and statuses blamed."""
        return self.report.removed

    def table(self) -> Table:
        """Return the report, with the size of the window."""
        table, network = self.report.table(), self.window.network
        note = "No substation was suspected."
        if self.suspects:
            note = (
                f"In detail: substation{'s' * (len(self.suspects) > 1)} {listing(self.suspects)}, "
                f"for {len(network.buses)} nodes and {len(network.switches)} switches in all."
            )
        return Table(table.columns, table.rows, table.title, [note, *table.notes])


@one_thread
def zoom(
    network: Network, scan: Scan, method: str | None = None, *, reach: int = 1, **options: Any
) -> Zoom:
    """Identify bad meters and statuses, with only the suspect substations in detail.

    A substation is suspect if the largest-residual test blames a meter there in the bus-branch
    model, or if a meter that merging dropped contradicts the statuses. If that model gives no
    estimate, every substation is suspect.

    Args:
        network: The network with all its switches. `expand` makes one from buses.
        scan: Its readings.
        method: As for `se_lite.identify`, and so are any further options.
        reach: Also take in the substations up to this many branches from a suspect one.

    Example:
        >>> import se_lite as se
        >>> case = se.load_case("ieee14")
        >>> network, scan = se.topology.expand(case.network, case.scan)
        >>> wrong = se.topology.with_statuses(network, {"S2-3": "open"})
        >>> found = se.topology.zoom(wrong, scan, reach=0)
        >>> found.removed, found.suspects
        (['S2-3'], [2, 3])
    """
    require_count(reach, "reach", 0)
    coarse, station = merge(network, scan), substations(network)
    alpha, threshold = options.get("alpha", ALPHA), options.get("threshold")
    suspect = np.zeros(station.max() + 1, dtype=bool)
    try:
        first = identify(coarse.network, coarse.scan, "lnr", alpha=alpha, threshold=threshold)
    except (NotConvergedError, NotObservableError):
        suspect[:] = True
    else:
        nodes = _pointed_at(coarse, first) + _contradicted(network, scan, coarse, alpha)
        suspect[station[[network.index[node] for node in nodes]]] = True
    ends = station[network.ends]
    for _ in range(min(reach, len(suspect))):
        suspect[ends[suspect[ends].any(axis=1)]] = True
    heads = np.sort(np.unique(station, return_index=True)[1][suspect])
    suspects = [network.bus_ids[i] for i in heads if (station == station[i]).sum() > 1]
    window = merge(network, scan, keep=suspects) if suspects else coarse

    if isinstance(given := options.get("reliability"), Mapping):  # some are outside the window
        inside = {*window.scan.names, *(switch.name for switch in window.network.switches)}
        outside = {*scan.names, *(switch.name for switch in network.switches)} - inside
        options["reliability"] = {name: p for name, p in given.items() if name not in outside}
    return Zoom(suspects, window, identify(window.network, window.scan, method, **options))


def _pointed_at(coarse: Merged, first: Identification) -> list[int]:
    """Return the buses of the meters that were blamed, or that might as well have been."""
    names = {*first.removed, *(name for tie in first.ties for name in tie)}
    if not names and first.estimate.bad_data:
        names = {first.estimate.names[int(np.argmax(abs(first.estimate.normalized_residuals)))]}
    blamed = [meter for meter in coarse.scan.meters if meter.name in names]
    return [bus for meter in blamed for bus in (meter.bus, meter.to_bus) if bus is not None]


def _contradicted(network: Network, scan: Scan, coarse: Merged, alpha: float) -> list[int]:
    """Return the nodes where a meter shows life on an open switch, or on a spare section."""
    limit, nodes = residual_threshold(max(len(scan), 1), alpha), []
    for i in scan.names.positions(coarse.dropped):
        meter = scan.meters[i]
        k = network.locate(meter)
        opened = k is not None and getattr(network.links[k], "status", "") == "open"
        idle = opened or meter.bus not in coarse.bus_of
        if idle and meter.kind != "angle" and abs(scan.values[i]) > limit * scan.sigmas[i]:
            nodes.append(meter.bus)
    return nodes
