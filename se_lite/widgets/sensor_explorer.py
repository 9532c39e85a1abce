"""Spoil one phase of a sensor, and follow the error into the meters and the verdict."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import traitlets

from se_lite._threads import one_thread
from se_lite.cases import Case, load_case
from se_lite.drawing import draw
from se_lite.errors import InputError, SeLiteError, listing
from se_lite.estimation import estimate
from se_lite.identification.report import TOO_CLOSE
from se_lite.sensors import Sensors, Signals
from se_lite.study.remedies import REMEDIES
from se_lite.thresholds import residual_threshold
from se_lite.widgets.base import Widget, plain

_MOST_METERS = 200
_REACH = 40  # σ
_SEED = 3


class SensorExplorer(Widget):
    """One faulty sensor, the meters that it feeds, and what each remedy makes of it.

    Args:
        case: An AC case, its name, or the `Sensors` of any small network.
        errors: The one fault, in the sensor's σ, up to 40: ``{"VT1.C": 15}`` for a phase, or
            ``{"VT1": 6}`` for all three.
        simple: Offer only the largest-residual test.

    Attributes:
        errors: The fault on show.
        noisy: Whether the sensors have noise, which stays fixed while the fault changes.
        remedy: The test on show: "meters", "full R", "sensors" or "phases".
        sensors: The network's `Sensors`.
    """

    script = "sensor_explorer.js"
    title = "Spoil a sensor"
    errors = traitlets.Dict(traitlets.Float()).tag(sync=True)
    noisy = traitlets.Bool(False).tag(sync=True)
    remedy = traitlets.Enum(list(REMEDIES)[1:], "meters").tag(sync=True)
    _data = traitlets.Dict().tag(sync=True)
    _exact = traitlets.Dict().tag(sync=True)

    @one_thread
    def __init__(
        self,
        case: str | Case | Sensors = "two-bus",
        *,
        errors: Mapping[str, float] | None = None,
        simple: bool = False,
    ) -> None:
        case = load_case(case) if isinstance(case, str) else case
        case = Sensors(case.network, case.scan) if isinstance(case, Case) else case
        if not isinstance(case, Sensors):
            raise InputError("Open the widget on a case, or on se.sensors.Sensors(network).")
        if len(case.meters) > _MOST_METERS:
            raise InputError(f"{len(case.meters)} meters are too many to draw. Use a smaller plan.")
        self.sensors, self._noisy = case, case.exact.with_noise(_SEED)
        fault = self._fault({f"{case.names[0]}.C": 15} if errors is None else errors)
        data = plain(self._linearised() | {"simple": simple, "reach": _REACH}, 8)
        super().__init__(_data=data, errors=fault)
        self.observe(self._confirm, ["errors", "noisy", "remedy"])
        self._confirm()

    @property
    def signals(self) -> Signals:
        """The sensors' output, with the present fault and noise."""
        return (self._noisy if self.noisy else self.sensors.exact).with_errors(self.errors)

    def _fault(self, errors: Mapping[str, float]) -> dict[str, float]:
        """Return the fault, under the name that the front end knows."""
        self.sensors.exact.with_errors(errors)  # refuses unknown names and sizes
        if len(errors) != 1 or max(map(abs, errors.values())) > _REACH:
            raise InputError(f"errors must give one sensor or phase an error of up to {_REACH}σ.")
        [(channel, size)], names = errors.items(), self.sensors.names
        sensor, dot, phase = channel.partition(".")
        return {names[names.position(sensor)] + dot + phase.upper(): float(size)}

    @traitlets.validate("errors")
    def _known(self, proposal: Any) -> dict[str, float]:
        return self._fault(proposal.value)

    @one_thread
    def _confirm(self, _: object = None) -> None:
        """Run the remedy on the full AC model, for the front end to show beside its own."""
        try:
            blamed = REMEDIES[self.remedy](self.sensors, self.signals, None)[0]
            text = f"The full AC estimate blames {listing(blamed) or 'nothing'}."
        except SeLiteError as error:
            text = str(error)
        self._exact = {"setting": [self.errors, self.noisy, self.remedy], "text": text}

    def _linearised(self) -> dict[str, Any]:
        """Return the matrices at the true state, with errors in sigmas throughout."""
        sensors, exact = self.sensors, self.sensors.exact
        nameplate, spread = sensors.scan(exact), np.asarray(exact.sigmas)
        m, sigmas = len(nameplate), np.asarray(nameplate.sigmas)
        A = sensors.signatures(exact.values[:, 0]).toarray() * spread / sigmas[:, None]
        estimators = {}
        for covariance in "nameplate", "full":
            result = estimate(sensors.network, sensors.scan(exact, covariance=covariance))
            E = np.eye(len(result.model.names), m) * sigmas
            names = result.model.state_names
            steps = result.analysis.factor.step(E)
            estimators[covariance] = {
                "M": E.T @ result.analysis.factor.multipliers(E),
                "voltage": steps[[name[0] == "V" for name in names]],
                "angle": np.degrees(steps[[name[0] == "θ" for name in names]]),
            }
        return {
            "drawing": draw(sensors.network, nameplate.meters).data(),
            "meters": sensors.meters,
            "sensors": sensors.names,
            "feeds": [sensors.feeds(name) for name in sensors.names],
            "signatures": [[[i, a[i]] for i in np.flatnonzero(a)] for a in A.T],
            "noise": (self._noisy.values - exact.values) / spread[:, None],
            "estimators": estimators,
            "thresholds": {
                "meters": residual_threshold(m),
                "full R": residual_threshold(m),
                "sensors": residual_threshold(len(spread)),
                "phases": residual_threshold(3 * len(spread)),
            },
            "tooClose": TOO_CLOSE,
        }
