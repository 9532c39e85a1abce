"""Where blaming several meters has moved the state, look for as likely an explanation far away.

A method can settle on healthy meters that the bad ones outvote. Two explanations are tried: the
default search's, and that a whole substation near the blamed meters has failed.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from se_lite.errors import NotConvergedError, NotObservableError
from se_lite.estimation.result import Estimate
from se_lite.estimation.wls import estimate_near
from se_lite.identification.beam import beam_search
from se_lite.identification.caveats import other_state
from se_lite.identification.report import TOO_CLOSE, Identification

_MOVED = 0.02  # per unit or radians
_MOST_SUBSTATIONS = 3


def second_opinion(report: Identification, first: Estimate) -> list[str]:
    """Return a note on such an explanation, if any. `first` is where the method began."""
    ours = report.estimate
    if len(report.removed) < 2 or ours.network.model != "ac" or ours.bad_data:
        return []
    if np.hypot(ours.vm - first.vm, ours.va - first.va).max() < _MOVED:
        return []
    told = {*report.removed}.union(*report.ties)
    cost = ours.objective + report.threshold**2 * len(report.removed)
    for blamed, theirs, price in _rivals(report, first):
        likely = theirs.objective + price < cost + TOO_CLOSE
        if likely and theirs.plausible and blamed - told and (note := other_state(ours, theirs)):
            return note
    return []


def _rivals(report: Identification, first: Estimate) -> Iterator[tuple[set[str], Estimate, float]]:
    """Yield the meters that each rival blames, its estimate and its price."""
    unit = report.threshold**2
    if report.method != "beam":
        rival = beam_search(first, report.threshold, hypotheses=1)
        yield set(rival.removed), rival.estimate, unit * len(rival.removed)
    meters = [meter for meter in first.scan.meters if meter.name in report.removed]
    near = Counter(bus for m in meters for bus in (m.bus, m.to_bus) if bus is not None)
    for bus in (bus for bus, count in near.most_common(_MOST_SUBSTATIONS) if count > 1):
        aside = {*first.dormant, *first.perfect}
        names = [m.name for m in first.scan.meters if m.bus == bus and m.name not in aside]
        with suppress(NotConvergedError, NotObservableError):
            result = estimate_near(first, [*first.dormant, *names])
            loud = {n for n in names if abs(result.weighted_residuals[n]) > report.threshold}
            # It is one fault, however many meters it spoils. Each would have added about 1 to J.
            yield loud, result, unit * min(len(loud), 2) + len(names)
