"""Topology errors to experiment with (Asada, 2004, section 4.5).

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

from se_lite._types import Seed
from se_lite.errors import InputError, listing
from se_lite.labelled import Names
from se_lite.measurements import Scan
from se_lite.network import Network
from se_lite.powerflow import power_flow
from se_lite.scenarios import Trial
from se_lite.simulation import measure
from se_lite.topology.switching import require_network, require_scan, with_statuses

KINDS = ("exclusion", "inclusion", "split", "conforming")
_NOTICEABLE = 4.0  # in σ: a meter that should read less than this is not wrong to read zero


def misreport(
    network: Network,
    scan: Scan,
    switch: str,
    *,
    truly: str = "closed",
    zero_meters: bool = False,
    seed: Seed = None,
) -> Trial:
    """Simulate a scan in which one switch reports the opposite of its true status.

    Args:
        network: The network, with every other switch as it truly is.
        scan: The meters and their sigmas. Its readings are not used.
        switch: The name of the switch.
        truly: "closed" or "open".
        zero_meters: Whether the meters on the switch read zero, as if to agree that it is open.
        seed: The seed of the noise.

    Returns:
        The ``network`` as reported, the ``scan``, the ``truth``, and in ``bad`` the switch and
        any meter that is wrong by more than 4σ.

    Example:
        >>> import se_lite as se
        >>> case = se.load_case("substation")
        >>> se.topology.misreport(case.network, case.scan, "A", zero_meters=True).bad
        ['PA', 'A']
    """
    require_scan(scan)
    if truly not in ("open", "closed"):
        raise InputError(f"A switch is truly 'open' or 'closed', not {truly!r}.")
    real = with_statuses(network, {switch: truly})
    truth = power_flow(real)
    exact = scan.with_values(measure(real, scan.meters, state=truth).values)
    zeroed = _meters_on(network, scan).get(switch, []) if zero_meters else []
    if zero_meters and not zeroed:
        raise InputError(f"Switch {switch} has no meter to read zero. Choose one that has.")
    bad = [name for name in zeroed if abs(exact.values[name]) > _NOTICEABLE * exact.sigmas[name]]
    return Trial(
        with_statuses(network, {switch: "open" if truly == "closed" else "closed"}),
        exact.with_noise(seed).with_values(dict.fromkeys(zeroed, 0.0)),
        truth,
        Names([*bad, switch]),
    )


@dataclass(frozen=True, eq=False)
class WrongStatus:
    """A scenario for `se_lite.study.compare`: one topology error, at a switch picked at random.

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
        network, metered = self.network, _meters_on(self.network, self.scan)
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


def _meters_on(network: Network, scan: Scan) -> dict[str, list[str]]:
    """Return the names of the meters on each switch that has any."""
    meters: dict[str, list[str]] = {}
    for meter in scan.meters:
        if (k := network.locate(meter)) is not None and k >= len(network.branches):
            meters.setdefault(network.switches[k - len(network.branches)].name, []).append(
                meter.name
            )
    return meters
