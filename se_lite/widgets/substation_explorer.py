"""Set a substation's breakers, truly and as reported, and rank the explanations of its scan."""

from functools import cache
from itertools import product
from typing import Any

import numpy as np
import traitlets

from se_lite.cases import load_case
from se_lite.drawing import draw
from se_lite.errors import InputError, listing
from se_lite.estimation import estimate
from se_lite.identification.prices import RELIABILITY
from se_lite.identification.report import TOO_CLOSE
from se_lite.measurements import Scan
from se_lite.network import STATUSES, Network
from se_lite.simulation import measure
from se_lite.thresholds import residual_threshold
from se_lite.topology import with_statuses
from se_lite.widgets.base import Widget, plain

_NO_FLOW = 1e-9


class SubstationExplorer(Widget):
    """The "substation" case, with breakers A to D and the coupler T in the student's hands.

    ``network`` and ``scan`` are what the control centre has, ready for `se_lite.identify`.

    Args:
        truly: The breakers that are really open, such as ``{"T": "open"}``. The rest are closed.
        reported: Those that are reported "open" or "unknown". By default A is reported open.
        stuck: The meters that read zero.
        status_reliability: The probability that a status is right. A meter's is 0.99.
    """

    script = "substation_explorer.js"
    title = "Throw the breakers"
    data = traitlets.Dict().tag(sync=True)
    truly = traitlets.Dict().tag(sync=True)
    reported = traitlets.Dict().tag(sync=True)
    stuck = traitlets.List(traitlets.Unicode()).tag(sync=True)
    status_reliability = traitlets.Float(RELIABILITY).tag(sync=True)

    def __init__(
        self,
        *,
        truly: dict[str, str] | None = None,
        reported: dict[str, str] | None = None,
        stuck: tuple[str, ...] | list[str] = (),
        status_reliability: float = RELIABILITY,
    ) -> None:
        if not (isinstance(status_reliability, float) and 0 < status_reliability < 1):
            raise InputError(f"status_reliability is like 0.9, not {status_reliability!r}.")
        scan = load_case("substation").scan
        super().__init__(
            data=_tables(),
            truly=_complete(truly or {}, STATUSES[:2]),
            reported=_complete({"A": "open"} if reported is None else reported, STATUSES),
            stuck=list(scan.names.at(scan.names.positions(stuck))),
            status_reliability=status_reliability,
        )

    @property
    def network(self) -> Network:
        """The network, with the statuses as reported."""
        return with_statuses(load_case("substation").network, self.reported)

    @property
    def scan(self) -> Scan:
        """The readings of the true network, with the case's own noise."""
        case = load_case("substation")
        values = _exact(self.truly) + (case.scan.values - case.exact.values)
        return case.scan.with_values(values).with_values(dict.fromkeys(self.stuck, 0.0))


def _complete(given: dict[str, str], allowed: tuple[str, ...]) -> dict[str, str]:
    switches = with_statuses(load_case("substation").network, given).switches
    if wrong := [switch.name for switch in switches if switch.status not in allowed]:
        raise InputError(f"Breaker {wrong[0]} must truly be {listing(allowed, last='or')}.")
    return {switch.name: switch.status for switch in switches}


def _exact(statuses: dict[str, str]) -> Any:
    case = load_case("substation")
    values = np.asarray(measure(with_statuses(case.network, statuses), case.scan.meters).values)
    return values * (abs(values) > _NO_FLOW)


@cache
def _tables() -> dict[str, Any]:
    """For each setting of the breakers: the readings if it is true, and M if it is reported.

    The cost is J = zᵀ M z, over the meters and then the statuses, which read zero.
    """
    case = load_case("substation")
    breakers = [switch.name for switch in case.network.switches]
    names, readings, matrices = [*case.scan.names, *breakers], {}, {}
    for setting in product(("closed", "open"), repeat=len(breakers)):
        statuses, key = dict(zip(breakers, setting, strict=True)), "".join(s[0] for s in setting)
        readings[key] = _exact(statuses)
        result = estimate(with_statuses(case.network, statuses), case.scan)
        checked = [name for name in result.names if name not in result.critical]
        place, M = [names.index(name) for name in checked], np.zeros((len(names),) * 2)
        M[np.ix_(place, place)] = result.analysis.block(result.names.positions(checked))
        matrices[key] = [row[: i + 1] for i, row in enumerate(M)]
    data = {
        "drawing": draw(case.network, case.scan.meters).data(),
        "yard": draw(case.network, ()).data(),
        "meters": case.scan.names,
        "breakers": breakers,
        "sigmas": case.scan.sigmas,
        "noise": case.scan.values - case.exact.values,
        "readings": readings,
        "M": matrices,
        # By how many statuses are unknown.
        "thresholds": [residual_threshold(len(names) - k) for k in range(len(breakers) + 1)],
        "meterReliability": RELIABILITY,
        "tooClose": TOO_CLOSE,
    }
    return dict(plain(data, 13))
