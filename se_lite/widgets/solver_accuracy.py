"""Turn one knob until the normal equations fail, and watch each solver's error.

The error is measured against the solution in exact fractions, from the same rounded inputs.
"""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
import traitlets

from se_lite._threads import one_thread
from se_lite.cases import load_case
from se_lite.errors import NotConvergedError
from se_lite.estimation import estimate
from se_lite.measurements import Scan
from se_lite.models import build_model
from se_lite.network import Network
from se_lite.widgets.base import Widget, plain

_SOLVERS = "normal", "givens", "hachtel"
_DECADES = np.arange(0, 10.1, 0.25)


class SolverAccuracy(Widget):
    """The three-bus network with one meter ever more trusted, or one line ever shorter.

    Attributes:
        knob: "weight" divides the σ of P3 by 10 ** decades; "line" so divides line 2-3's x.
        decades: How far the knob is turned, from 0 to 10 in quarters.
    """

    script = "solver_accuracy.js"
    title = "How many digits does each solver keep?"
    knob = traitlets.Enum(["weight", "line"], "weight").tag(sync=True)
    decades = traitlets.Float(6.0, min=0, max=10).tag(sync=True)
    _data = traitlets.Dict().tag(sync=True)

    @one_thread
    def __init__(self, *, knob: str = "weight", decades: float = 6.0) -> None:
        runs = {name: [_run(*turned(name, k)) for k in _DECADES] for name in ("weight", "line")}
        super().__init__(_data=plain({"decades": _DECADES, **runs}, 6), knob=knob, decades=decades)


def turned(knob: str, decades: float) -> tuple[Network, Scan]:
    """Return the network and its scan, with the knob turned."""
    case = load_case("three-bus")
    if knob == "weight":
        scan = case.scan.with_values({"P3": 0})
        return case.network, scan.with_sigmas({"P3": scan.sigmas["P3"] / 10**decades})
    *others, line = case.network.branches
    network = replace(case.network, branches=[*others, replace(line, x=line.x / 10**decades)])
    # The load at bus 2 splits between the direct line and the way round, by their reactances.
    round_about = 2 * others[0].x / sum(branch.x for branch in network.branches)
    shift = (round_about - case.exact.values["P1-3"]) * np.array([-1, 1, 1, -1, 0, 0])
    return network, case.scan.with_values(case.scan.values + shift)


def _run(network: Network, scan: Scan) -> dict[str, Any]:
    model = build_model(network, scan)
    H = model.H(model.start()).toarray()
    fractions = np.vectorize(Fraction, otypes=[object])
    sigmas = fractions(np.asarray(scan.sigmas))
    A, b = fractions(H) / sigmas[:, None], fractions(np.asarray(scan.values)) / sigmas
    ((p, q), (_, s)), (u, v) = A.T @ A, A.T @ b
    exact = np.array([s * u - q * v, p * v - q * u]) / (p * s - q * q)
    exact = exact.astype(float)
    errors, flows = [], []
    for solver in _SOLVERS:
        try:
            x = np.asarray(estimate(network, scan, solver=solver).x)
        except NotConvergedError:
            x = np.full(2, np.nan)
        errors.append(abs(x - exact).max() / abs(exact).max())
        flows.append(H[0] @ x)
    condition = np.linalg.cond(A.astype(float))
    return {"errors": errors, "flows": flows, "exact": H[0] @ exact, "condition": condition}
