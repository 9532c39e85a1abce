"""The χ² explorer: a histogram of J from simulated scans, against the curve it should follow.

Divide each row of H by its meter's σ to get A, and each error by the same σ to get u. Then

    x̂ − x = (AᵀA)⁻¹ Aᵀu        J = |u|² − (Aᵀu)ᵀ (x̂ − x)

The front end draws u and does that sum. Python gives it A, the χ² densities and the thresholds.
"""

from itertools import cycle, islice

import traitlets
from scipy.special import gammaln

from se_lite.cases import load_case
from se_lite.errors import InputError, listing
from se_lite.models import build_model
from se_lite.thresholds import ALPHA, chi_square_threshold
from se_lite.widgets.base import Widget, plain

_ALPHAS = (0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.2)
_MOST_METERS = 40
_MOST_SCANS = 2000


class ChiSquareExplorer(Widget):
    """Simulate scans of the two-node circuit, and count the χ² test's false alarms and misses.

    Each argument is also an attribute that follows the controls, and can be set.

    Args:
        meters: How many meters, from 2 to 40. Beyond the circuit's five, they repeat.
        scans: How many scans to draw, up to 2,000.
        alpha: The probability of a false alarm: 0.001, 0.005, 0.01, 0.025, 0.05, 0.1 or 0.2.
        error: A gross error on V1, from 0 to 10σ. It gives each scan a faulty twin.
        sigma_scale: The σ that the estimator is told, over the true σ; from 0.25 to 4.
    """

    script = "chi_square_explorer.js"
    title = "How large should J be?"

    meters = traitlets.Int(5, min=2, max=_MOST_METERS).tag(sync=True)
    scans = traitlets.Int(200, min=1, max=_MOST_SCANS).tag(sync=True)
    alpha = traitlets.Enum(_ALPHAS, ALPHA).tag(sync=True)
    error = traitlets.Float(0.0, min=0.0, max=10.0).tag(sync=True)
    sigma_scale = traitlets.Float(1.0, min=0.25, max=4.0).tag(sync=True)
    _data = traitlets.Dict().tag(sync=True)

    def __init__(
        self,
        *,
        meters: int = 5,
        scans: int = 200,
        alpha: float = ALPHA,
        error: float = 0.0,
        sigma_scale: float = 1.0,
    ) -> None:
        if alpha not in _ALPHAS:
            raise InputError(f"The explorer's alpha is {listing(_ALPHAS, last='or')}.")
        super().__init__(_data=_circuit())
        try:
            self.meters, self.scans, self.alpha = meters, scans, alpha
            self.error, self.sigma_scale = error, sigma_scale
        except traitlets.TraitError as problem:
            self.close()
            raise InputError(str(problem)) from None


def _circuit() -> dict[str, object]:
    """Return the scaled rows of H, and what the front end needs of χ², by degrees of freedom."""
    case = load_case("two-node")
    model = build_model(case.network, case.exact)
    x = model.vector(case.truth)
    A = model.H(x).toarray() / case.exact.sigmas[:][:, None]
    dofs = range(1, _MOST_METERS - len(x) + 1)
    return {
        "rows": plain(list(islice(cycle(A), _MOST_METERS))),
        "truth": plain(x),
        "faulty": case.exact.names[0],
        "mostScans": _MOST_SCANS,
        "alphas": list(_ALPHAS),
        "thresholds": plain([[chi_square_threshold(k, a) for a in _ALPHAS] for k in dofs]),
        "logGammas": plain([gammaln(k / 2) for k in range(1, _MOST_METERS + 1)]),
    }
