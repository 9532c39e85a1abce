"""A first estimate, even when a wild reading keeps Gauss-Newton from converging.

The problem linearised at the flat start can always be solved, and a reading hundreds of times
too large stands out in it just the same.
"""

import numpy as np

from se_lite.errors import NotConvergedError, NotObservableError
from se_lite.estimation.residuals import ResidualAnalysis
from se_lite.estimation.result import Estimate
from se_lite.estimation.wls import estimate, noise_of
from se_lite.measurements import Scan
from se_lite.models import build_model
from se_lite.network import Network
from se_lite.observability.analysis import signed_rows

_MOST_WILD = 30  # and no more than a quarter of the redundancy: past that, the fault is elsewhere
_ALWAYS_TRIED = 3
_STANDS_OUT = 100.0  # how many times smaller J must be once the wild readings are gone


def first_estimate(network: Network, scan: Scan, alpha: float) -> Estimate:
    """Estimate from the whole scan or, failing that, without its wildest readings."""
    try:
        return estimate(network, scan, alpha=alpha)
    except NotConvergedError as error:
        failure = error
    model, wild = build_model(network, scan), list[str]()
    z = model.readings(scan)
    x = model.start(z)
    r = model.residuals(z, x)
    signed, loudest, tried, near = signed_rows(model).astype(float), 0.0, np.inf, None
    most = min(_MOST_WILD, max(_ALWAYS_TRIED, (len(z) - len(x)) // 4))
    while True:
        noise = noise_of(model, scan, wild).reweighted(signed)
        rN = abs(ResidualAnalysis(model.H(x), noise, r).normalized[: len(scan)])
        # Failing is slow, so try again only when the loudest reading left is much quieter.
        if wild and (len(wild) <= _ALWAYS_TRIED or len(wild) == most or rN.max() < tried / 2):
            try:
                near, tried = None, rN.max()
                near = estimate(network, scan, dormant=wild, alpha=alpha)
            except NotConvergedError:
                pass
            except NotObservableError:
                break
        if near is not None:
            if near.dof > 0 and near.objective * _STANDS_OUT < loudest**2:
                return near
            rN, tried = abs(near.analysis.normalized[: len(scan)]), np.inf
        if len(wild) == most or not rN.any():
            break
        loudest = max(loudest, rN.max())
        wild.append(scan.names[int(np.argmax(rN))])
    raise failure
