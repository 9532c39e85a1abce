"""Branch and bound's tree, grown a step at a time."""

from typing import Any

import traitlets

from se_lite._threads import one_thread
from se_lite.cases import Case
from se_lite.identification import identify
from se_lite.identification.branch_and_bound import Node
from se_lite.measurements import Scan
from se_lite.network import Network
from se_lite.widgets.base import Widget, plain
from se_lite.widgets.opening import searched

_BUDGET = 60  # more nodes than this cannot be read on a page


class SearchTree(Widget):
    """Step through branch and bound, for each limit nr.

    Args:
        case: A case, its name or a network; by default three buses with conforming errors.
        scan: The readings; by default the case's own.
        threshold: The largest |rᴺ| that passes.

    Attributes:
        nr: How many meters one path may trust. The page offers 0 to 3; Python may set any.
        step: How many nodes have been examined.
    """

    script = "search_tree.js"
    title = "Branch and bound"
    extra_css = (
        ".se-tree { overflow-x: auto; }"
        ".se-widget .se-tree > svg { display: block; max-width: none; }"
    )
    nr = traitlets.Int(2, min=0).tag(sync=True)
    step = traitlets.Int(0, min=0).tag(sync=True)
    _data = traitlets.Dict().tag(sync=True)
    _trees = traitlets.Dict().tag(sync=True)

    @one_thread
    def __init__(
        self,
        case: str | Case | Network | None = None,
        scan: Scan | None = None,
        *,
        nr: int = 2,
        step: int = 4,
        threshold: float = 3.0,
    ) -> None:
        self._network, self._scan = searched(case, scan)
        self._threshold = threshold
        trees = {str(limit): self._grow(limit) for limit in {0, 1, 2, 3, nr}}
        data = {"linear": self._network.model != "ac"}
        super().__init__(_data=data, _trees=trees, nr=nr, step=step)

    @traitlets.observe("nr")
    @one_thread
    def _add_tree(self, change: object) -> None:
        if str(self.nr) not in self._trees:
            self._trees = {**self._trees, str(self.nr): self._grow(self.nr)}

    def _grow(self, nr: int) -> object:
        options: dict[str, Any] = {"nr": nr, "budget": _BUDGET, "hypotheses": 1}
        report = identify(
            self._network, self._scan, "branch-and-bound", threshold=self._threshold, **options
        )
        nodes = [vars(node) for node in report.history if isinstance(node, Node)]
        return plain({"nodes": nodes, "complete": report.complete, "removed": report.removed})
