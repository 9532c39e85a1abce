"""Scientia et Technica 22 (2003): the χ² table and the four-bus example."""

from collections.abc import Iterator

import numpy as np

from se_lite.cases import load_case
from se_lite.course.published.figure import Figure, load
from se_lite.estimation import estimate
from se_lite.models import build_model
from se_lite.thresholds import chi_square_threshold


def figures() -> Iterator[Figure]:
    """Yield the article's figures."""
    yield from _chi_square_table()
    article, case = load("four_bus_wls"), load_case("four-bus")
    printed, start = article["printed"], np.array(article["inputs"]["start"])
    unsigned, result = case.scans["as-printed"], estimate(case.network, case.scan)
    model, z = build_model(case.network, unsigned), np.asarray(unsigned.values)
    yield Figure(
        "Table 7, first mismatches",
        printed["table7"],
        z - model.h(start),
        6e-5,
        remark="With line 3-4's resistance as 0.01272, and the labels 23 and 32 read as 13 and 31.",
    )
    yield Figure(
        "Table 8, Jacobian",
        printed["table8"],
        model.H(start).toarray(),
        1e-4,
        correction="No row of the printed matrix is the derivative of its meter's reading.",
    )
    yield Figure("Threshold for J", printed["chi2"], result.threshold, 0.005)
    signs = (
        "The flows are printed without their signs. With them, and iterated to convergence, the "
        "example has no bad data."
    )
    worst = unsigned.names.position("P3-4")
    yield Figure("J", printed["J"], result.objective, 0.5, correction=signs)
    yield Figure(
        "Table 10, rᴺ of P3-4",
        printed["table10_std"][worst],
        result.normalized_residuals[worst],
        1e-4,
        correction=signs,
    )

    H, R = np.array(printed["table8"]), np.diag(np.asarray(unsigned.sigmas) ** 2)
    W = np.linalg.inv(R)
    G = H.T @ W @ H
    step = np.linalg.solve(G, H.T @ W @ (z - model.h(start)))
    step[:3] *= np.pi / 180
    r = z - model.h(start + step)
    replay = (
        "One step with the printed Jacobian and the unsigned readings, with the change of angles "
        "multiplied by π/180."
    )
    yield Figure("J, replayed", printed["J"], r @ W @ r, 0.5, remark=replay)
    yield Figure(
        "Table 10, |rᴺ|, replayed",
        np.abs(printed["table10_std"]),
        abs(r) / np.sqrt(np.diag(R - H @ np.linalg.solve(G, H.T))),
        1e-4,
        remark=replay,
    )
    yield Figure(
        "The DC circuit", "no values", None, missing="the circuit's figure, which our copy lacks."
    )


def _chi_square_table() -> Iterator[Figure]:
    table = load("chi_square")
    printed = np.array(table["printed"])
    ours = np.array([[chi_square_threshold(k, a) for a in table["alpha"]] for k in range(1, 21)])
    twice = (np.round(1000 * ours) + 5) // 10 / 100
    carried = abs(twice - ours) > 0.005
    yield Figure("Table 1, χ² thresholds", printed[~carried], ours[~carried], 0.005)
    yield Figure(
        "Table 1, the rest",
        printed[carried],
        ours[carried],
        0.005,
        correction="Each is 0.01 too high, as if rounded to three decimals and then to two.",
    )
