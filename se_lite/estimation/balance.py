"""Two sums that healthy readings obey, whatever the state.

    the two ends of a line      P_ft + P_tf = its losses
    the balance of a bus        P_i = Σ P_ij + what its shunt takes

and the same for Q. The losses are bounded from the readings, since nothing has been estimated yet.
"""

import math
from collections.abc import Iterator

from se_lite.errors import listing
from se_lite.measurements import Scan
from se_lite.network import Branch, Network

SURE = 6.0  # standard deviations: more than noise reaches, even among a million readings
_VOLTAGES = 0.7, 1.2  # the range that the bounds allow for, per unit

Readings = dict[tuple[str, int, int | None], int]  # by kind, bus position and link


def imbalances(network: Network, scan: Scan) -> Iterator[str]:
    """Yield a sentence for each line whose ends disagree, then each bus that does not balance."""
    read: Readings = {
        (meter.kind, network.index[meter.bus], network.locate(meter)): i
        for i, meter in enumerate(scan.meters)
    }
    z, ends, ac = scan.values.tolist(), network.ends.tolist(), network.model == "ac"
    links_at: list[list[int]] = [[] for _ in network.buses]
    for k, link in enumerate(network.links):
        for end in ends[k] if getattr(link, "in_service", True) else ():
            links_at[end].append(k)

    def losses(kind: str, k: int) -> float:
        """Return the most that link k can take, or give, of one kind of power."""
        branch = network.links[k]
        if not (ac and isinstance(branch, Branch)):
            return 0.0
        sizes = [[abs(z[read[p, e, k]]) for e in ends[k] if (p, e, k) in read] for p in "PQ"]
        if not all(sizes):  # with P or Q unknown, so is the current
            return math.inf
        series, shunt = (branch.r, branch.g) if kind == "P" else (branch.x, branch.b)
        charging = math.hypot(branch.g, branch.b) * (_VOLTAGES[1] / min(branch.tap, 1)) ** 2
        current = (math.hypot(*map(min, sizes)) + charging) * max(branch.tap, 1) / _VOLTAGES[0]
        return abs(series) * current**2 + abs(shunt) * (_VOLTAGES[1] / min(branch.tap, 1)) ** 2

    def gap(terms: dict[int, int], slack: float) -> float:
        """Return the size of a signed sum of readings, or zero if noise and slack explain it."""
        total = abs(sum(sign * z[i] for i, sign in terms.items()))
        return total * (total > slack + SURE * math.hypot(*scan.sigmas[list(terms)]))

    kinds = ("I",) if network.model == "circuit" else ("P", "Q")
    for kind in kinds:
        for k, (f, t) in enumerate(ends):
            pair = {read[key]: 1 for key in ((kind, f, k), (kind, t, k)) if key in read}
            if len(pair) == 2 and (size := gap(pair, losses(kind, k))):
                names = listing(scan.names.at(pair))
                yield f"The two ends of a line disagree by {size:.3g}: {names}."
    for kind in kinds:
        for i, bus in enumerate(network.buses):
            terms = {read[kind, i, None]: -1} if (kind, i, None) in read else {}
            if not (terms or bus.zero_injection):
                continue
            slack = abs(bus.b_shunt if kind == "Q" else bus.g_shunt) * _VOLTAGES[1] ** 2
            for k in links_at[i]:
                if (kind, i, k) in read:
                    terms[read[kind, i, k]] = 1
                elif (far := (kind, sum(ends[k]) - i, k)) in read:
                    terms[read[far]], slack = -1, slack + losses(kind, k)
                else:
                    slack = math.inf
            if size := gap(terms, slack):
                names = listing(scan.names.at(terms))
                yield f"Bus {bus.id} is out of balance by {size:.3g}: {names}."
