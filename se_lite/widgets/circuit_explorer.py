"""The two-node circuit beside its cost surface, J(V1, V2) = Σ ((z − Hx)/σ)²."""

import traitlets

from se_lite.cases import load_case
from se_lite.drawing import draw
from se_lite.estimation import Estimate, estimate
from se_lite.measurements import Scan
from se_lite.widgets.base import Widget, plain

_METERS = ("V1", "V2", "I1", "I2", "I1-2")
_PLAIN = {"errors": {}, "sigma_factors": {}, "sigma_scale": 1}
_PRESETS = {
    "Healthy meters": _PLAIN,
    "Trust V1 more": _PLAIN | {"sigma_factors": {"V1": 0.1}, "selected": "V1"},
    "Spoil I2": _PLAIN | {"errors": {"I2": 10}, "selected": "I2"},
    "Shrink every σ": _PLAIN | {"sigma_scale": 0.25},
}


class CircuitExplorer(Widget):
    """Drag a guess over the cost surface of the two-node circuit, and reshape the surface.

    Attributes:
        guess: V1 and V2, in volts.
        errors: Gross errors by meter, in the circuit's own σ: ``{"I2": 10}``.
        sigma_factors: What each meter's σ is multiplied by: ``{"V1": 0.1}``.
        sigma_scale: What every σ is multiplied by.
        selected: The meter that the sliders act on.
    """

    script = "circuit_explorer.js"
    title = "The cost of a guess"

    guess = traitlets.List(traitlets.Float(), [11.3, 8.5], minlen=2, maxlen=2).tag(sync=True)
    errors = traitlets.Dict(traitlets.Float(), key_trait=traitlets.Enum(_METERS)).tag(sync=True)
    sigma_factors = traitlets.Dict(
        traitlets.Float(min=1e-3), key_trait=traitlets.Enum(_METERS)
    ).tag(sync=True)
    sigma_scale = traitlets.Float(1.0, min=1e-3).tag(sync=True)
    selected = traitlets.Enum(_METERS, "V1").tag(sync=True)
    _data = traitlets.Dict().tag(sync=True)

    def __init__(self) -> None:
        self._case = case = load_case("two-node")
        result = estimate(case.network, case.scan)
        data = {
            "names": case.scan.names,
            "H": result.analysis.H.toarray(),
            "readings": case.scan.values,
            "sigmas": case.scan.sigmas,
            "units": ["V" if meter.kind == "V" else "A" for meter in case.scan.meters],
            "truth": case.truth.vm,
            "alarm": result.threshold,
            "drawing": draw(case.network, case.scan.meters).data(),
            "choices": _PRESETS,
        }
        super().__init__(_data=plain(data))

    @property
    def scan(self) -> Scan:
        """The readings and σ as they now are."""
        scan = self._case.scan.with_errors(self.errors)
        sigmas = {name: scan.sigmas[name] * factor for name, factor in self.sigma_factors.items()}
        scan = scan.with_sigmas(sigmas)
        return scan.with_sigmas(self.sigma_scale * scan.sigmas)

    @property
    def result(self) -> Estimate:
        """The estimate from ``scan``: the bottom of the bowl."""
        return estimate(self._case.network, self.scan)
