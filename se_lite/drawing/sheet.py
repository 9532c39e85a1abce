"""The parts of a diagram, in pixels with y downward, and a sheet that finds room for them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from se_lite._types import Floats
from se_lite.measurements import Meter
from se_lite.network import Network

BADGE = 18  # the height of a meter's badge
FONT = 12
SWITCH = 13  # the side of a switch's square
_CELL = 4  # the grain at which the sheet remembers what is taken
_WAYS = np.array([(0, -1), (1, 0), (-1, 0), (0, 1), (1, -1), (-1, -1), (1, 1), (-1, 1)], float)

Box: TypeAlias = tuple[float, float, float, float]  # centre x, centre y, width, height


@dataclass
class Stroke:
    """A polyline x₀, y₀, x₁, y₁, … that belongs to a link or to a bus (both by position).

    The role is "line", "bar" (a busbar), "dot" (a node), "symbol" or "lead" (to a meter).
    """

    role: str
    points: list[float]
    link: int | None = None
    bus: int | None = None


@dataclass
class Mark:
    """Something centred on a point: a meter's badge, a switch, or a label.

    A meter is "round" or "square". A switch's shape is its status, and its text is shown at
    ``caption``. ``lean`` is the direction in which there is most room for a note.
    """

    name: str
    x: int
    y: int
    text: str
    width: int = 0
    shape: str = ""
    caption: tuple[int, int] | None = None
    lean: tuple[int, int] = (0, -1)


@dataclass
class Drawing:
    """A finished diagram. ``box`` is its left, top, width and height."""

    box: list[int] = field(default_factory=list)
    strokes: list[Stroke] = field(default_factory=list)
    meters: list[Mark] = field(default_factory=list)
    switches: list[Mark] = field(default_factory=list)
    labels: list[Mark] = field(default_factory=list)
    buses: list[int] = field(default_factory=list)
    links: list[tuple[int, int, bool]] = field(default_factory=list)  # from, to, in service
    key: list[tuple[str, str, str]] = field(default_factory=list)  # shape, text, meaning

    def data(self) -> dict[str, Any]:
        """Return the drawing as compact JSON-ready rows, for js/diagram.js."""
        parts = {
            name: [list(vars(part).values()) for part in getattr(self, name)]
            for name in ("strokes", "meters", "switches", "labels")
        }
        return {**vars(self), **parts}


def text_width(text: str) -> float:
    """Return roughly how wide a text is drawn."""
    return 0.6 * FONT * len(text)


def badge_width(text: str) -> int:
    """Return the width of the badge that holds a text."""
    return BADGE if len(text) == 1 else round(0.95 * text_width(text) + 10)


def short_name(meter: Meter) -> str:
    """Return the meter's name, cut to fit a badge."""
    return meter.name if len(meter.name) <= 9 else meter.name[:8] + "…"


def unit(vector: Floats) -> Floats:
    """Return the direction of a vector; a zero vector points along x."""
    length = float(np.hypot(*vector))
    return vector / length if length else np.array([1.0, 0.0])


def normal(direction: Floats) -> Floats:
    """Return the direction turned by a right angle."""
    return np.array([direction[1], -direction[0]])


def ring(centre: Floats, radius: float) -> Floats:
    """Return a circle as a polyline."""
    turns = np.linspace(0, 2 * np.pi, 25)
    return centre + radius * np.column_stack([np.cos(turns), np.sin(turns)])


