"""Busbars and the routes between them.

A bar lies across the prevailing direction of its links. Its taps are ordered by the direction in
which their links leave, so that the links do not cross. In a substation a node is a dot, unless
it gathers several switches: then it is a long bar from which each drops straight.
"""

from dataclasses import dataclass

import numpy as np

from se_lite._types import Floats
from se_lite.drawing.sheet import normal, unit
from se_lite.network import Network

_LEAST_DROP = 20  # pixels between a long bar and a node that hangs from it


@dataclass
class Busbar:
    """A bar's centre, direction and half length; with no length it is a dot."""

    centre: Floats
    along: Floats
    half: float = 0.0

    @property
    def ends(self) -> list[Floats]:
        """The bar's two ends."""
        return [self.centre - self.half * self.along, self.centre + self.half * self.along]

    def outlets(self, *, lengthwise: bool) -> list[tuple[Floats, Floats, float]]:
        """Return where a lead may start, which way it would run, and how ungainly that is."""
        across = normal(self.along)
        offsets = (0, 6 - self.half, self.half - 6) if self.half else (0,)
        sideways = [
            (self.centre + offset * self.along, side * across, 2.0 * bool(offset))
            for offset in offsets
            for side in (1, -1)
        ]
        cost = -4.0 if lengthwise else 25.0 * bool(self.half)
        return [*sideways, (self.ends[0], -self.along, cost), (self.ends[1], self.along, cost)]


def busbars(network: Network, points: Floats, *, roomy: bool) -> tuple[list[Busbar], list[Floats]]:
    """Return a bar for each bus and a polyline for each link."""
    touching: list[list[tuple[int, int]]] = [[] for _ in points]
    for k, (f, t) in enumerate(network.ends.tolist()):
        touching[f].append((k, t))
        touching[t].append((k, f))
    switched = {
        i: beyond
        for i, links in enumerate(touching)
        if (beyond := [j for k, j in links if k >= len(network.branches)])
    }
    gatherers = _gatherers({i: points[js] - points[i] for i, js in switched.items()}, switched)
    bars, leaving = [], {}
    for i, links in enumerate(touching):
        offsets = points[[j for _, j in links]] - points[i]
        if i in gatherers:
            bar, starts = _long_bar(points[i], offsets, gatherers[i])
        elif i in switched:
            bar, starts = Busbar(points[i], np.eye(2)[0]), [[points[i]] for _ in links]
        else:
            bar, starts = _busbar(points[i], offsets, points - points[i], 34 if roomy else 21)
        bars.append(bar)
        leaving.update({(k, i): start for (k, _), start in zip(links, starts, strict=True)})
    routes = []
    for k, (f, t) in enumerate(network.ends.tolist()):
        for near, far in ((f, t), (t, f)):
            others = [leaving[other, near] for other, _ in touching[near] if other != k]
            if _straighten(bars[near], leaving[k, near], leaving[k, far][-1], others):
                break
        first, last = leaving[k, f], leaving[k, t][::-1]
        twins = network.between(network.bus_ids[f], network.bus_ids[t])
        if len(twins) > 1 and len(first) == len(last) == 1:  # part them, as no taps do
            way = unit(last[0] - first[0])
            aside = 26 * (twins.index(k) - (len(twins) - 1) / 2) * normal(way) * np.sign(t - f)
            first, last = [*first, first[0] + aside + 8 * way], [last[0] + aside - 8 * way, *last]
        routes.append(np.array([*first, *last]))
    return bars, routes


def _busbar(
    centre: Floats, offsets: Floats, others: Floats, pitch: float
) -> tuple[Busbar, list[list[Floats]]]:
    """Return a bar and each link's start. `offsets` lead to neighbours, `others` to all buses."""
    ways = np.array([unit(offset) for offset in offsets]).reshape(-1, 2)
    dx, dy = np.abs(ways).sum(axis=0)
    along = np.array([0.0, 1.0] if dx > 1.25 * dy else [1.0, 0.0])
    across = np.abs(normal(along))
    # A link that runs along the bar leaves on the side that faces out of the network.
    sides = np.where(ways @ across + 1e-6 * np.sign(-others.sum(axis=0) @ across) >= 0, 1, -1)
    starts: list[list[Floats]] = [[] for _ in ways]
    most = max(int((sides > 0).sum()), int((sides < 0).sum()), 2)
    in_line = abs(others @ along)[(abs(others @ across) < 12) & others.any(axis=1)]
    longest = max(in_line.min(initial=np.inf) / 2 - 6, 18)  # two bars must never merge
    pitch = min(pitch, 2 * (longest - 13) / (most - 1))
    half = pitch * (most - 1) / 2 + 13
    for side in (1, -1):
        order = sorted(np.flatnonzero(sides == side), key=lambda k: round(ways[k] @ along, 6))
        for place, k in enumerate(order):
            shift = pitch * (place - (len(order) - 1) / 2)
            if len(order) == 1 and abs(ways[k] @ along) > 0.8:  # leave by the nearer end
                shift = np.sign(ways[k] @ along) * (half - 13)
            tap = centre + shift * along
            starts[k] = [tap, tap + 14 * side * across]
    return Busbar(centre, along, half), starts


def _straighten(bar: Busbar, start: list[Floats], aim: Floats, others: list[list[Floats]]) -> bool:
    """Slide a tap to face its link's far end, if the bar has room there."""
    slide = ((aim - start[-1]) @ bar.along) * bar.along
    tap, stub = start[0] + slide, start[-1] + slide
    clear = all(np.hypot(*(other[-1] - stub)) >= 19 for other in others)
    fits = len(start) == 2 and abs((tap - bar.centre) @ bar.along) <= bar.half - 5
    if fits and clear and np.hypot(*slide) < 19:
        start[:] = tap, stub
        return True
    return False


def _gatherers(offsets: dict[int, Floats], neighbours: dict[int, list[int]]) -> dict[int, Floats]:
    """Choose the substation nodes to draw as long bars, and return the direction of each.

    `offsets` leads from each node along its switches. No bar hangs from another.
    """
    claims = []
    for i, own in offsets.items():
        for axis, along in enumerate(np.eye(2)):
            for side in (1, -1):
                feet = np.round(own[side * own @ normal(along) > _LEAST_DROP] @ along)
                if len(set(feet)) == len(feet) >= 2:
                    claims.append((-len(feet), axis, i))
    chosen: dict[int, Floats] = {}
    for _, axis, i in sorted(claims):
        drops = np.abs(offsets[i] @ normal(np.eye(2)[axis])) > _LEAST_DROP
        if not chosen.keys() & {i, *np.array(neighbours[i])[drops].tolist()}:
            chosen[i] = np.eye(2)[axis]
    return chosen


def _long_bar(centre: Floats, offsets: Floats, along: Floats) -> tuple[Busbar, list[list[Floats]]]:
    reach = offsets @ along
    feet = reach[np.abs(offsets @ normal(along)) > _LEAST_DROP]
    low, high = min(feet.min(), 0) - 14, max(feet.max(), 0) + 14
    bar = Busbar(centre + (low + high) / 2 * along, along, (high - low) / 2)
    return bar, [[centre + foot * along] for foot in reach.clip(low, high)]
