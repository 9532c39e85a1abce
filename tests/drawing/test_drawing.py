from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import se_lite as se
from se_lite.drawing import draw
from se_lite.drawing.notes import place_notes
from se_lite.drawing.positions import positions
from se_lite.drawing.sheet import BADGE


def unplaced(network, keep=()):
    buses = [bus if bus.id in keep else replace(bus, position=None) for bus in network.buses]
    return replace(network, buses=buses)


@pytest.mark.parametrize("name", [n for n in se.case_names() if n not in ("ieee30", "ieee118")])
def test_every_meter_has_a_place_of_its_own(name):
    case = se.load_case(name)
    drawing = draw(case.network, case.scan.meters)
    left, top, width, height = drawing.box
    assert [mark.name for mark in drawing.meters] == case.scan.names
    assert all(0 < m.x - left < width and 0 < m.y - top < height for m in drawing.meters)
    for a, b in combinations(drawing.meters, 2):
        apart = abs(a.x - b.x) / ((a.width + b.width) / 2), abs(a.y - b.y) / BADGE
        assert np.hypot(*apart) > 0.95, (a.name, b.name)


@pytest.mark.parametrize("name", ["four-bus", "ieee14"])
def test_a_flow_meter_sits_at_the_end_it_reads(name):
    case = se.load_case(name)
    drawing = draw(case.network, case.scan.meters)
    bars = {s.bus: np.reshape(s.points, (2, 2)).mean(0) for s in drawing.strokes if s.role == "bar"}
    for meter, mark in zip(case.scan.meters, drawing.meters, strict=True):
        if meter.to_bus is not None:
            near, far = (bars[case.network.index[bus]] for bus in (meter.bus, meter.to_bus))
            assert np.hypot(*(near - (mark.x, mark.y))) < np.hypot(*(far - (mark.x, mark.y)))


def test_the_automatic_layout_keeps_buses_apart_and_links_short():
    network = unplaced(se.load_case("ieee30").network)
    points = positions(network)
    lengths = np.hypot(*(points[network.ends[:, 0]] - points[network.ends[:, 1]]).T)
    assert pdist(points).min() > 0.3 * np.median(lengths)
    assert lengths.max() < 2 * np.median(lengths)


def test_buses_with_a_position_keep_it():
    network = se.load_case("ieee14").network
    points = positions(unplaced(network, keep=(1, 2, 14)))
    assert np.array_equal(points[[0, 1, 13]], positions(network)[[0, 1, 13]])


@pytest.mark.parametrize("seed", range(24))
def test_any_small_network_can_be_drawn(seed):
    random = np.random.default_rng(seed)
    n = 1 + seed % 8
    places = [tuple(random.integers(3, size=2).tolist()) if seed % 3 else None for _ in range(n)]
    pairs = [random.choice(n, 2, replace=False).tolist() for _ in range(n + 1)] if n > 1 else []
    switched = pairs[: seed % 2 * 3]
    network = se.Network(
        [se.Bus(i, position=place, g_shunt=float(i % 2)) for i, place in enumerate(places)],
        [se.Branch(*pair, r=1, in_service=k > 0) for k, pair in enumerate(pairs[len(switched) :])],
        switches=[se.Switch(*pair, name=f"S{k}") for k, pair in enumerate(switched)],
        model="circuit" if seed % 4 == 0 else "ac",
    )
    meters = [se.Meter("V", 0), se.Meter("I", 0), *(se.Meter("I", *pair, 1) for pair in pairs[:1])]
    drawing = draw(network, meters)
    assert len(drawing.meters) == len(meters) and len(drawing.switches) == len(switched)
    assert all(np.isfinite(stroke.points).all() for stroke in drawing.strokes)
    assert {s.link for s in drawing.strokes} - {None} == set(range(len(pairs)))


def test_a_huge_network_is_refused():
    with pytest.raises(se.InputError, match="Draw a part"):
        draw(se.Network([se.Bus(i) for i in range(701)]))


def test_notes_on_neighbouring_meters_keep_clear_of_each_other():
    case = se.load_case("ieee14")
    names = [kind + place for place in ("9", "13", "14", "9-14", "13-14") for kind in "PQ"]
    boxes = place_notes(draw(case.network, case.scan.meters), {name: name for name in names})
    assert list(boxes) == names
    for k, a in enumerate(boxes.values()):
        for b in list(boxes.values())[:k]:
            assert abs(a[0] - b[0]) >= (a[2] + b[2]) / 2 or abs(a[1] - b[1]) >= (a[3] + b[3]) / 2


def test_loads_with_no_generator_are_fed_from_the_reference():
    network = se.load_case("three-bus").network
    assert {s.bus for s in draw(network, ()).strokes if s.role == "symbol"} == {0, 1}
