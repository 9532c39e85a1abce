"""The sensor widget's estimates and tests, held to se_lite's. Its verdicts claim:

"X took the blame, wrongly"      Python blames X, which the faulty sensor neither is nor feeds.
"No fault, and no alarm"         The error is zero, and Python blames nothing.
"Missed"                         There is a fault, and no score of Python's is above the threshold.
"X removed"                      Python removes just X, all fed by the sensor. If "the test is
                                 content", no normalized residual is left above the threshold.
                                 The others that the sensor feeds are named, or there are none.
"X is caught"                    Python blames the faulty sensor or phase alone, and has no tie.
"In place of X, Y would…"        Python reports that tie. Every tie of Python's is mentioned.
"X stood out, but…"              Python suspects X and keeps it, having no estimate without it.
"""

from itertools import product

import numpy as np
import pytest
from support.claims import listed, sweep
from support.widgets import open_widget

import se_lite as se

REMEDIES = ("meters", "full R", "sensors", "phases")


def in_python(sensors, signals, remedy):
    """Return who is blamed, the ties, those kept, the first scores, and the two estimates."""
    network = sensors.network
    scan = sensors.scan(signals, covariance="nameplate" if remedy == "meters" else "full")
    if remedy == "sensors":
        found = se.sensors.identify(sensors, scan)
        return found.blamed, found.ties, [], found.scores, found.initial, found.estimate
    if remedy == "phases":
        found = se.sensors.compare_phases(signals)
        after = se.estimate(network, sensors.scan(found.mended, covariance="full"))
        return found.blamed, (), [], found.scores, se.estimate(network, scan), after
    found = se.identify(network, scan, "lnr")
    kept = [note.split()[0] for note in found.notes if "was kept" in note]
    kept = [name for name in kept if name in scan.names]  # the widget suspects no status
    scores = found.initial.normalized_residuals[: len(scan)]
    return found.removed, found.ties, kept, scores, found.initial, found.estimate


def check(said, widget):
    for trait, value in said.setting.items():
        setattr(widget, trait, value)
    sensors, signals, numbers = widget.sensors, widget.signals, said.numbers
    blamed, ties, kept, scores, before, after = in_python(sensors, signals, widget.remedy)
    exact = sensors.scan(sensors.exact)
    errors = (sensors.scan(signals).values - exact.values) / exact.sigmas
    assert numbers["errors"] == pytest.approx(np.asarray(errors), abs=1e-6), said
    np.testing.assert_allclose(numbers["scores"], scores, atol=0.01, err_msg=repr(said))
    assert numbers["blamed"] == blamed, said
    for key, result in ("before", before), ("after", after):
        worst = abs(result.vm - sensors.state.vm).max(), abs(result.va - sensors.state.va).max()
        # Python's sensor test stops within 0.01σ of the error, which leaves this much.
        assert [numbers[key][0], np.radians(numbers[key][1])] == pytest.approx(worst, abs=1e-4), (
            said
        )

    [(channel, size)] = widget.errors.items()
    sensor = channel.partition(".")[0]
    fed = list(sensors.feeds(sensor)) if size else []
    phases = [channel] if "." in channel else [f"{sensor}.{phase}" for phase in "ABC"]
    innocent = [name for name in blamed if not size or name not in (*fed, sensor, *phases)]
    on_meters = widget.remedy in ("meters", "full R")
    threshold = se.residual_threshold(len(scores))
    content = not on_meters or abs(after.normalized_residuals).max() <= threshold
    if innocent:
        said.states(f"{listed(innocent)} took the blame, wrongly.")
        said.states(f"The fault is in {sensor}." if size else "No sensor is faulty.")
        if rightly := [name for name in blamed if name not in innocent]:
            said.states(f"{listed(rightly)} went too.")
    elif not blamed and not content:
        said.states("An alarm, but nothing is put right.")
    elif not blamed:
        assert abs(scores).max() <= threshold
        missed = f"Missed. {sensor} feeds {listed(fed) or 'no meter'},"
        said.states(missed if size else "No fault, and no alarm.")
    elif not on_meters:
        said.states(f"{listed(blamed)} is {'blamed, but only just' if ties else 'caught'}.")
    elif left := [name for name in fed if name not in blamed]:
        said.states(f"{listed(blamed)} removed{', and the test is content' * bool(content)}.")
        said.states(f"But {sensor} also feeds {listed(left)}, still in use.")
    else:
        said.states(f"{listed(blamed)} removed. {sensor} feeds nothing else.")
    assert said.detail.count("In place of") == len(ties), said
    for (chosen, *rivals), (first, *others) in zip(ties, numbers["ties"], strict=True):
        assert (first, set(others)) == (chosen, set(rivals)), said
        said.states(f"In place of {chosen}, {listed(others, 'or')} would explain")
    assert ("stood out" in said.detail) == bool(kept), said
    if kept:
        said.states(f"{listed(kept)} stood out")


