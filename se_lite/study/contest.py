"""Every kind of fault against every method, on one network and the same seeded scans.

All faults leave the operator with the same map, meters and sigmas, so that nothing but the
readings tells them apart. A method is right when it names the cause: the very meters, the voltage
transformer ("VT4"), or the line that has tripped ("line 2-4").

Example:
    >>> import se_lite as se
    >>> contest = se.contest.Contest(se.load_case("ieee14").network)
    >>> trial = contest.trial("sensor", seed=0)
    >>> contest.answer(trial.scan, "sensors").blamed == trial.bad
    True
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from se_lite._threads import one_thread
from se_lite.errors import require_count
from se_lite.estimation import Estimate, estimate
from se_lite.identification import identify
from se_lite.labelled import Names
from se_lite.measurements import Scan
from se_lite.models import build_model
from se_lite.network import Network
from se_lite.robust import huber, least_absolute_value, voltage_error
from se_lite.sensors import identify as identify_sensors
from se_lite.state import State
from se_lite.study.faults import Faults
from se_lite.study.intervals import Interval, interval
from se_lite.study.runner import Method, Methods, Outcome, attempt, by_label, run_trials
from se_lite.thresholds import residual_threshold
from se_lite.topology import expand, zoom

__all__ = ["Contest"]

STORIES = ("beam", "sensors", "breakers")
METHODS = (
    *("least squares", "huber", "least absolute value", "lnr", "correntropy"),
    *("branch-and-bound", "tabu", *STORIES, "cheapest story"),
)


@dataclass(frozen=True)
class Answer:
    """What one method made of a scan.

    Attributes:
        blamed: The meters, sensors and lines that it names.
        state: Its estimate; None if it found none.
        objective: J, once its story is allowed for; infinite if it found no estimate.
        priced_cost: J plus the price of each name.
        seconds: The processor time that it took.
    """

    blamed: Names
    state: State | None
    objective: float
    priced_cost: float
    seconds: float


class Score(NamedTuple):
    """One method's record against one kind of fault, with an entry for each scan.

    Attributes:
        right: Whether it named the cause, and nothing else.
        state_error: M_V, in per unit; infinite where it found no estimate.
        seconds: The processor time that it took.
    """

    right: list[bool]
    state_error: list[float]
    seconds: list[float]

    @property
    def share(self) -> Interval:
        """The share of the scans in which it was right, with Wilson's 95 % interval."""
        return interval(self.right)


class Contest(Faults):
    """Faults to draw and methods to try, on an AC network without switches.

    Args:
        network: The network, with the loads and generators that a power flow needs.
        meters: The name of a metering plan, or a scan, whose meters and sigmas are used.

    Attributes:
        faults: The names that `trial` and `score` know: "none", "scattered", "conforming",
            "leverage", "sensor" and "breaker".
        methods: The names that `answer` knows. "tabu" makes one walk, with no restart. "sensors"
            is `se_lite.sensors.identify`, and "breakers" is `se_lite.topology.zoom`. "cheapest
            story" takes the cheapest answer of those two and "beam". Any function that
            `se_lite.study.compare` takes as a method may stand in place of a name.
        trial, suppose: Make a suspect fail, and suppose that one has; from `Faults`.
    """

    methods = METHODS

    @cached_property
    def price(self) -> float:
        """What it costs to blame anything: the square of the threshold on |rᴺ|."""
        return residual_threshold(len(self.exact)) ** 2

    def answer(self, scan: Scan, method: str | Method) -> Answer:
        """Return whom one method blames for a scan, and its estimate."""
        return next(iter(self.answers(scan, [method]).values()))

    @one_thread
    def answers(self, scan: Scan, methods: Methods = METHODS) -> dict[str, Answer]:
        """Return the answers of several methods, by name."""
        self._require_scan(scan)

        @cache
        def answer(name: str) -> Answer:
            if name != "cheapest story":
                return self._priced(name, partial(self._run, name), scan)
            stories = [answer(story) for story in STORIES]
            best = min(stories, key=lambda one: round(one.priced_cost, 3))
            return replace(best, seconds=sum(one.seconds for one in stories))

        return {
            label: self._priced(label, method, scan) if callable(method) else answer(method)
            for label, method in by_label(methods, METHODS, repeats=True).items()
        }

    @one_thread
    def score(
        self, fault: str, methods: Methods = METHODS, *, trials: int = 100, seed: int = 0
    ) -> dict[str, Score]:
        """Run the methods on the same trials, whose seeds count up from ``seed``."""
        require_count(seed, "seed", 0)
        chosen = by_label(methods, METHODS, repeats=True)

        def play(k: int) -> dict[str, tuple[bool, float, float]]:
            _, scan, truth, bad = self.trial(fault, seed + k)
            return {
                label: (False, np.inf, found.seconds)
                if found.state is None
                else ({*found.blamed} == {*bad}, voltage_error(found.state, truth), found.seconds)
                for label, found in self.answers(scan, chosen).items()
            }

        marks = run_trials(play, trials)
        return {label: Score(*map(list, zip(*marks[label], strict=True))) for label in marks}

    def _priced(self, label: str, method: Callable[[Network, Scan], object], scan: Scan) -> Answer:
        _, blamed, result, seconds, _ = attempt(label, method, self.network, scan)
        if result is None:
            return Answer(blamed, None, np.inf, np.inf, seconds)
        state = self._on_buses(result)
        if isinstance(result, Estimate):
            J = result.objective
        else:  # a bare state answers for every meter
            r = scan.values - build_model(self.network, scan).read(state)[: len(scan)]
            J = float(np.sum((r / scan.sigmas) ** 2))
        return Answer(blamed, state, J, J + self.price * len(blamed), seconds)

    def _run(self, method: str, network: Network, scan: Scan) -> Outcome | tuple[Names, Estimate]:
        if method == "least squares":
            return estimate(network, scan)
        if method in ("huber", "least absolute value"):
            return (huber if method == "huber" else least_absolute_value)(network, scan)
        if method == "sensors":
            diagnosis = identify_sensors(self._sensors, scan)
            return diagnosis.blamed, diagnosis.estimate
        if method == "breakers":
            detailed, moved = self._expanded
            readings = moved.with_values(np.asarray(scan.values)).with_sigmas(scan.sigmas[:])
            found = zoom(detailed, readings, reach=0)
            # The readings can hardly tell which end of a line is open, so either names the line.
            causes = dict.fromkeys(self._line_of.get(name, name) for name in found.removed)
            return Names(causes), found.report.estimate
        search = partial(identify, network, scan, method)
        return search(restarts=0) if method == "tabu" else search()

    @cached_property
    def _expanded(self) -> tuple[Network, Scan]:
        return expand(self.network, self.exact)

    @cached_property
    def _line_of(self) -> dict[str, str]:
        """The line that each switch cuts off, for those switches that cut off just one."""
        detailed = self._expanded[0]
        lines = {
            node: line
            for line, branch in zip(self._branches, detailed.branches, strict=True)
            for node in (branch.from_bus, branch.to_bus)
        }
        bays = [switch for switch in detailed.switches if switch.to_bus in lines]
        served = {switch.name: lines[switch.to_bus] for switch in bays}
        for coupler in (switch for switch in detailed.switches if switch.name not in served):
            beyond = [served[bay.name] for bay in bays if bay.from_bus == coupler.to_bus]
            if len(beyond) == 1:
                served[coupler.name] = beyond[0]
        return served
