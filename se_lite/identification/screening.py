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
from se_lite.observability.check import signed_rows

_MOST_WILD = 3
_STANDS_OUT = 100.0  # how many times smaller J must be once the wild readings are gone


def first_estimate(network: Network, scan: Scan, alpha: float) -> Estimate:
    """Estimate from the whole scan or, failing that, without its few wildest readings."""
    try:
        return estimate(network, scan, alpha=alpha)
    except NotConvergedError as error:
        failure = error
    model, wild = build_model(network, scan), list[str]()
    z = model.readings(scan)
    x = model.start(z)
    r = model.residuals(z, x)
    for _ in range(_MOST_WILD):
        noise = noise_of(model, scan, wild).reweighted(signed_rows(model).astype(float))
        rN = abs(ResidualAnalysis(model.H(x), noise, r).normalized[: len(scan)])
        wild.append(scan.names[int(np.argmax(rN))])
        try:
            result = estimate(network, scan, dormant=wild, alpha=alpha)
        except NotConvergedError:
            continue
        except NotObservableError:
            break
        if result.dof > 0 and result.objective * _STANDS_OUT < rN.max() ** 2:
            return result
    raise failure