def random_settings(sensors, count, seed):
    """Voltage transformers are drawn more often, since they feed the most meters."""
    rng = np.random.default_rng(seed)
    odds = np.array([3.0 if name.startswith("VT") else 1.0 for name in sensors.names])
    channels = rng.choice(sensors.names, count, p=odds / odds.sum())
    return [
        {
            "errors": {name + rng.choice([".A", ".B", ".C", "", ""]): int(rng.integers(-40, 41))},
            "noisy": bool(rng.integers(2)),
            "remedy": REMEDIES[k % 4],
        }
        for k, name in enumerate(channels.tolist())
    ]


@pytest.mark.chromium
def test_every_verdict_is_true_on_two_buses(page):
    widget = se.widgets.SensorExplorer()
    slider = [
        {"errors": {channel: size}, "noisy": False, "remedy": remedy}
        for channel, remedy in (("VT1.C", "meters"), ("VT2", "sensors"))
        for size in range(-40, 41)
    ]
    for said in sweep(open_widget(page, widget), slider + random_settings(widget.sensors, 300, 0)):
        check(said, widget)


@pytest.mark.chromium
def test_every_verdict_is_true_on_fourteen_buses(page):
    widget = se.widgets.SensorExplorer("ieee14")
    no_current = [
        {"errors": {name: -30}, "noisy": True, "remedy": remedy}
        for name, remedy in product(("CT7", "phi7"), REMEDIES)
    ]
    settings = no_current + random_settings(widget.sensors, 100, 1)
    for said in sweep(open_widget(page, widget), settings):
        check(said, widget)


def test_it_takes_ammeters_shared_sensors_and_a_switch(page):
    buses = [se.Bus(1, v_set=1.0), se.Bus(2, zero_injection=True), se.Bus(3, p_load=1, q_load=0.4)]
    line, breaker = se.Branch(1, 2, r=0.02, x=0.1), se.Switch(2, 3, name="S")
    network = se.Network(buses, [line], switches=[breaker], reference=1)
    meters = ["V1", "P1", "Q1", "P1-2", "Q1-2", "V2", "I2-1", "I2-3", "V3", "P3", "Q3"]
    sensors = se.sensors.Sensors(network, meters, shared={"CT1": "CT1-2", "phi1": "phi1-2"})
    widget = se.widgets.SensorExplorer(sensors)
    settings = random_settings(sensors, 40, 2)
    for said in sweep(open_widget(page, widget), settings):
        check(said, widget)


def test_the_lessons_and_exercise_3(page):
    shown = open_widget(page, se.widgets.SensorExplorer())
    assert "V1 removed, and the test is content" in shown.verdict
    assert [shown.set(errors={"VT1.C": size})["blamed"] for size in (12, 13)] == [[], ["V1"]]
    assert shown.set(errors={"VT1.C": 23})["blamed"] == ["V1", "P2"]
    assert "In place of P2, Q2 would" in shown.verdict
    assert "V2 stood out" in shown.verdict
    assert shown.set(errors={"VT1.C": 15}, remedy="sensors")["ties"] == [["VT1", "VT2"]]
    assert shown.press("Phases")["blamed"] == ["VT1.C"]
    shown.press("All three phases")
    shown.press("Phases")
    assert "Missed" in shown.verdict


def test_a_fault_that_the_page_cannot_show_is_refused():
    with pytest.raises(se.InputError, match="A, B or C"):
        se.widgets.SensorExplorer(errors={"VT1.D": 15})
    with pytest.raises(se.InputError, match="one sensor or phase"):
        se.widgets.SensorExplorer().errors = {"VT1": 5, "VT2": 5}


def test_the_controls_write_the_fault_as_python_does(page):
    shown = open_widget(page, se.widgets.SensorExplorer())
    shown.root.get_by_label("Sensor", exact=True).select_option("CT2")
    shown.press("all")
    shown.root.get_by_role("slider").press("ArrowRight")
    assert shown.get("errors") == {"CT2": 16}
