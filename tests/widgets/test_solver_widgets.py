"""The widgets of chapter 9, held to the solvers and to exact arithmetic.

The accuracy widget's verdicts count digits against sympy's solution in fractions, and claim:

"give no digits at all"      The normal equations raise an error that calls them singular.
"and give no warning"        They return an answer with under three digits, and warn of nothing.
"are down to k digits"       They keep k, at least three fewer than both other solvers do.
"All three solvers agree"    They keep three or more, and at most two fewer than the others.

The Givens stepper's verdicts claim:

"X fills row i"              Row i of the triangle was empty, and X has no weight left.
"X loses its entry to row i" That entry is zeroed. X keeps the share of its weight quoted, and it
                             "goes on" if it has another entry, or "only a residual is left".
"Every row is in"            The state and J are the least-squares ones of the meters in use.
"The meters ran out"         The network is not observable. The rows named are those of the states
                             whose column of H adds nothing to the columns before it.
"""

import warnings
from itertools import combinations, product

import numpy as np
import pytest
import sympy as sp
from support.claims import listed, sweep
from support.widgets import open_widget

import se_lite as se
from se_lite.solvers.givens import Triangle
from se_lite.widgets.givens_stepper import example
from se_lite.widgets.solver_accuracy import turned


def digits_kept(network, scan, solver):
    """Return the digits of the angles that a solver gets right, or None if it finds G singular."""
    model = se.build_model(network, scan)
    H, z, sigmas = (
        sp.Matrix(np.asarray(values)).applyfunc(sp.Rational)
        for values in (model.H(model.start()).toarray(), scan.values, scan.sigmas)
    )
    W = sp.diag(*(sigma**-2 for sigma in sigmas))
    exact = np.array((H.T * W * H).solve(H.T * W * z), dtype=float).ravel()
    try:
        with warnings.catch_warnings(action="error"):
            x = np.asarray(se.estimate(network, scan, solver=solver).x)
    except se.NotConvergedError as failure:
        assert "singular" in str(failure)
        return None
    error = max(abs(x - exact).max() / abs(exact).max(), 1e-16)
    return int(max(0, -np.log10(error)))


@pytest.mark.chromium
def test_every_verdict_on_accuracy_is_true(page):
    settings = [{"knob": knob, "decades": k / 4} for knob in ("weight", "line") for k in range(41)]
    for said in sweep(open_widget(page, se.widgets.SolverAccuracy()), settings):
        problem = turned(*said.setting.values())
        normal, *others = (digits_kept(*problem, s) for s in ("normal", "givens", "hachtel"))
        if normal is None:
            said.states("give no digits at all")
        elif normal < 3:
            said.states(f"keep {normal or 'no'} digit")
            said.states("and give no warning")
        elif normal < min(others) - 2:
            said.states("are down to # digits.", normal)
        else:
            said.states("All three solvers agree. Each keeps at least #", min(normal, *others))
            continue
        said.states("Givens and Hachtel keep at least #.", min(others))


def test_exercise_2(capsys):
    data = se.widgets.SolverAccuracy()._data
    by_weight, by_length = (
        (data[knob][4 * last]["condition"] / data[knob][4 * first]["condition"]) ** 2
        for knob, first, last in (("weight", 5, 6), ("line", 3, 5))
    )
    se.check("9.2", by_weight, by_length)
    assert capsys.readouterr().out.startswith("✓")


def rotations_of(H, names, states):
    """Yield what each rotation should say, from projections of the rows that came before."""
    for i, j in product(range(len(H)), range(len(states))):
        before, row = H[:i, : j + 1], H[i, : j + 1]
        # What is left of the entry, once the earlier rows have predicted it from those to its left.
        slopes = np.linalg.lstsq(H[:i, :j], H[:i, j], rcond=1e-10)[0]
        lead, d = row[j] - row[:j] @ slopes, np.square(before[:, j] - before[:, :j] @ slopes).sum()
        if rank(H[: i + 1, :j]) > rank(H[:i, :j]) or abs(lead) < 1e-8:
            continue  # the row has been used up, or has no entry here
        w = 1 / (1 + row[:j] @ np.linalg.pinv(H[:i, :j].T @ H[:i, :j], rcond=1e-12) @ row[:j])
        yield names[i], j, lead, float(d / (d + w * lead**2))


def rank(A):
    return np.linalg.matrix_rank(A, tol=1e-8) if A.size else 0


