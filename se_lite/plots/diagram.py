"""A network's diagram in matplotlib.

Everything, text included, is drawn in the diagram's own units, so it fits axes of any size.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import PathCollection
from matplotlib.font_manager import FontProperties
from matplotlib.patches import BoxStyle
from matplotlib.path import Path
from matplotlib.textpath import TextPath

from se_lite.drawing import Drawing, draw
from se_lite.drawing.notes import place_notes
from se_lite.drawing.sheet import BADGE, FONT, Mark, Stroke, text_width
from se_lite.labelled import Names
from se_lite.measurements import Meter, Scan
from se_lite.network import Network
from se_lite.plots.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY

_WIDTHS = {"line": 1.5, "bar": 5, "dot": 7, "symbol": 1.3, "lead": 1.1}
_OUTLINE = {"facecolors": "none", "capstyle": "round"}


def network(
    network: Network,
    scan: Scan | Iterable[Meter | str] | None = None,
    *,
    highlight: str | Iterable[str] | Mapping[str, str] = (),
    notes: Mapping[str | int, str] | None = None,
    islands: Iterable[Iterable[int]] = (),
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw a one-line diagram, or a circuit's schematic, and return its axes.

    Args:
        network: Buses stand at their ``position``, or are laid out automatically.
        scan: The meters to draw: a scan, or meters, or their names.
        highlight: Meters or switches to fill in red, or a colour for each by name.
        notes: Text to write beside meters and switches (by name) or buses (by number).
        islands: Groups of buses to shade.
        legend: Whether to explain the symbols underneath.
        ax: Where to draw; by default a new figure of a fitting size.
    """
    if not isinstance(scan, Scan):
        scan = Scan(list(scan or ()), 0.0, 1.0)
    drawing = draw(network, scan.meters)
    if not isinstance(highlight, Mapping):
        highlight = dict.fromkeys([highlight] if isinstance(highlight, str) else highlight, RED)
    marks = {mark.name: mark for mark in (*drawing.labels, *drawing.meters, *drawing.switches)}
    texts = {str(name): text for name, text in (notes or {}).items()}
    Names(filter(None, marks)).positions([*highlight, *texts])  # refuses an unknown name

    left, top, width, height = map(float, drawing.box)
    key = drawing.key if legend else []
    zoom = max(1.0, width / 1000)  # labels stay legible on a large network
    key_width = zoom * sum(0.9 * text_width(meaning) + 34 for *_, meaning in key)
    left, width = left - max(key_width - width, 0) / 2, max(width, key_width)
    top, height = top - 12 * bool(texts), height + 12 * bool(texts) + 24 * zoom * bool(key)
    if ax is None:
        inch = max(88, width / (7.5 if zoom == 1 else 11), height / 9)
        ax = plt.subplots(figsize=(width / inch, height / inch), layout="constrained")[1]
    ax.set(xlim=(left, left + width), ylim=(top + height, top), aspect="equal")
    ax.set_axis_off()

    for k, island in enumerate(islands):
        colour = (SKY, ORANGE, GREEN, PURPLE, RED, GREY)[k % 6]
        ax.add_collection(_shade(drawing, set(island), colour), autolim=False)
    ax.add_collection(_wires(drawing), autolim=False)
    pen = _Pen()
    for mark in drawing.labels:
        pen.write(
            mark.text, mark.x, mark.y, FONT * zoom, INK if mark.name else GREY, bool(mark.name)
        )
    for mark in (*drawing.meters, *drawing.switches):
        pen.symbol(mark, highlight.get(mark.name))
        if mark.caption:
            pen.write(mark.text, *mark.caption, FONT - 1, highlight.get(mark.name, GREY))
        elif mark.name in highlight and mark.text != mark.name:
            texts.setdefault(mark.name, mark.name)
    for name, (x, y, *_) in place_notes(drawing, texts, zoom).items():
        pen.write(texts[name], x, y, FONT * zoom, highlight.get(name, INK), True, True)
    x, y = left + (width - key_width) / 2 + 12 * zoom, top + height - 14 * zoom
    for shape, text, meaning in key:
        pen.symbol(Mark("", round(x), round(y), text, round(12 * zoom), shape), None, 12 * zoom)
        pen.write(meaning, x + zoom * 12, y, (FONT - 1) * zoom, GREY, centred=False)
        x += zoom * (0.9 * text_width(meaning) + 34)
    pen.put_on(ax)
    return ax


