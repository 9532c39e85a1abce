"""The one-line diagram: busbars, the links between them, and a badge for each meter.

Each link leaves its busbar at a right angle, from a tap of its own. A flow meter sits on its link
at the end where it reads; an injection meter sits on the bus's feeder. Whatever may go in several
places goes where the sheet is least crowded.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import pdist

from se_lite._types import Floats
from se_lite.drawing.busbars import Busbar, busbars
from se_lite.drawing.positions import positions
from se_lite.drawing.sheet import (
    BADGE,
    SWITCH,
    Box,
    Drawing,
    Mark,
    Sheet,
    around,
    badge_width,
    normal,
    ring,
    short_name,
    unit,
)
from se_lite.measurements import Meter
from se_lite.network import Branch, Bus, Network

_NAMED = 5  # up to this many buses, a badge holds its meter's whole name
Badges = list[tuple[Meter, str]]


def one_line(network: Network, meters: Sequence[Meter]) -> Drawing:
    """Lay out a power network."""
    sheet, named = Sheet(network), len(network.buses) <= _NAMED
    on_link: dict[tuple[int, bool], Badges] = defaultdict(list)
    on_bus: dict[tuple[int, bool], Badges] = defaultdict(list)
    for meter in meters:
        badge = meter, short_name(meter) if named else meter.kind.replace("angle", "θ")
        if (k := network.locate(meter)) is None:
            on_bus[network.index[meter.bus], meter.kind in ("V", "angle")].append(badge)
        else:
            on_link[k, network.links[k].from_bus == meter.bus].append(badge)

    bars, routes = busbars(network, _pixels(network, len(meters)), roomy=named)
    for i, bar in enumerate(bars):
        sheet.stroke("bar" if bar.half else "dot", bar.ends, bus=i)
    spans = []
    for k, route in enumerate(routes):
        surplus = len(on_link.get((k, True), ())) - len(on_link.get((k, False), ()))
        spans.append(_link(sheet, network, k, route, 10.0 * surplus))
    for (k, at_from), badges in on_link.items():
        _flow_meters(sheet, badges, *(spans[k] if at_from else spans[k][::-1]))
    equipment = [_equipment(bus, bool(on_bus[i, False])) for i, bus in enumerate(network.buses)]
    if "load" in equipment and "generator" not in equipment and network.reference is not None:
        equipment[network.index[network.reference]] = "generator"  # as the power flow has it
    for i, bar in enumerate(bars):
        _spur(sheet, i, bar, on_bus[i, False], equipment[i])
    for i, (bus, bar) in enumerate(zip(network.buses, bars, strict=True)):
        _spur(sheet, i, bar, on_bus[i, True], "")
        spots = [spot for end in bar.ends for spot in around(end, 8)]
        sheet.label(str(bus.id), spots, name=str(bus.id))
    for mark in sheet.drawing.switches if len(network.switches) <= 40 else ():
        mark.caption = sheet.room_for(mark.text, around(np.array([mark.x, mark.y]), SWITCH - 1))

    key = [("square", "", "bus meter")] * any(on_bus.values())
    key += [("round", "", "flow meter")] * bool(on_link)
    key += [("closed", "", "closed"), ("open", "", "open")] * bool(network.switches)
    sheet.drawing.key = key
    return sheet.finish(meters)


def _pixels(network: Network, meter_count: int) -> Floats:
    """Scale the positions so that the shorter links have room for their meters."""
    points, n = positions(network) * [1, -1], len(network.buses)
    if n == 1:
        return 0 * points
    points = points - points.min(axis=0)
    gaps = pdist(points)
    lengths = np.hypot(*(points[network.ends[:, 0]] - points[network.ends[:, 1]]).T)
    short = np.quantile(lengths, 0.25) if len(lengths) else gaps.min()
    if network.switches:
        room: float = 104 if meter_count else 72
        spans = np.abs(points[network.ends[:, 0]] - points[network.ends[:, 1]])
        short = np.quantile(np.where(spans[:, 1] > 0, spans[:, 1], spans[:, 0]), 0.25)
    elif n <= _NAMED:
        room = 330 if n == 2 else 250 if meter_count > 2 * n else 210
    else:
        room = (112 if meter_count > 2 * n else 90) * (1.3 if n <= 20 else 1)
    apart = (34 if network.switches else 56) / max(gaps.min(), short / 3)
    return np.round(points * min(max(room / short, apart), 5000 / points.max()))


def _link(
    sheet: Sheet, network: Network, k: int, route: Floats, shift: float
) -> tuple[Floats, Floats]:
    """Draw a link, with its transformer or switch, and return the ends of its longest leg.

    A transformer stands `shift` beyond the middle, which leaves room for the meters.
    """
    leg = int(np.hypot(*np.diff(route, axis=0).T).argmax())
    a, b, link = route[leg], route[leg + 1], network.links[k]
    middle, way = (a + b) / 2, unit(b - a)
    if isinstance(link, Branch) and (link.tap != 1 or link.shift_deg):
        room = max(0.0, float(np.hypot(*(b - a))) / 2 - 12)
        middle = middle + np.clip(shift, -room, room) * way
        sheet.stroke("line", [*route[: leg + 1], middle - 11 * way], link=k)
        sheet.stroke("line", [middle + 11 * way, *route[leg + 1 :]], link=k)
        for side in (-4, 4):
            sheet.stroke("symbol", ring(middle + side * way, 7), link=k)
        sheet.take((middle[0], middle[1], 14, 14))
        return a, b
    sheet.stroke("line", route, link=k)
    if not isinstance(link, Branch):
        x, y = (round(value) for value in middle)
        sheet.drawing.switches.append(Mark(link.name, x, y, link.name, SWITCH, link.status))
        sheet.take((x, y, SWITCH, SWITCH))
    return a, b


def _string(badges: Badges, start: Floats, way: Floats) -> tuple[list[Box], float]:
    """Return the boxes of badges threaded from a point, and the length that they take."""
    boxes: list[Box] = []
    length = 0.0
    for _, text in badges:
        width = badge_width(text)
        sizes = np.array([width, BADGE]) / np.abs(way).clip(1e-9)
        step = min(float(sizes.min()), width + 1) + 1.5
        x, y = start + (length + step / 2) * way
        boxes.append((x, y, width, BADGE))
        length += step
    return boxes, length


def _flow_meters(sheet: Sheet, badges: Badges, near: Floats, far: Floats) -> None:
    way, span = unit(far - near), float(np.hypot(*(far - near)))
    room = span / 2 - _string(badges, near, way)[1]
    starts = np.arange(min(6, max(room - 8, -4)), max(room, 0) + 7, 4)[:16]
    options = [_string(badges, near + start * way, way)[0] for start in starts]
    costs = [sheet.crowding(boxes, 0) + 3 * k for k, boxes in enumerate(options)]
    for (meter, text), box in zip(badges, options[int(np.argmin(costs))], strict=True):
        sheet.badge(meter, np.array(box[:2]), text, "round")


def _square(centre: Floats, side: float) -> Box:
    return centre[0], centre[1], side, side


def _equipment(bus: Bus, metered: bool) -> str:
    if bus.v_set is not None or bus.p_gen or bus.slack:
        return "generator"
    if bus.p_load or bus.q_load:
        return "load"
    return "feeder" if metered else ""


def _spur(sheet: Sheet, i: int, bar: Busbar, badges: Badges, equipment: str) -> None:
    """Hang meters from a bus, on a lead that may end in a generator or a load."""
    if not badges and not equipment:
        return
    tail = {"generator": 24, "load": 14, "feeder": 6, "": 0}[equipment]
    options = []
    for root, way, cost in bar.outlets(lengthwise=not equipment):
        for gap in (8, 18, 30):
            boxes, length = _string(badges, root + gap * way, way)
            tip = root + (gap + length + tail) * way
            stem = [_square(root + d * way, 2) for d in range(9, gap + 1, 6)]
            end = [_square(tip - tail / 2 * way, tail)] if tail else []
            upward = way[1] * {"generator": 1, "load": -1, "feeder": -1}.get(equipment, 0)
            crowding = sheet.crowding([*boxes, *stem, *end], 3)
            options.append((crowding + cost + gap / 2 + 2 * upward, root, way, tip, boxes))
    _, root, way, tip, boxes = min(options, key=lambda option: option[0])
    if equipment == "generator":
        centre, t = tip - 10 * way, np.linspace(-1, 1, 13)
        sheet.stroke("symbol", ring(centre, 10), bus=i)
        sheet.stroke("symbol", centre + np.column_stack([6 * t, 3 * np.sin(np.pi * t)]), bus=i)
        sheet.take((centre[0], centre[1], 18, 18))
        tip = tip - 20 * way
    elif equipment == "load":
        base, wing = tip - 9 * way, 4.5 * normal(way)
        sheet.stroke("symbol", [base + wing, tip, base - wing, base + wing], bus=i)
        tip = base
    sheet.stroke("lead", [root, tip if equipment else np.array(boxes[-1][:2])], bus=i)
    for (meter, text), box in zip(badges, boxes, strict=True):
        sheet.badge(meter, np.array(box[:2]), text, "square")
