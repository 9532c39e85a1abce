"""Set a substation's breakers, truly and as reported, and rank the explanations of its scan."""

from collections.abc import Iterable, Mapping
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import traitlets

from se_lite.cases import load_case
from se_lite.drawing import draw
from se_lite.errors import InputError
from se_lite.estimation import estimate
from se_lite.identification.report import MODEL_ERROR, TOO_CLOSE
from se_lite.identification.suspects import RELIABILITY
from se_lite.measurements import Scan
from se_lite.network import Network
from se_lite.simulation import measure
from se_lite.thresholds import residual_threshold
from se_lite.topology import with_statuses
from se_lite.widgets.base import Widget, plain

_NO_FLOW = 1e-9


class SubstationExplorer(Widget):
    """The "substation" case, with breakers A to D and the coupler T in the student's hands.

    Each argument is also an attribute that follows the controls, and can be set. With no
    breaker or meter named, the widget opens with A wrongly reported open.

    Args:
        truly: The breakers that are really open, such as ``{"T": "open"}``. The rest are closed.
        reported: Those that are reported "open" or "unknown".
        stuck: The meters that read zero.
        status_reliability: The probability that a status is right. A meter's is 0.99.
    """

    script = "substation_explorer.js"
    title = "Throw the breakers"
    extra_css = ".se-widget .se-figures.se-stories :is(th, td):nth-child(2) { text-align: left; }"
    truly = traitlets.Dict().tag(sync=True)
    reported = traitlets.Dict().tag(sync=True)
    stuck = traitlets.List(traitlets.Unicode()).tag(sync=True)
    status_reliability = traitlets.Float(RELIABILITY).tag(sync=True)
    _data = traitlets.Dict().tag(sync=True)

    def __init__(
        self,
        *,
        truly: Mapping[str, str] | None = None,
        reported: Mapping[str, str] | None = None,
        stuck: str | Iterable[str] = (),
        status_reliability: float = RELIABILITY,
    ) -> None:
        if truly is None and reported is None and not stuck:
            reported = {"A": "open"}
        given = {"truly": truly or {}, "reported": reported or {}, "stuck": stuck}
        settings = {**given, "status_reliability": status_reliability}
        super().__init__(_data=_tables(), **{k: _setting(k, v) for k, v in settings.items()})

    @traitlets.validate("truly", "reported", "stuck", "status_reliability")
    def _known(self, proposal: Any) -> Any:
        return _setting(proposal.trait.name, proposal.value)

    @property
    def network(self) -> Network:
        """The network, with the statuses as reported, ready for `se_lite.identify`."""
        return with_statuses(load_case("substation").network, self.reported)

    @property
    def scan(self) -> Scan:
        """The readings of the true network, with the case's own noise."""
        case = load_case("substation")
        values = _exact(self.truly) + (case.scan.values - case.exact.values)
        return case.scan.with_values(values).with_values(dict.fromkeys(self.stuck, 0.0))


def _setting(name: str, value: Any) -> Any:
    """Check one of the widget's settings, and return it in full."""
    case = load_case("substation")
    if name == "status_reliability":
        if not (isinstance(value, float) and 0 < value < 1):
            raise InputError(f"status_reliability is like 0.9, not {value!r}.")
        return value
    if name == "stuck":
        names = case.scan.names
        return list(names.at(names.positions([value] if isinstance(value, str) else value)))
    statuses = {s.name: s.status for s in with_statuses(case.network, value).switches}
    if name == "truly" and "unknown" in statuses.values():
        raise InputError("A breaker is truly 'open' or 'closed'. Only its report can be unknown.")
    return statuses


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
        "noise": case.scan.values - case.exact.values,
        "readings": readings,
        "M": matrices,
        # By how many statuses are unknown.
        "thresholds": [residual_threshold(len(names) - k) for k in range(len(breakers) + 1)],
        "meterReliability": RELIABILITY,
        "ties": {"least": TOO_CLOSE, "share": MODEL_ERROR},
    }
    return dict(plain(data, 13))