def check_the_rotations(steps, network, scan):
    """Check what is said at every step of one setting. The meters all have the same σ."""
    model, off = se.build_model(network, scan), steps[0].setting["off"]
    used, states = [name for name in scan.names if name not in off], model.state_names
    H = model.H(model.start()).toarray()[scan.names.positions(used)]
    expected = list(rotations_of(H, used, states))
    assert steps[0].numbers["rotations"] == len(expected), steps[0]
    for k, (name, j, lead, kept) in enumerate(expected[:-1]):
        if kept < 1e-12:
            steps[k + 1].states(f"{name} fills row {j + 1}.")
        else:
            left = "row goes on" if expected[k + 1][0] == name else "a residual is left"
            steps[k + 1].states(f"{name} loses its {states[j]} entry, #, to row {j + 1}.", lead)
            steps[k + 1].states(
                f"{left}, with {'over ' * (kept > 0.999)}# %", min(99.9, 100 * kept)
            )
    end = steps[len(expected)]
    if blind := [s for j, s in enumerate(states) if rank(H[:, : j + 1]) == rank(H[:, :j])]:
        assert not se.observability.analyse(network, scan.only(used)).observable
        end.states(f"for {listed(blind)} {'are' if len(blind) > 1 else 'is'} empty, so the network")
    else:
        result = se.estimate(network, scan, dormant=off)
        end.states("gives " + ", ".join(f"{state} = #" for state in states), *result.x)
        end.states("is J = #.", result.objective)


@pytest.mark.chromium
def test_every_verdict_on_a_rotation_is_true(page):
    network, scan = example()
    shown = open_widget(page, se.widgets.GivensStepper())
    subsets = [list(off) for size in range(8) for off in combinations(scan.names, size)]
    for end in sweep(shown, [{"off": off, "step": 99} for off in subsets]):
        steps = [end.setting | {"step": k} for k in range(end.numbers["rotations"] + 1)]
        check_the_rotations(sweep(shown, steps), network, scan)


@pytest.mark.chromium
def test_rounding_never_fills_an_empty_row(page):
    case, rng = se.load_case("four-bus"), np.random.default_rng(0)
    settings = [
        {"off": [name for name in case.scan.names if rng.random() < 0.55], "step": 999}
        for _ in range(300)
    ]
    for said in sweep(open_widget(page, se.widgets.GivensStepper(case)), settings):
        seen = se.observability.analyse(case.network, case.scan.without(said.setting["off"]))
        assert ("not observable" not in said.detail) == seen.observable, said


def test_each_solvers_error_follows_the_knob(page):
    shown = open_widget(page, se.widgets.SolverAccuracy())
    flow = se.estimate(*turned("weight", 6), solver="normal").fitted["P1-2"]
    assert shown.numbers()["flows"][0] == pytest.approx(flow, rel=1e-5)
    assert "down to" in shown.verdict
    assert min(shown.press("Ordinary meters")["kept"]) >= 13
    assert "agree" in shown.verdict
    normal, *others = shown.press("A sure thing")["kept"]
    assert normal == 0 and min(others) >= 13
    normal, *others = shown.press("A jumper")["kept"]
    assert normal <= 4 and min(others) >= 8


def test_the_rotations_end_on_pythons_triangle(page):
    network, scan = example()
    result, triangle, count = se.estimate(network, scan), Triangle(3), 0
    for row, z in zip(result.analysis.H.toarray(), scan.values, strict=True):
        count += len(list(triangle.rotations(dict(enumerate([*row, z])), 100.0)))
    shown = open_widget(page, se.widgets.GivensStepper())
    assert shown.press("Next")["d"] == pytest.approx([625, 0, 0])
    assert "P1-2 fills row 1" in shown.verdict
    end = shown.set(step=99)
    assert end["rotations"] == count
    assert end["d"] == pytest.approx(triangle.d)
    assert end["x"] == pytest.approx(np.asarray(result.x))
    assert end["J"] == pytest.approx(result.objective)


def test_a_row_switched_off_is_skipped(page):
    shown = open_widget(page, se.widgets.GivensStepper())
    whole = shown.set(step=99)["rotations"]
    shown.root.get_by_role("button", name="P4", exact=True).press("Enter")
    fewer, expected = shown.numbers(), se.estimate(*example(), dormant="P4")
    assert fewer["rotations"] < whole
    assert [*fewer["x"], fewer["J"]] == pytest.approx([*expected.x, expected.objective])
    assert shown.set(off=["P2-4", "P3-4", "P2", "P4"])["x"] is None
    assert "not observable" in shown.verdict


def test_the_stepper_takes_a_small_network_of_ones_own(page):
    ladder, large = se.load_case("ladder"), se.load_case("ieee14")
    end = open_widget(page, se.widgets.GivensStepper("ladder", step=99)).numbers()
    assert end["x"] == pytest.approx(np.asarray(se.estimate(ladder.network, ladder.scan).x))
    with pytest.raises(se.InputError, match="smaller network"):
        se.widgets.GivensStepper(large.network, large.scan)
    with pytest.raises(se.InputError, match="P9"):
        se.widgets.GivensStepper(off="P9")
