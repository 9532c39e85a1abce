"""Random topology errors, for Monte Carlo studies (Asada, 2004, section 4.5).

exclusion     a line's breaker is closed, but reported open
inclusion     a line's breaker is open, but reported closed
split         a coupler is open, but reported closed: two buses are taken for one
conforming    an exclusion in which the breaker's meters read zero too
"""

from collections import Counter
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from numbers import Real

import numpy as np

from se_lite.errors import InputError, listing
from se_lite.labelled import Names
from se_lite.measurements import Scan
from se_lite.network import Network, require_network
from se_lite.powerflow import power_flow
from se_lite.simulation import Trial
from se_lite.topology.faults import meters_on, misreport
from se_lite.topology.switching import require_scan

KINDS = ("exclusion", "inclusion", "split", "conforming")


@dataclass(frozen=True, eq=False)
class WrongStatus:
    """Noise on every meter, and one topology error, at a switch picked at random.

    Attributes:
        network: The true network, with switches.
        scan: The meters and their sigmas.
        kind: "exclusion", "inclusion", "split" or "conforming".
        least_flow: Only switches that carry this much active power, in per unit, are picked:
            the status of an idle switch makes no difference that a meter could see. Nor is one
            opened if that would cut the network in two.
    """

    network: Network
    scan: Scan
    kind: str = "exclusion"
    _: KW_ONLY
    least_flow: float = 0.1

    def __post_init__(self) -> None:
        require_network(self.network)
        require_scan(self.scan)
        if self.kind not in KINDS:
            raise InputError(f"The kind must be {listing(KINDS, last='or')}, not {self.kind!r}.")
        if not isinstance(self.least_flow, Real):
            raise InputError(f"least_flow is a power in per unit, not {self.least_flow!r}.")
        if not self.switches:
            raise InputError(
                f"No closed switch suits an error of the kind {self.kind!r}. Lower least_flow, or "
                "give the network switches with se.topology.expand."
            )

    def __call__(self, rng: np.random.Generator) -> Trial:
        return misreport(
            self.network,
            self.scan,
            self.switches[rng.integers(len(self.switches))],
            truly="open" if self.kind in ("inclusion", "split") else "closed",
            zero_meters=self.kind == "conforming",
            seed=rng,
        )

    @cached_property
    def switches(self) -> Names:
        """The switches that may be picked."""
        network, metered = self.network, meters_on(self.network, self.scan)
        B, flows = len(network.branches), power_flow(network).switch_flows
        joined = [b.in_service for b in network.branches]
        joined += [switch.status == "closed" for switch in network.switches]
        lines = Counter(network.ends[:B].flat)
        closed = Counter(network.ends[B:][joined[B:]].flat)
        picked = []
        for k, switch in enumerate(network.switches, B):
            ends = network.ends[k]
            bay = any(lines[i] == closed[i] == 1 and network.buses[i].zero_injection for i in ends)
            if not joined[k] or abs(flows[k - B].real) < self.least_flow:
                continue
            if self.kind in ("inclusion", "split"):
                parts = network.components([*joined[:k], False, *joined[k + 1 :]])
                suits = bay == (self.kind == "inclusion") and parts[ends[0]] == parts[ends[1]]
            else:
                suits = bay if self.kind == "exclusion" else switch.name in metered
            picked += [switch.name] * bool(suits)
        return Names(picked)
