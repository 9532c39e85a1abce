"""A tabu search, replayed a move at a time."""

from itertools import product
from typing import Any

import traitlets

from se_lite._threads import one_thread
from se_lite.cases import Case
from se_lite.identification import identify
from se_lite.identification.tabu import Step
from se_lite.measurements import Scan
from se_lite.network import Network
from se_lite.widgets.base import Widget, plain
from se_lite.widgets.opening import searched

_TENURES = range(1, 9)
_STEPS = 20


class TabuStepper(Widget):
    """Step through a tabu search with only its short-term memory, for each tenure.

    Args:
        case: A case, its name or a network; by default three buses with conforming errors.
        scan: The readings; by default the case's own.
        options: Settings for ``identify(..., "tabu")``, in place of the thesis's own:
            ``evaluation=1, beta=0.01, alpha=0.05``, and flips alone.

    Attributes:
        tenure: How long a meter stays tabu. The page offers 1 to 8; Python may set any.
        aspiration: Whether a move that beats the best so far may break a tabu.
        step: The iteration that is shown.
    """

    script = "tabu_stepper.js"
    title = "Tabu search"
    extra_css = ".se-widget .se-vector table :is(th, td) { white-space: nowrap; padding: 2px 4px; }"
    tenure = traitlets.Int(4, min=0).tag(sync=True)
    aspiration = traitlets.Bool(True).tag(sync=True)
    step = traitlets.Int(3, min=0).tag(sync=True)
    _data = traitlets.Dict().tag(sync=True)
    _walks = traitlets.Dict().tag(sync=True)

    @one_thread
    def __init__(
        self,
        case: str | Case | Network | None = None,
        scan: Scan | None = None,
        *,
        tenure: int = 4,
        aspiration: bool = True,
        step: int = 3,
        **options: Any,
    ) -> None:
        self._network, self._scan = searched(case, scan)
        self._options = {"alpha": 0.05, "evaluation": 1, "beta": 0.01, "swaps": False}
        self._options |= {"intensify": False, "restarts": 0, "neighbours": 6, "hypotheses": 1}
        self._options |= {"patience": _STEPS, "budget": _STEPS, **options}
        data = {"names": list(self._scan.names), "linear": self._network.model != "ac"}
        super().__init__(
            _data=data | {"lessons": case is None and scan is None and not options},
            _walks=self._walk({*_TENURES, tenure}),
            tenure=tenure,
            aspiration=aspiration,
            step=step,
        )

    @traitlets.observe("tenure")
    @one_thread
    def _add_walks(self, change: object) -> None:
        if f"{self.tenure} true" not in self._walks:
            self._walks = self._walks | self._walk({self.tenure})

    def _walk(self, tenures: set[int]) -> dict[str, object]:
        walks = {}
        for tenure, aspiration in product(sorted(tenures), (True, False)):
            options: dict[str, Any] = self._options | {"tenure": tenure, "aspiration": aspiration}
            steps = identify(self._network, self._scan, "tabu", **options).history
            walks[f"{tenure} {aspiration}".lower()] = [
                plain(_brief(step), 6) for step in steps if isinstance(step, Step)
            ]
        return dict(walks)


def _brief(step: Step) -> dict[str, object]:
    return {
        "removed": step.removed,
        "f": step.f,
        "reason": step.reason,
        "tabu": step.tabu,
        "moves": [[move.blame, move.acquit, move.f, move.wait] for move in step.neighbours],
        "taken": None if step.move is None else step.neighbours.index(step.move),
    }
