"""The sensor widget's linearisation, held to the full AC estimates."""

import numpy as np
import pytest
from support.widgets import open_widget

import se_lite as se
from se_lite.study.remedies import REMEDIES


def scores(sensors, signals, remedy):
    scan = sensors.scan(signals, covariance="nameplate" if remedy == "meters" else "full")
    if remedy == "sensors":
        return se.sensors.identify(sensors, scan).scores
    if remedy == "phases":
        return se.sensors.compare_phases(signals).scores
    return se.estimate(sensors.network, scan).normalized_residuals


@pytest.mark.parametrize(("case", "sensor"), [("two-bus", "VT1"), ("ieee14", "VT4")])
def test_every_remedy_agrees_with_python(page, case, sensor):
    widget = se.widgets.SensorExplorer(case, errors={f"{sensor}.C": 20})
    shown, sensors = open_widget(page, widget), widget.sensors
    for remedy in "meters", "full R", "sensors", "phases":
        widget.noisy = True
        numbers = shown.set(remedy=remedy, noisy=True)
        exact = sensors.scan(sensors.exact)
        errors = (sensors.scan(widget.signals).values - exact.values) / exact.sigmas
        assert np.allclose(numbers["errors"], errors, atol=0.05)
        expected = np.asarray(scores(sensors, widget.signals, remedy))
        loud = abs(expected) > 2
        assert np.allclose(np.array(numbers["scores"])[loud], expected[loud], rtol=0.05)
        blamed, result = REMEDIES[remedy](sensors, widget.signals, None)
        if (
            remedy != "full R"
        ):  # where meters tie, and the linearisation may break the tie otherwise
            assert numbers["blamed"] == blamed
            worst = abs(result.vm - sensors.state.vm).max()
            assert numbers["after"][0] == pytest.approx(worst, rel=0.1, abs=1e-4)


def test_the_verdicts(page):
    shown = open_widget(page, se.widgets.SensorExplorer())
    assert "V1 removed" in shown.verdict
    assert "full AC estimate blames V1" in shown.root.inner_text()
    assert shown.press("Sensors")["rivals"] == ["VT2"]
    assert "full AC" not in shown.root.inner_text()
    assert shown.press("Phases")["blamed"] == ["VT1.C"]
    shown.press("All three phases")
    shown.press("Phases")
    assert "Missed" in shown.verdict


def test_python_confirms_each_change():
    widget = se.widgets.SensorExplorer()
    widget.remedy = "phases"
    assert widget._exact["text"] == "The full AC estimate blames VT1.C."
    with pytest.raises(se.InputError, match="A, B or C"):
        se.widgets.SensorExplorer(errors={"VT1.D": 15})
    with pytest.raises(se.InputError, match="one sensor or phase"):
        widget.errors = {"VT1": 5, "VT2": 5}


def test_the_controls_write_the_fault_as_python_does(page):
    shown = open_widget(page, se.widgets.SensorExplorer())
    shown.root.get_by_label("Sensor", exact=True).select_option("CT2")
    shown.press("all")
    shown.root.get_by_role("slider").press("ArrowRight")
    assert shown.get("errors") == {"CT2": 16}
    assert shown.set(errors={"VT1.C": 23})["blamed"] == ["V1", "V2"]
    assert "V2 took the blame, wrongly. The fault is in VT1, and V1 went too" in shown.verdict