class Sheet:
    """A drawing in the making, which knows how crowded each spot is."""

    def __init__(self, network: Network) -> None:
        self.drawing = Drawing(
            buses=[int(bus) for bus in network.bus_ids],
            links=[
                (f, t, bool(getattr(link, "in_service", True)))
                for (f, t), link in zip(network.ends.tolist(), network.links, strict=True)
            ],
        )
        self._zoom = 1.7 if len(network.buses) > 60 else 1.0  # large diagrams enlarge their labels
        self._taken: Counter[tuple[int, int]] = Counter()

    def stroke(
        self, role: str, points: ArrayLike, *, link: int | None = None, bus: int | None = None
    ) -> None:
        """Add a polyline."""
        path = np.asarray(points, dtype=float)
        flat = [round(value, 1) for value in path.ravel().tolist()]
        tidy = [int(value) if value.is_integer() else value for value in flat]
        self.drawing.strokes.append(Stroke(role, tidy, link, bus))
        cells: set[tuple[int, int]] = set()
        for a, b in pairwise(path):
            along = np.linspace(a, b, 2 + int(np.hypot(*(b - a)) / 3)) // _CELL
            cells.update(map(tuple, along.astype(int).tolist()))
        self._taken.update(dict.fromkeys(cells, 5 if role == "bar" else 2))

    def take(self, box: Box) -> None:
        """Note that something solid fills a box."""
        self._taken.update(dict.fromkeys(self._cells(box), 6))

    def crowding(self, boxes: Iterable[Box], margin: float = 2) -> float:
        """Return how much is already drawn in and around some boxes."""
        taken = self._taken
        return sum(taken.get(cell, 0) for box in boxes for cell in self._cells(box, margin))

    def badge(self, meter: Meter, at: Floats, text: str, shape: str) -> None:
        """Add a meter."""
        x, y, width = round(at[0]), round(at[1]), badge_width(text)
        self.drawing.meters.append(Mark(meter.name, x, y, text, width, shape))
        self.take((x, y, width, BADGE))

    def room_for(self, text: str, spots: Sequence[tuple[Floats, Floats]]) -> tuple[int, int]:
        """Take room for a text beside the clearest spot, each a point and a way to lean from it."""
        size = np.array([text_width(text), FONT]) * self._zoom
        boxes = [(*(point + np.sign(way) * size / 2), *size) for point, way in spots]
        costs = [self.crowding([box]) + 0.1 * k for k, box in enumerate(boxes)]
        box = boxes[int(np.argmin(costs))]
        self.take(box)
        return round(box[0]), round(box[1])

    def label(self, text: str, spots: Sequence[tuple[Floats, Floats]], name: str = "") -> None:
        """Add a text at the clearest of some spots."""
        self.drawing.labels.append(Mark(name, *self.room_for(text, spots), text))

    def finish(self, meters: Sequence[Meter]) -> Drawing:
        """Return the drawing, framed, with its meters in their given order."""
        marks = [*self.drawing.meters, *self.drawing.switches]
        for mark in marks if len(marks) <= 250 else ():
            size = np.array([text_width(mark.name + "+15σ" * (len(mark.text) == 1)), FONT])
            reach = (size + np.array([mark.width, BADGE])) / 2
            boxes = [(*((mark.x, mark.y) + way * reach + 7 * unit(way)), *size) for way in _WAYS]
            way = _WAYS[np.argmin([self.crowding([box], 0) + k for k, box in enumerate(boxes)])]
            mark.lean = int(way[0]), int(way[1])
        cells = np.array(list(self._taken))
        low, high = _CELL * cells.min(axis=0) - 14, _CELL * cells.max(axis=0) + 18
        self.drawing.box = [*low.tolist(), *(high - low).tolist()]
        self.drawing.strokes.sort(key=lambda stroke: stroke.role in ("bar", "dot"))  # on top
        order = {meter.name: i for i, meter in enumerate(meters)}
        self.drawing.meters.sort(key=lambda mark: order[mark.name])
        return self.drawing

    @staticmethod
    def _cells(box: Box, margin: float = 0) -> list[tuple[int, int]]:
        x, y, width, height = box
        xs, ys = (
            range(int((c - size / 2 - margin) // _CELL), int((c + size / 2 + margin) // _CELL) + 1)
            for c, size in ((x, width), (y, height))
        )
        return [(i, j) for i in xs for j in ys]


def around(point: Floats, gap: float) -> list[tuple[Floats, Floats]]:
    """Return eight spots for a label around a point."""
    return [(point + gap * unit(way), way) for way in _WAYS]
