"""Where the reweighted estimators begin."""

from se_lite.errors import NotConvergedError
from se_lite.estimation import Estimate, estimate
from se_lite.labelled import Names
from se_lite.measurements import Scan
from se_lite.network import Network
from se_lite.robust.absolute import least_absolute_value


def starting_estimate(
    network: Network, scan: Scan, dormant: Names, alpha: float, solver: str
) -> Estimate:
    """Return least squares or, if a wild reading stops it converging, least absolute value."""
    try:
        return estimate(network, scan, dormant=dormant, alpha=alpha, solver=solver)
    except NotConvergedError:
        return least_absolute_value(network, scan, dormant=dormant, alpha=alpha)
