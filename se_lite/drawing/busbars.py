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
    bars, leaving = [], {}
    for i, links in enumerate(touching):
        offsets = np.array([points[j] - points[i] for _, j in links]).reshape(-1, 2)
        switched = np.array([k >= len(network.branches) for k, _ in links], dtype=bool)
        if switched.any():
            bar, starts = _substation_node(points[i], offsets, switched)
        else:
            bar, starts = _busbar(points[i], offsets, 34 if roomy else 21)
        bars.append(bar)
        leaving.update({(k, i): start for (k, _), start in zip(links, starts, strict=True)})
    routes = []
    for k, (f, t) in enumerate(network.ends.tolist()):
        first, last = leaving[k, f], leaving[k, t][::-1]
        twins = network.between(network.bus_ids[f], network.bus_ids[t])
        if len(twins) > 1 and len(first) == len(last) == 1:  # part them, as no taps do
            way = unit(last[0] - first[0])
            aside = 26 * (twins.index(k) - (len(twins) - 1) / 2) * normal(way) * np.sign(t - f)
            first, last = [*first, first[0] + aside + 8 * way], [last[0] + aside - 8 * way, *last]
        routes.append(np.array([*first, *last]))
    return bars, routes


def _busbar(centre: Floats, offsets: Floats, pitch: float) -> tuple[Busbar, list[list[Floats]]]:
    ways = np.array([unit(offset) for offset in offsets]).reshape(-1, 2)
    dx, dy = np.abs(ways).sum(axis=0)
    along = np.array([0.0, 1.0] if dx > 1.25 * dy else [1.0, 0.0])
    across = np.abs(normal(along))
    sides = np.where(ways @ across > -1e-9, 1, -1)
    starts: list[list[Floats]] = [[] for _ in ways]
    most = max(int((sides > 0).sum()), int((sides < 0).sum()), 2)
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


def _substation_node(
    centre: Floats, offsets: Floats, switched: np.ndarray
) -> tuple[Busbar, list[list[Floats]]]:
    for along in np.eye(2):
        reach, drop = offsets @ along, np.abs(offsets @ normal(along))
        dropping = drop > 20
        if (switched & dropping).sum() >= 2 and (np.abs(offsets[dropping]) > 1).all(axis=1).any():
            feet = np.where(dropping, reach, 0)
            if (
                len({(round(f), s) for f, s in zip(feet, offsets @ normal(along) > 0, strict=True)})
                < dropping.sum()
            ):
                continue
            low, high = min(feet.min(), 0) - 12, max(feet.max(), 0) + 12
            feet = np.where(dropping, feet, reach.clip(low, high))
            bar = Busbar(centre + (low + high) / 2 * along, along, (high - low) / 2)
            return bar, [[centre + foot * along] for foot in feet]
    return Busbar(centre, np.array([1.0, 0.0])), [[centre] for _ in offsets]
