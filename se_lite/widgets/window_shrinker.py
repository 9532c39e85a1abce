"""The correntropy estimator, replayed stage by stage as its window shrinks."""

from typing import Any

import numpy as np
import traitlets

from se_lite._threads import one_thread
from se_lite.cases import load_case
from se_lite.estimation import estimate
from se_lite.measurements import Scan
from se_lite.robust import CorrentropyEstimate, correntropy, voltage_error
from se_lite.widgets.base import Widget, plain

FIRST, LAST = 1.0, 0.02
_SHRINKS = 2.0, 5.0, 50.0, None
# Errors in σ, on top of the paper's scan, in which P4 reads 21σ low once every σ is 0.01.
_FAULTS: dict[str, tuple[dict[str, float], list[str]]] = {
    "paper": ({}, ["P4"]),
    "two": ({"P2-4": 60}, ["P2-4", "P4"]),
    "leverage": ({"P4": 21, "P1-3": 30}, ["P1-3"]),
}
_POINTS = 161


class WindowShrinker(Widget):
    """The four-bus case of Freitas and others, with every σ equal as in their objective.

    Attributes:
        fault: "paper" (P4 is bad), "two" (P2-4 is too) or "leverage" (P1-3 alone is).
        shrink: What the common window is divided by at each stage, on its way from 1 to 0.02 per
            unit; None gives each meter its own, √Ω · max|rᴺ|. Python may set 1.2 to 1000.
        step: The stage on show.
    """

    script = "window_shrinker.js"
    title = "Shrink the window"
    fault = traitlets.Enum(list(_FAULTS), "two").tag(sync=True)
    shrink = traitlets.Float(2.0, allow_none=True, min=1.2, max=1000).tag(sync=True)
    step = traitlets.Int(0, min=0).tag(sync=True)
    _data = traitlets.Dict().tag(sync=True)
    _runs = traitlets.Dict().tag(sync=True)

    def __init__(self, *, fault: str = "two", shrink: float | None = 2.0, step: int = 0) -> None:
        self._case = load_case("four-bus-correntropy")
        self._ready = {_key(f, s): self._replay(f, s) for f in _FAULTS for s in _SHRINKS}
        data = plain({"names": self._case.scan.names})
        super().__init__(_data=data, _runs=self._ready, fault=fault, shrink=shrink, step=step)

    @property
    def result(self) -> CorrentropyEstimate:
        """The estimate at the end of the run on show."""
        return self._estimate(self.fault, self.shrink)

    @traitlets.observe("fault", "shrink")
    @one_thread
    def _run_on_demand(self, _: Any) -> None:
        if (key := _key(self.fault, self.shrink)) not in self._runs:
            self._runs = {**self._ready, key: self._replay(self.fault, self.shrink)}

    def _scan(self, fault: str) -> Scan:
        return self._case.scan.with_sigmas(0.01).with_errors(_FAULTS[fault][0])

    def _estimate(self, fault: str, shrink: float | None) -> CorrentropyEstimate:
        return correntropy(self._case.network, self._scan(fault), windows=_schedule(shrink))

    def _replay(self, fault: str, shrink: float | None) -> dict[str, Any]:
        result, bad = self._estimate(fault, shrink), _FAULTS[fault][1]
        model, z = result.model, np.asarray(result.scan.values)
        right = np.asarray(estimate(result.network, result.scan, dormant=bad).x)
        # The objective is drawn along one line: the way to the wrong answer, if there is one.
        astray = result.stages[0].x if set(result.rejected) == set(bad) else result.x
        way = astray - right
        k = int(abs(way[: len(model.network.buses) - 1]).argmax())
        along = right[k] + abs(way[k]) * np.linspace(-2.5, 2.5, _POINTS)
        stages = []
        for stage in result.stages:
            x, w = np.asarray(stage.x), np.asarray(stage.windows)
            w = np.full(len(w), w.max()) if shrink else w
            points = [x + (value - x[k]) * way / way[k] for value in (x[k], *along)]
            r = np.array([z - model.h(point) for point in points])[:, w > 0]
            height = np.exp(-0.5 * (r / w[w > 0]) ** 2) @ w[w > 0] ** 2 / (w @ w)
            stages.append(
                {
                    "window": np.median(w[w > 0]),
                    "at": np.degrees(x[k]),
                    "height": height[0],
                    "curve": height[1:],
                    "residuals": stage.residuals,
                    "weights": stage.weights,
                    "rejected": stage.rejected,
                    "error": voltage_error(model.state(x), self._case.truth),
                }
            )
        axis = {"state": model.state_names[k], "range": np.degrees(along[[0, -1]])}
        run: dict[str, Any] = plain({"bad": bad, "stages": stages, **axis}, 7)
        return run


def _schedule(shrink: float | None) -> list[float] | None:
    if not shrink:
        return None
    count = int(np.ceil(np.log(FIRST / LAST) / np.log(shrink) - 1e-9))
    return [*(FIRST / shrink ** np.arange(count)), LAST]


def _key(fault: str, shrink: float | None) -> str:
    return f"{fault} {shrink or 0:.2f}"
