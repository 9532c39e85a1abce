"""The schematic of a resistive circuit.

Each node is a short wire from which legs drop to ground: a source, with the ammeters that read the
injection; the shunt resistor; and a leg for each voltmeter. Branch resistors run between nodes,
with an ammeter at the end where it reads.
"""

from collections.abc import Sequence

import numpy as np

from se_lite._types import Floats
from se_lite.drawing.positions import positions
from se_lite.drawing.sheet import (
    Drawing,
    Sheet,
    around,
    badge_width,
    normal,
    ring,
    short_name,
    unit,
)
from se_lite.measurements import Meter
from se_lite.network import Network

_PITCH, _DROP = 58, 124  # between legs, and from a node to ground
_DOWN = np.array([0.0, 1.0])


def schematic(network: Network, meters: Sequence[Meter]) -> Drawing:
    """Lay out a circuit."""
    sheet = Sheet(network)
    legs = [_legs(network, i, meters) for i in range(len(network.buses))]
    halves = np.array([_PITCH * max(len(own) - 1, 0) / 2 for own in legs])
    centres = _centres(network, halves)
    feet = []
    for i, own in enumerate(legs):
        tops = [centres[i] + (_PITCH * k - halves[i], 0) for k in range(len(own))] or [centres[i]]
        sheet.stroke("line", [tops[0], tops[-1]], bus=i)
        for top, (kind, held) in zip(tops, own, strict=False):
            _leg(sheet, network, i, top, kind, held)
        sheet.stroke("dot", [tops[len(tops) // 2]] * 2, bus=i)
        feet.append([top + _DROP * _DOWN for top in tops[: len(own)]])
    level = np.ptp(centres[:, 1]) == 0
    for rail in [[foot for own in feet for foot in own]] if level else feet:
        _ground(sheet, rail)
    arches = 0
    for k, (f, t) in enumerate(network.ends.tolist()):
        side = np.array([1.0 if centres[t, 0] >= centres[f, 0] else -1.0, 0.0])
        a, b = centres[f] + halves[f] * side, centres[t] - halves[t] * side
        between = (centres[:, 1] == a[1]) & ((centres[:, 0] - a[0]) * (centres[:, 0] - b[0]) < 0)
        twins = network.between(network.bus_ids[f], network.bus_ids[t])
        if between.any() or twins[0] != k:
            arches += 1
            rise = (0, -8 - 44 * arches)
            sheet.stroke("line", [a, a + rise], link=k)
            sheet.stroke("line", [b, b + rise], link=k)
            a, b = a + rise, b + rise
        _resistor(sheet, a, b, network.branches[k].r, link=k)
        for end, near, far in ((f, a, b), (t, b, a)):
            way, length = unit(far - near), 12.0
            for meter in meters:
                if network.locate(meter) == k and network.index[meter.bus] == end:
                    text = short_name(meter)
                    width = badge_width(text)
                    sheet.badge(meter, near + (length + width / 2) * way, text, "round")
                    length += width + 4
    for i, bus in enumerate(network.buses):
        dot = centres[i] + (_PITCH * (len(legs[i]) // 2) - halves[i], 0)
        sheet.label(str(bus.id), around(dot, 9), name=str(bus.id))
    shapes = {mark.shape for mark in sheet.drawing.meters}
    key = [("square", "", "voltmeter"), ("round", "", "ammeter")]
    sheet.drawing.key = [entry for entry in key if entry[0] in shapes]
    return sheet.finish(meters)


def _legs(network: Network, i: int, meters: Sequence[Meter]) -> list[tuple[str, list[Meter]]]:
    bus = network.buses[i]
    own = [meter for meter in meters if meter.bus == bus.id and meter.to_bus is None]
    ammeters = [meter for meter in own if meter.kind != "V"]
    fed = ammeters or bus.p_gen or bus.p_load or bus.v_set is not None
    legs = [("source", ammeters)] * bool(fed) + [("shunt", [])] * bool(bus.g_shunt)
    return legs + [("voltmeter", [meter]) for meter in own if meter.kind == "V"]


def _centres(network: Network, halves: Floats) -> Floats:
    """Keep the order of the nodes' columns and rows, and space them to fit their legs."""
    points = positions(network)
    if any(bus.position is None for bus in network.buses):
        points = np.column_stack([points[:, 0].argsort().argsort(), np.zeros(len(points))])
    column, row = (np.unique(values, return_inverse=True)[1] for values in (points * [1, -1]).T)
    widths = np.array([halves[column == k].max() for k in range(column.max() + 1)])
    x = np.concatenate([[0], np.cumsum(widths[:-1] + widths[1:] + 164)])
    return np.column_stack([x[column], row * (_DROP + 90.0)])


def _leg(sheet: Sheet, network: Network, i: int, top: Floats, kind: str, held: list[Meter]) -> None:
    foot = top + _DROP * _DOWN
    if kind == "shunt":
        _resistor(sheet, top, foot, 1 / network.buses[i].g_shunt, bus=i)
    elif kind == "voltmeter":
        sheet.stroke("lead", [top, foot], bus=i)
        sheet.badge(held[0], top + 0.78 * _DROP * _DOWN, short_name(held[0]), "square")
    else:
        centre = foot - 36 * _DOWN
        sheet.stroke("line", [top, centre - 15 * _DOWN], bus=i)
        sheet.stroke("line", [centre + 15 * _DOWN, foot], bus=i)
        sheet.stroke("symbol", ring(centre, 15), bus=i)
        arrow = np.array([(0, 9), (0, -9), (-4, -2), (0, -9), (4, -2)])
        sheet.stroke("symbol", centre + arrow, bus=i)
        for k, meter in enumerate(held):
            depth = 36 + 20 * (k - (len(held) - 1) / 2)
            sheet.badge(meter, top + depth * _DOWN, short_name(meter), "round")


def _resistor(sheet: Sheet, a: Floats, b: Floats, ohms: float, **owner: int) -> None:
    way, middle = unit(b - a), (a + b) / 2
    side = normal(way) * (-1 if normal(way) @ (1, -1) < 0 else 1)
    steps = zip((-18, -15, -9, -3, 3, 9, 15, 18), (0, 6, -6, 6, -6, 6, -6, 0), strict=True)
    sheet.stroke("line", [a, *(middle + s * way + d * side for s, d in steps), b], **owner)
    spots = [(middle + 12 * lean, lean.round()) for lean in (side, -side)]
    sheet.label(f"{ohms:.3g} Ω", spots)


def _ground(sheet: Sheet, feet: list[Floats]) -> None:
    if not feet:
        return
    left, right = np.min(feet, axis=0), np.max(feet, axis=0)
    middle = (left + right) / 2
    sheet.stroke("line", [left, right])
    sheet.stroke("line", [middle, middle + 10 * _DOWN])
    for depth, half in ((10, 11), (14, 7), (18, 3)):
        sheet.stroke("symbol", middle + np.array([(-half, depth), (half, depth)]))
