"""Every method behind one call, with answers that can be compared, and their scores."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from se_lite._threads import one_thread
from se_lite.contest.suspects import Suspects
from se_lite.errors import InputError, NotConvergedError, NotObservableError, listing, require_count
from se_lite.estimation import Estimate, estimate
from se_lite.identification import identify
from se_lite.labelled import Names
from se_lite.measurements import Scan
from se_lite.network import Network
from se_lite.robust import huber, least_absolute_value, voltage_error
from se_lite.sensors import identify as identify_sensors
from se_lite.state import State
from se_lite.study.intervals import Interval, interval
from se_lite.thresholds import residual_threshold
from se_lite.topology import expand, zoom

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


class Contest(Suspects):
    """Faults to draw and methods to try, on an AC network without switches.

    Args:
        network: The network, with the loads and generators that a power flow needs.
        meters: The name of a metering plan, or a scan, whose meters and sigmas are used.

    Attributes:
        faults: The names that `trial` and `score` know: "none", "scattered", "conforming",
            "leverage", "sensor" and "breaker".
        methods: The names that `answer` knows. "tabu" makes one walk, with no restart. "sensors"
            is `se_lite.sensors.identify`, and "breakers" is `se_lite.topology.zoom`. "cheapest
            story" takes the cheapest answer of those two and "beam".
        trial, suppose: Make a suspect fail, and suppose that one has; from `Suspects`.
    """

    methods = METHODS

    @cached_property
    def price(self) -> float:
        """What it costs to blame anything: the square of the threshold on |rᴺ|."""
        return residual_threshold(len(self.exact)) ** 2

    def answer(self, scan: Scan, method: str) -> Answer:
        """Return whom one method blames for a scan, and its estimate."""
        return self.answers(scan, [method])[method]

    @one_thread
    def answers(self, scan: Scan, methods: Iterable[str] = METHODS) -> dict[str, Answer]:
        """Return the answers of several methods, by name."""
        self._require_scan(scan)
        wanted = [methods] if isinstance(methods, str) else list(methods)
        if unknown := [method for method in wanted if method not in METHODS]:
            known = listing(METHODS, most=20, last="or")
            raise InputError(f"There is no method {unknown[0]!r}. Choose {known}.")
        needed = dict.fromkeys([*wanted, *(STORIES if "cheapest story" in wanted else ())])
        found = {m: self._timed(m, scan) for m in needed if m != "cheapest story"}
        if "cheapest story" in wanted:
            best = min((found[m] for m in STORIES), key=lambda one: round(one.priced_cost, 3))
            found["cheapest story"] = replace(best, seconds=sum(found[m].seconds for m in STORIES))
        return {method: found[method] for method in wanted}

    @one_thread
    def score(
        self, fault: str, methods: Iterable[str] = METHODS, *, trials: int = 100, seed: int = 0
    ) -> dict[str, Score]:
        """Run the methods on the same trials, whose seeds count up from ``seed``."""
        require_count(trials, "trials", 1)
        require_count(seed, "seed", 0)
        wanted = [methods] if isinstance(methods, str) else methods
        scores = {method: Score([], [], []) for method in wanted}
        for k in range(trials):
            trial = self.trial(fault, seed + k)
            for method, found in self.answers(trial.scan, scores).items():
                state, score = found.state, scores[method]
                score.right.append(state is not None and {*found.blamed} == {*trial.bad})
                score.state_error.append(
                    np.inf if state is None else voltage_error(state, trial.truth)
                )
                score.seconds.append(found.seconds)
        return scores

    def _timed(self, method: str, scan: Scan) -> Answer:
        start = time.thread_time()
        try:
            blamed, result = self._run(method, scan)
        except (NotConvergedError, NotObservableError):
            return Answer(Names(), None, np.inf, np.inf, time.thread_time() - start)
        J, state = result.objective, self._on_buses(result.state)
        return Answer(blamed, state, J, J + self.price * len(blamed), time.thread_time() - start)

    def _run(self, method: str, scan: Scan) -> tuple[Names, Estimate]:
        if method == "least squares":
            return Names(), estimate(self.network, scan)
        if method in ("huber", "least absolute value"):
            estimator = huber if method == "huber" else least_absolute_value
            result = estimator(self.network, scan)
            return result.outliers, result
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
        options: dict[str, Any] = {"restarts": 0} if method == "tabu" else {}
        report = identify(self.network, scan, method, **options)
        return report.removed, report.estimate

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
