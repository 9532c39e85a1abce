"""The Gauss-Newton stepper's iterates, held to se_lite's."""

import numpy as np
import pytest
from support.widgets import open_widget

import se_lite as se
from se_lite.widgets import GaussNewtonStepper

LINE = se.Network([se.Bus(1, v_set=1.0), se.Bus(2)], [se.Branch(1, 2, r=0, x=0.2)], reference=1)
SCAN = se.Scan(["V1", "V2", "P2", "Q2", "P1-2"], [1, 0.92, -0.9, -0.3, 0.92], 0.01)


@pytest.mark.parametrize("setting", [{"voltage": 0}, {"angle_deg": 180}, {"mistake": "units"}])
def test_a_setting_out_of_range_is_named(setting):
    with pytest.raises(se.InputError, match=next(iter(setting))):
        GaussNewtonStepper(**setting)


def test_the_contours_are_level_lines_of_the_cost():
    model = se.build_model(LINE, SCAN)
    for key, scan in ("signed", SCAN), ("unsigned", SCAN.with_values({"P2": 0.9})):
        for angles, voltages in GaussNewtonStepper()._data[key]["contours"]:
            states = np.column_stack([np.radians(angles), np.ones(len(angles)), voltages])[::10]
            costs = [(((scan.values - model.h(x)) / 0.01) ** 2).sum() for x in states]
            assert costs == pytest.approx([np.median(costs)] * len(costs), rel=0.02, abs=15)


def test_every_step_is_pythons(page):
    shown = open_widget(page, GaussNewtonStepper())
    for preset, reading, says in [
        ("Flat start", -0.9, "Converged in 4 steps"),
        ("Far start", -0.9, "under the threshold"),
        ("Low start", -0.9, "wrong valley"),
        ("Lost sign", 0.9, "no state explains"),
    ]:
        shown.press(preset)
        found = shown.set(step=20)
        start = [np.radians(shown.get("angle_deg")), 1, shown.get("voltage")]
        result = se.estimate(LINE, SCAN.with_values({"P2": reading}), perfect="V1", start=start)
        states = [point.x[[0, 2]] for point in result.history]
        np.testing.assert_allclose(found["states"], states, atol=1e-9)
        np.testing.assert_allclose(found["costs"], [point.objective for point in result.history])
        np.testing.assert_allclose(found["residuals"], result.residuals[1:], atol=1e-9)
        assert says in shown.verdict


def test_degrees_for_radians_never_arrives(page):
    shown = open_widget(page, GaussNewtonStepper())
    found = shown.press("Degrees for radians")
    angle, _, voltage = se.estimate(LINE, SCAN, perfect="V1").history[1].x
    assert found["states"][1] == pytest.approx([np.radians(angle), voltage])
    assert not found["converged"] and found["costs"][-1] > 1000
    assert "Not converged" in shown.verdict


def test_exercise_3_by_keyboard(page):
    shown = open_widget(page, GaussNewtonStepper())
    start = shown.root.get_by_role("slider", name="Start")
    for key in 5 * ["Shift+ArrowDown"] + 2 * ["ArrowDown"]:
        start.press(key)
    assert shown.get("voltage") == pytest.approx(0.46)
    assert shown.numbers()["states"][-1][1] == pytest.approx(0.915, abs=5e-4)
    start.press("ArrowDown")
    assert shown.numbers()["states"][-1][1] == pytest.approx(0.242, abs=5e-4)


def test_no_start_on_the_map_breaks_it(page):
    shown = open_widget(page, GaussNewtonStepper(step=20))
    for angle in -90, 0, 45:
        for voltage in 0.05, 0.5, 1.4:
            assert np.isfinite(shown.set(angle_deg=angle, voltage=voltage)["costs"]).all()
            assert "onverged" in shown.verdict
