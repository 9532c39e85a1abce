"""Givens rotations, one at a time, folding each meter's row into a triangle."""

from collections.abc import Iterable

import traitlets

from se_lite.cases import load_case
from se_lite.errors import InputError
from se_lite.estimation.wls import as_names, noise_of
from se_lite.measurements import Scan
from se_lite.models import build_model
from se_lite.network import Network
from se_lite.simulation import measure
from se_lite.widgets.base import Widget, plain

_MOST_STATES, _MOST_ROWS = 8, 30
_METERS = ["P1-2", "P1-3", "P2-3", "P2-4", "P3-4", "P2", "P4"]


class GivensStepper(Widget):
    """The first Gauss-Newton step of a small network, rotation by rotation.

    By default the network is the DC model of the four-bus case "four-bus-correntropy".

    Attributes:
        step: How many rotations have been made.
        rejected: The meters whose rows are skipped.
    """

    script = "givens_stepper.js"
    title = "Rotate the rows into a triangle"
    extra_css = ".se-widget .se-givens .se-table table :is(th, td) { padding: 2px 6px; }"
    data = traitlets.Dict().tag(sync=True)
    step = traitlets.Int(0, min=0).tag(sync=True)
    rejected = traitlets.List(traitlets.Unicode()).tag(sync=True)

    def __init__(
        self,
        network: Network | None = None,
        scan: Scan | None = None,
        *,
        rejected: str | Iterable[str] = (),
    ) -> None:
        if network is None and scan is None:
            network, scan = example()
        if network is None or scan is None:
            raise InputError("Give both a network and its scan, or neither.")
        model, rejected = build_model(network, scan), as_names(rejected)
        model.names.positions(rejected)
        noise, z = noise_of(model, scan), model.readings(scan)
        noise.require_independent("Givens rotations take the rows one at a time")
        x = model.start(z)
        if len(x) > _MOST_STATES or len(z) > _MOST_ROWS:
            raise InputError(
                f"The stepper has room for {_MOST_STATES} states and {_MOST_ROWS} meters, not "
                f"{len(x)} and {len(z)}. Choose a smaller network."
            )
        data = {
            "names": model.names,
            "states": model.state_names,
            "H": model.H(x).toarray(),
            "r": model.residuals(z, x),
            "weights": noise.weights + (noise.variance == 0) / noise.slack,
        }
        super().__init__(data=plain(data, 17), rejected=list(rejected))


def example() -> tuple[Network, Scan]:
    """Return a DC network with three states, and a scan of seven meters."""
    network = load_case("four-bus-correntropy").network.with_model("dc")
    scan = measure(network, _METERS, sigma=0.1).with_noise(1)
    return network, scan.with_values(scan.values.round(2))
