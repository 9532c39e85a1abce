"""Spoil one phase of a sensor, and follow the error into the meters and the verdict."""

from typing import Any

import numpy as np
import traitlets

from se_lite.cases import load_case
from se_lite.drawing import draw
from se_lite.errors import InputError, SeLiteError, listing
from se_lite.estimation import estimate
from se_lite.identification.report import TOO_CLOSE
from se_lite.sensors import Sensors, Signals
from se_lite.sensors.remedies import REMEDIES
from se_lite.thresholds import residual_threshold
from se_lite.widgets.base import Widget, plain

_MOST_METERS = 200


class SensorExplorer(Widget):
    """One faulty sensor, the meters that it feeds, and what each remedy makes of it.

    Args:
        case: The name of a built-in AC case, or the `Sensors` of any small network.
        sensor, phase, size: The opening fault. The phase is "A", "B", "C" or "all".
        simple: Offer only the largest-normalized-residual test.
        seed: The noise, which stays fixed while the fault changes.
    """

    script = "sensor_explorer.js"
    title = "Spoil a sensor"
    data = traitlets.Dict().tag(sync=True)
    sensor = traitlets.Unicode().tag(sync=True)
    phase = traitlets.Enum(["A", "B", "C", "all"], "C").tag(sync=True)
    size = traitlets.Float(15.0).tag(sync=True)
    noisy = traitlets.Bool(False).tag(sync=True)
    remedy = traitlets.Enum(list(REMEDIES)[1:], "meters").tag(sync=True)
    exact = traitlets.Dict().tag(sync=True)

    def __init__(
        self,
        case: str | Sensors = "two-bus",
        *,
        sensor: str | None = None,
        phase: str = "C",
        size: float = 15.0,
        simple: bool = False,
        seed: int = 3,
    ) -> None:
        if isinstance(case, str):
            case = Sensors(load_case(case).network, load_case(case).scan)
        if len(case.meters) > _MOST_METERS:
            raise InputError(f"{len(case.meters)} meters are too many to draw. Use a smaller plan.")
        self.sensors, self._noisy = case, case.exact.with_noise(seed)
        sensor = case.names[0 if sensor is None else case.names.position(sensor)]
        case.exact.with_errors({_channel(sensor, phase): size})  # refuses a bad phase or size
        data = plain(self._linearised() | {"simple": simple}, 8)
        super().__init__(data=data, sensor=sensor, phase=phase, size=size)
        self.observe(self._confirm, ["sensor", "phase", "size", "noisy", "remedy"])
        self._confirm()

    @property
    def signals(self) -> Signals:
        """The sensors' output, with the present fault and noise."""
        healthy = self._noisy if self.noisy else self.sensors.exact
        return healthy.with_errors({_channel(self.sensor, self.phase): self.size})

    def _confirm(self, _: object = None) -> None:
        """Run the remedy on the full AC model, for the front end to show beside its own."""
        try:
            blamed = REMEDIES[self.remedy](self.sensors, self.signals, None)[0]
            text = f"The full AC estimate blames {listing(blamed) or 'nothing'}."
        except SeLiteError as error:
            text = str(error)
        setting = [self.sensor, self.phase, self.size, self.noisy, self.remedy]
        self.exact = {"setting": setting, "text": text}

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
                "voltage": 100 * steps[[name[0] == "V" for name in names]],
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


def _channel(sensor: str, phase: str) -> str:
    return sensor if phase == "all" else f"{sensor}.{phase}"
