"""Places for notes beside a finished drawing's marks, clear of each other."""

from collections.abc import Mapping
from itertools import product

import numpy as np

from se_lite._types import Floats
from se_lite.drawing.sheet import BADGE, FONT, Box, Drawing, text_width

_WAYS = [way for way in product((0, -1, 1), repeat=2) if any(way)]


def place_notes(drawing: Drawing, texts: Mapping[str, str], zoom: float = 1.0) -> dict[str, Box]:
    """Return the box of each note, by the name of its meter, switch or bus.

    A note stands where its mark leans. If an earlier note is there, it moves to the side of the
    mark where it covers least.
    """
    marks = [*drawing.labels, *drawing.meters, *drawing.switches]
    named = {mark.name: mark for mark in marks}
    solid: list[Box] = [
        (mark.x, mark.y, mark.width or text_width(mark.text), BADGE) for mark in marks
    ]
    placed: dict[str, Box] = {}
    for name, text in texts.items():
        mark, size = named[name], np.array([1.1 * text_width(text), FONT]) * zoom
        reach = (size + np.array([mark.width, BADGE])) / 2
        boxes: list[Box] = []
        for way in mark.lean, *_WAYS:
            x, y = (mark.x, mark.y) + (reach + (2 if all(way) else 5)) * way
            boxes.append((x, y, size[0], size[1]))
        on_notes = _covered(boxes, list(placed.values()))
        costs = np.add(10 * on_notes, _covered(boxes, solid))
        placed[name] = boxes[int(costs.argmin()) if on_notes[0] else 0]
    return placed


def _covered(boxes: list[Box], others: list[Box]) -> Floats:
    """Return the area of the others that each box covers."""
    a, b = np.array(boxes)[:, None], np.reshape(others, (-1, 4))
    shared = (a[..., 2:] + b[:, 2:]) / 2 - abs(a[..., :2] - b[:, :2])
    sides = shared.clip(0, np.minimum(a[..., 2:], b[:, 2:]))
    return np.asarray(sides.prod(axis=2).sum(axis=1), float)
