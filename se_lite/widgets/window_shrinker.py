"""The correntropy estimator, stage by stage as its window shrinks."""

from collections.abc import Mapping

import numpy as np
import traitlets

from se_lite._threads import one_thread
from se_lite.cases import load_case
from se_lite.identification import identify
from se_lite.robust import CorrentropyEstimate, correntropy
from se_lite.widgets.base import plain
from se_lite.widgets.problem_data import export
from se_lite.widgets.spoilable import Spoilable

FIRST, LAST = 1.0, 0.02
# Errors in σ. Once every σ is 0.01, the paper's P4 reads 21σ low.
_PAPER = {"P4": -21}
_FAULTS = {"paper": _PAPER, "two": _PAPER | {"P2-4": 60}, "leverage": {"P1-3": 30}}


class WindowShrinker(Spoilable):
    """The four-bus case of Freitas and others, with every σ equal as in their objective.

    Attributes:
        fault: "paper" (P4 is bad), "two" (P2-4 is too) or "leverage" (P1-3 alone is).
        errors: What is added to the readings on top of that, in σ: ``{"P1-2": 15}``.
        shrink: What the common window is divided by at each stage, on its way from 1 to 0.02 per
            unit; None gives each meter its own, √Ω · max|rᴺ|. Python may set 1.2 to 1000.
        step: The stage on show.
    """

    script = "window_shrinker.js"
    title = "Shrink the window"
    fault = traitlets.Enum(list(_FAULTS), "two").tag(sync=True)
    shrink = traitlets.Float(2.0, allow_none=True, min=1.2, max=1000).tag(sync=True)
    step = traitlets.Int(0, min=0).tag(sync=True)

    @one_thread
    def __init__(
        self,
        *,
        fault: str = "two",
        shrink: float | None = 2.0,
        step: int = 0,
        errors: Mapping[str, float] | None = None,
    ) -> None:
        case = load_case("four-bus-correntropy")
        mending = {name: -size for name, size in _PAPER.items()}
        self._network, self._given = case.network, case.scan.with_sigmas(0.01).with_errors(mending)
        report = identify(self._network, self._given, "lnr")
        data = export(report, None) | {
            "stories": _FAULTS,
            "windows": [FIRST, LAST],
            "truth": plain(report.initial.model.vector(case.truth)),
        }
        opening = self._opening(errors, _PAPER)
        super().__init__(_data=data, fault=fault, shrink=shrink, step=step, **opening)

    @property
    def result(self) -> CorrentropyEstimate:
        """The estimate at the end of the run on show."""
        scan = self._given.with_errors(_FAULTS[self.fault]).with_errors(self.errors)
        return correntropy(self._network, scan, windows=_schedule(self.shrink))


def _schedule(shrink: float | None) -> list[float] | None:
    if not shrink:
        return None
    count = int(np.ceil(np.log(FIRST / LAST) / np.log(shrink) - 1e-9))
    return [*(FIRST / shrink ** np.arange(count)), LAST]
