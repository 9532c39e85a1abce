"""The Gauss-Newton stepper, held to se_lite's own loop. Its verdicts claim:

"At the start", "After step k"  The state and J are those of step k, and the correction quoted is
                                the linearised problem's. If steps are "divided by n", this one is.
"Converged in k steps"          Python's loop stops there too, on the flat start's estimate, with no
                                alarm.
"in the wrong valley"           The loop stops with an alarm, on readings that the flat start fits.
"that no state explains"        The loop stops, and no start leads to a J under the threshold.
"Not converged"                 The loop has not stopped. The flat start needs the steps quoted.
"""

from functools import cache

import numpy as np
import pytest
from support.claims import sweep
from support.widgets import open_widget

import se_lite as se
from se_lite.widgets import GaussNewtonStepper

LINE = se.Network([se.Bus(1, v_set=1.0), se.Bus(2)], [se.Branch(1, 2, r=0, x=0.2)], reference=1)
SCAN = se.Scan(["V1", "V2", "P2", "Q2", "P1-2"], [1, 0.92, -0.9, -0.3, 0.92], 0.01)


class Problem:
    """One of the stepper's problems. Python has V1 as a state on two buses, held by its meter."""

    def __init__(self, buses, mistake):
        if buses == 2:
            self.network, self.perfect, self.shown = LINE, ["V1"], [0, 2]
            self.scan = SCAN.with_values({"P2": 0.9}) if mistake == "sign" else SCAN
        else:
            case = se.load_case("four-bus")
            self.network, self.perfect, self.shown = case.network, [], list(range(7))
            self.scan = case.scans["as-printed"] if mistake == "sign" else case.scan
        self.model = se.build_model(self.network, self.scan)
        self.flat = se.estimate(self.network, self.scan, perfect=self.perfect)
        self.names = self.model.state_names.at(self.shown)
        self.angles = np.array([name[0] == "θ" for name in self.names])

    def vector(self, shown):
        x = self.model.start()
        x[self.shown] = shown
        return x

    def linearised(self, shown):
        """Return J and the Gauss-Newton correction."""
        x, sigmas = self.vector(shown), np.asarray(self.scan.sigmas)
        r = (np.asarray(self.scan.values) - self.model.h(x)) / sigmas
        H = self.model.H(x).toarray()[:, self.shown] / sigmas[:, None]
        return r @ r, np.linalg.lstsq(H, r, rcond=None)[0]

    def path(self, start):
        try:
            run = se.estimate(
                self.network, self.scan, perfect=self.perfect, start=self.vector(start)
            )
        except se.NotConvergedError as failure:
            run = failure
        return np.array([point.x[self.shown] for point in run.history])


problem_of = cache(Problem)


@pytest.mark.parametrize(
    "setting", [{"voltage": 0}, {"angle_deg": 180}, {"mistake": "units"}, {"buses": 3}]
)
def test_a_setting_out_of_range_is_named(setting):
    with pytest.raises(se.InputError, match=next(iter(setting))):
        GaussNewtonStepper(**setting)


def test_the_contours_are_level_lines_of_the_cost():
    for key, mistake in ("signed", "none"), ("unsigned", "sign"):
        for angles, voltages in GaussNewtonStepper()._data["contours"][key]:
            states = np.column_stack([np.radians(angles), voltages])[::10]
            costs = [problem_of(2, mistake).linearised(x)[0] for x in states]
            assert costs == pytest.approx([np.median(costs)] * len(costs), rel=0.02, abs=15)


def check_the_step(said, problem):
    k, states = said.numbers["step"], np.array(said.numbers["states"])
    x, (J, dx) = states[k], problem.linearised(states[k])
    assert said.numbers["costs"][k] == pytest.approx(J)
    if J < 1e5:  # beyond that it is printed as a power of ten
        said.states("J = #.", J)
    if len(x) == 2:
        said.states("θ₂ = #°, V₂ = # pu", np.degrees(np.angle(np.exp(1j * x[0]))), x[1])
    else:
        said.states("from # to # pu", x[3:].min(), x[3:].max())
    if k == len(states) - 1:
        return
    assert said.headline == (f"After step {k}:" if k else "At the start:")
    if len(x) == 2:
        said.states("Δθ₂ = # rad and ΔV₂ = # pu", *dx)
    else:
        said.states(f"Δ{problem.names[abs(dx).argmax()]} = #", dx[abs(dx).argmax()])
    divisor = float(said.detail.partition("divided by ")[2].rstrip(".") or 1)
    spoilt = np.where(problem.angles & (said.setting["mistake"] == "degrees"), np.radians(dx), dx)
    assert states[k + 1] == pytest.approx(x + spoilt / divisor, rel=1e-6, abs=1e-9), said


