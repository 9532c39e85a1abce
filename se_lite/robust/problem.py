"""What every robust estimator checks, and builds, before it starts."""

from collections.abc import Iterable

from se_lite.estimation.wls import as_names, noise_of
from se_lite.labelled import Names
from se_lite.measurements import Scan
from se_lite.models import Model, build_model
from se_lite.network import Network
from se_lite.observability.check import require_observable
from se_lite.solvers.base import Noise
from se_lite.thresholds import require_probability

ONE_AT_A_TIME = "A robust estimator judges each reading on its own"


def pose(
    network: Network, scan: Scan, dormant: str | Iterable[str], alpha: float
) -> tuple[Model, Noise, Names]:
    """Return the model, the noise and the dormant meters of a problem that can be solved."""
    require_probability(alpha)
    model, dormant = build_model(network, scan), as_names(dormant)
    noise = noise_of(model, scan, dormant)
    noise.require_independent(ONE_AT_A_TIME)
    require_observable(model, noise.active)
    return model, noise, dormant