class _Shapes(PathCollection):
    """Paths whose line widths count in data units."""

    def __init__(self, paths: Sequence[Path], widths: Sequence[float], **style: Any) -> None:
        super().__init__(paths, joinstyle="round", **style)
        self.widths = widths

    def draw(self, renderer: RendererBase) -> None:
        axes: Any = self.axes
        points = abs(axes.transData.get_matrix()[0, 0]) * 72 / axes.figure.dpi
        self.set_linewidth([width * max(points, 0.4) for width in self.widths])
        super().draw(renderer)


def _path(stroke: Stroke) -> Path:
    """Return a stroke as a path, stretched by a hair so that a dot has a length to draw."""
    points = np.reshape(stroke.points, (-1, 2))
    return Path(points + np.linspace(0, 0.01, len(points))[:, None])


def _wires(drawing: Drawing) -> _Shapes:
    strokes, out = drawing.strokes, {k for k, (*_, live) in enumerate(drawing.links) if not live}
    return _Shapes(
        [_path(s) for s in strokes],
        [_WIDTHS[s.role] for s in strokes],
        edgecolors=[INK if s.role in ("bar", "dot") else GREY for s in strokes],
        linestyles=[
            (0, (2, 4)) if s.role == "line" and s.link in out else "solid" for s in strokes
        ],
        zorder=2,
        **_OUTLINE,
    )


def _shade(drawing: Drawing, island: set[int], colour: str) -> _Shapes:
    inside = {i for i, bus in enumerate(drawing.buses) if bus in island}
    links = {k for k, (f, t, live) in enumerate(drawing.links) if live and {f, t} <= inside}
    paths = [
        _path(s)
        for s in drawing.strokes
        if (s.role == "line" and s.link in links) or (s.role in ("bar", "dot") and s.bus in inside)
    ]
    whole = Path.make_compound_path(*paths)
    return _Shapes([whole], [40], edgecolors=colour, alpha=0.25, clip_on=False, **_OUTLINE)


@lru_cache(maxsize=1024)
def _glyphs(text: str, bold: bool) -> Path:
    font = FontProperties(family="DejaVu Sans", weight="bold" if bold else "normal")
    return TextPath((0, 0), text.replace("$", r"\$"), size=1, prop=font)


class _Pen:
    """Gathers filled shapes, to be drawn in order as one collection."""

    def __init__(self) -> None:
        self.shapes: list[tuple[Path, str, str, float]] = []

    def write(
        self,
        text: str,
        x: float,
        y: float,
        size: float,
        colour: str,
        bold: bool = False,
        halo: bool = False,
        centred: bool = True,
    ) -> None:
        if not text.strip():
            return
        glyphs = _glyphs(text, bold)
        outline = np.asarray(glyphs.vertices)
        xs = outline[glyphs.codes != Path.CLOSEPOLY, 0]
        origin = ((xs.min() + xs.max()) / 2 if centred else 0, 0.36)
        path = Path((outline - origin) * (0.95 * size, -0.95 * size) + (x, y), glyphs.codes)
        self.shapes += [(path, "white", "white", 4.0)] * halo + [(path, colour, "none", 0.0)]

    def symbol(self, mark: Mark, colour: str | None, height: float = BADGE) -> None:
        if mark.shape in ("round", "square"):
            radius, edge = height / 2 if mark.shape == "round" else 3, colour or BLUE
            face, text = colour or "white", mark.text
        else:
            radius, edge, height = 0.01, colour or INK, mark.width
            face = edge if mark.shape == "closed" else "white"
            text = "?" * (mark.shape == "unknown")
        corner = mark.x - mark.width / 2, mark.y - height / 2
        outline = BoxStyle("round", pad=0, rounding_size=radius)(*corner, mark.width, height, 1)  # type: ignore[operator]
        self.shapes.append((outline, face, edge, 1.3))
        self.write(text, mark.x, mark.y, FONT - 1.5, edge if face == "white" else "white", True)

    def put_on(self, ax: Axes) -> None:
        paths, faces, edges, widths = zip(*self.shapes, strict=True)
        shapes = _Shapes(paths, widths, facecolors=faces, edgecolors=edges, zorder=3)
        shapes.set(clip_on=False, snap=False, in_layout=False)
        ax.add_collection(shapes, autolim=False)