def check_the_end(said, problem):
    """Return whether Python's whole walk is the same. From a wild start, rounding may part them."""
    states, mistake = np.array(said.numbers["states"]), said.setting["mistake"]
    (J, dx), flat = problem.linearised(states[-1]), problem.flat
    if said.headline.startswith("Not converged"):
        assert len(states) == 51 or "singular" in said.detail, said
        assert abs(problem.linearised(states[-2])[1]).max() > 1e-6, said
        assert ("57 times" in said.detail) == (mistake == "degrees")
        if mistake != "degrees":
            said.states("The flat start needs # steps", flat.iterations)
    elif "wrong valley" in said.headline:
        assert abs(dx).max() < 1e-4 and flat.threshold < J and not flat.bad_data, said
    elif mistake == "sign":
        said.states("Converged in # steps, on readings that no state explains", len(states) - 1)
        assert abs(dx).max() < 1e-4 and min(said.numbers["costs"]) > flat.threshold, said
    else:
        said.states("Converged in # step", len(states) - 1)
        said.states("under the threshold, #.", flat.threshold)
        assert pytest.approx(flat.objective, abs=1e-3) == J and said.tone == "good", said
        assert ("half a turn" in said.detail) == (states[-1, ~problem.angles] < 0).any()
    if mistake == "degrees":
        return True
    path = problem.path(states[0])
    assert np.allclose(path[:4], states[:4], atol=1e-5), said
    if (states[-1, ~problem.angles] < 0).any():  # Python goes on, from the same phasors
        path = path[: len(states)]
    return path.shape == states.shape and np.allclose(path, states, atol=1e-5)


@pytest.mark.parametrize("buses", [2, 4])
@pytest.mark.chromium
def test_every_verdict_is_true(page, buses):
    shown, rng = open_widget(page, GaussNewtonStepper(buses=buses)), np.random.default_rng(buses)
    starts = [(angle, 1, "none") for angle in range(-90, 46)]
    starts += [(0, voltage / 100, "none") for voltage in range(5, 141)]
    mistakes = rng.choice(["none", "sign", "degrees"], 300).tolist()
    starts += zip(rng.uniform(-90, 45, 300), rng.uniform(0.05, 1.4, 300), mistakes, strict=True)
    settings = [dict(zip(("angle_deg", "voltage", "mistake"), s, strict=True)) for s in starts]
    ends = sweep(shown, [setting | {"step": 50} for setting in settings])
    midway = [end.setting | {"step": int(rng.integers(end.numbers["step"] + 1))} for end in ends]
    every_step = [{"angle_deg": 0, "voltage": 1, "mistake": "sign", "step": k} for k in range(51)]
    for said in [*ends, *sweep(shown, midway[-300:] + every_step)]:
        check_the_step(said, problem_of(buses, said.setting["mistake"]))
    same = [check_the_end(said, problem_of(buses, said.setting["mistake"])) for said in ends]
    assert sum(same) > 0.98 * len(same)


@pytest.mark.parametrize("buses", [2, 4])
def test_each_preset_teaches_its_lesson(page, buses):
    shown = open_widget(page, GaussNewtonStepper(buses=buses))
    for preset, says in {
        "Flat start": {2: "Converged in 4 steps.", 4: "Converged in 5 steps."}[buses],
        "Far start": "under the threshold",
        "Low start": {2: "wrong valley", 4: "Converged in 9 steps."}[buses],
        "Lost sign": "no state explains",
        "Degrees for radians": "Not converged",
    }.items():
        shown.press(preset)
        found, problem = shown.set(step=50), problem_of(buses, shown.get("mistake"))
        states = found["states"]
        assert says in shown.verdict
        if shown.get("mistake") != "degrees":
            np.testing.assert_allclose(states, problem.path(states[0]), atol=1e-8)
        residuals = problem.scan.values - problem.model.h(problem.vector(states[-1]))
        assert found["residuals"] == pytest.approx(np.asarray(residuals)[len(problem.perfect) :])


def test_exercise_3_by_keyboard(page):
    shown = open_widget(page, GaussNewtonStepper(step=50))
    start = shown.root.get_by_role("slider", name="Start")
    for key in 5 * ["Shift+ArrowDown"] + 2 * ["ArrowDown"]:
        start.press(key)
    assert shown.get("voltage") == pytest.approx(0.46)
    assert shown.numbers()["states"][-1][1] == pytest.approx(0.915, abs=5e-4)
    start.press("ArrowDown")
    assert shown.numbers()["states"][-1][1] == pytest.approx(0.242, abs=5e-4)
    assert np.abs(shown.numbers()["residuals"]).argmax() == 0  # V2


def test_the_four_bus_start_moves_by_keyboard(page):
    shown = open_widget(page, GaussNewtonStepper(buses=4))
    shown.root.get_by_role("slider", name="Start: every V").press("ArrowLeft")
    assert shown.numbers()["states"][0] == [0, 0, 0, 0.99, 0.99, 0.99, 0.99]
