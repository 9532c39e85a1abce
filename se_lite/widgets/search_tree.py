"""Branch and bound's tree, grown a step at a time."""

from collections.abc import Mapping

import traitlets

from se_lite._threads import one_thread
from se_lite.cases import Case
from se_lite.identification import identify
from se_lite.measurements import Scan
from se_lite.network import Network
from se_lite.widgets.opening import searched
from se_lite.widgets.problem_data import export
from se_lite.widgets.spoilable import Spoilable, gross_errors


class SearchTree(Spoilable):
    """Step through branch and bound, on errors of your own.

    Args:
        case: A case, its name or a network; by default three buses with conforming errors.
        scan: The readings; by default the case's own.
        threshold: The largest |rᴺ| that passes.

    Attributes:
        errors: What is added to the readings, in σ: ``{"P1-2": 15}``.
        nr: How many meters one path may trust. The page offers 0 to 6; Python may set any.
        step: How many nodes have been examined.
    """

    script = "search_tree.js"
    title = "Branch and bound"
    extra_css = (
        ".se-tree { overflow: auto; max-height: 520px; scrollbar-gutter: stable; }"
        ".se-widget .se-tree > svg { display: block; max-width: none; }"
    )
    nr = traitlets.Int(2, min=0).tag(sync=True)
    step = traitlets.Int(0, min=0).tag(sync=True)

    @one_thread
    def __init__(
        self,
        case: str | Case | Network | None = None,
        scan: Scan | None = None,
        *,
        nr: int = 2,
        step: int = 4,
        threshold: float = 3.0,
        errors: Mapping[str, float] | None = None,
    ) -> None:
        network, self._given, truth = searched(case, scan)
        report = identify(network, self._given, "lnr", threshold=threshold)
        faults = gross_errors(network, self._given, truth)
        data = export(report, threshold) | {"faults": faults}
        super().__init__(_data=data, nr=nr, step=step, **self._opening(errors, faults))
