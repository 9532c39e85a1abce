"""A tabu search, replayed a move at a time."""

from itertools import product
from typing import Any

import traitlets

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
        tenure: The tenure to open with. The page offers 1 to 8, and any other set from Python.
        options: Settings for ``identify(..., "tabu")``, in place of the thesis's own:
            ``evaluation=1, beta=0.01, alpha=0.05``, and flips alone.

    Attributes:
        aspiration: Whether a move that beats the best so far may break a tabu.
        step: The iteration that is shown.
    """

    script = "tabu_stepper.js"
    title = "Tabu search"
    extra_css = ".se-vector :is(th, td):first-child { width: 30%; }"
    walks = traitlets.Dict().tag(sync=True)
    names = traitlets.List(traitlets.Unicode()).tag(sync=True)
    tenure = traitlets.Int(4, min=0).tag(sync=True)
    aspiration = traitlets.Bool(True).tag(sync=True)
    step = traitlets.Int(3, min=0).tag(sync=True)
    linear = traitlets.Bool().tag(sync=True)
    lessons = traitlets.Bool().tag(sync=True)

    def __init__(
        self,
        case: str | Case | Network | None = None,
        scan: Scan | None = None,
        *,
        tenure: int = 4,
        **options: Any,
    ) -> None:
        self.network, self.scan = searched(case, scan)
        self._options = {"alpha": 0.05, "evaluation": 1, "beta": 0.01, "swaps": False}
        self._options |= {"intensify": False, "restarts": 0, "neighbours": 6, "hypotheses": 1}
        self._options |= {"patience": _STEPS, "budget": _STEPS, **options}
        super().__init__(
            walks=self._walks({*_TENURES, tenure}),
            names=list(self.scan.names),
            tenure=tenure,
            aspiration=bool(options.get("aspiration", True)),
            linear=self.network.model != "ac",
            lessons=case is None and scan is None and not options,
        )

    @traitlets.observe("tenure")
    def _add_walks(self, change: object) -> None:
        if f"{self.tenure} true" not in self.walks:
            self.walks = self.walks | self._walks({self.tenure})

    def _walks(self, tenures: set[int]) -> dict[str, object]:
        walks = {}
        for tenure, aspiration in product(sorted(tenures), (True, False)):
            options: dict[str, Any] = self._options | {"tenure": tenure, "aspiration": aspiration}
            steps = identify(self.network, self.scan, "tabu", **options).history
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
