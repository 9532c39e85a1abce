"""Where the reweighted estimators begin."""

from contextlib import suppress

from se_lite.errors import NotConvergedError
from se_lite.estimation import Estimate, estimate
from se_lite.labelled import Names
from se_lite.measurements import Scan
from se_lite.network import Network
from se_lite.robust.absolute import least_absolute_value


def starting_estimate(
    network: Network, scan: Scan, dormant: Names, alpha: float, solver: str
) -> Estimate:
    """Return least squares or, if a wild reading has ruined that, least absolute value."""
    try:
        squares = estimate(network, scan, dormant=dormant, alpha=alpha, solver=solver)
    except NotConvergedError:
        return least_absolute_value(network, scan, dormant=dormant, alpha=alpha)
    if not (squares.model.linear or squares.plausible):
        with suppress(NotConvergedError):
            return least_absolute_value(network, scan, dormant=dormant, alpha=alpha)
    return squares
