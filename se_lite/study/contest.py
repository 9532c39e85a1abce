"""Every kind of fault against every method, on one network and the same seeded scans.

All faults leave the operator with the same map, meters and sigmas, so that nothing but the
readings tells them apart. A method is right when it names the cause: the very meters, the voltage
transformer ("VT4"), or the line that is open at either end ("line 2-4").

Example:
    >>> import se_lite as se
    >>> contest = se.Contest(se.load_case("ieee14").network)
    >>> trial = contest.trial("sensor", seed=0)
    >>> contest.answer("sensors", trial.scan).blamed == trial.bad
    True
"""

import time
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from se_lite import robust, sensors, topology
from se_lite._types import Floats
from se_lite.cases import Case
from se_lite.errors import InputError, NotConvergedError, NotObservableError, listing
from se_lite.estimation import Estimate, estimate
from se_lite.identification import identify
from se_lite.identification.prices import require_count
from se_lite.labelled import Names
from se_lite.measurements import Meter, Scan
from se_lite.network import Network
from se_lite.powerflow import power_flow
from se_lite.study.scenarios import ConformingPair, ScatteredErrors, Trial
from se_lite.simulation import circuit_of, measure
from se_lite.state import State
from se_lite.thresholds import residual_threshold

FAULTS = ("none", "scattered", "conforming", "leverage", "sensor", "breaker")
STORIES = ("beam", "sensors", "breakers")
METHODS = (
    *("least squares", "huber", "least absolute value", "lnr", "correntropy"),
    *("branch-and-bound", "tabu", *STORIES, "shortest story"),
)
_SIZES = 10, 25  # of a meter's error, in its sigmas
_RATIOS = 0.04, 0.08  # of a voltage transformer's error


@dataclass(frozen=True)
class Answer:
    """What one method made of a scan.

    Attributes:
        blamed: The meters, sensors and lines that it names.
        state: Its estimate; None if it found none.
        objective: J, once its story is allowed for; infinite if it found no estimate.
        cost: J plus the squared threshold for each name.
        seconds: The processor time that it took.
    """

    blamed: Names
    state: State | None
    objective: float
    cost: float
    seconds: float


class Score(NamedTuple):
    """One method's record against one kind of fault, with an entry for each scan.

    Attributes:
        right: Whether it named the cause, and nothing else.
        state_error: M_V, in per unit; infinite where it found no estimate.
    """

    right: list[bool]
    state_error: list[float]
    seconds: list[float]


class Contest:
    """Faults to draw and methods to try, on an AC network without switches.

    Args:
        network: The network, with the loads and generators that a power flow needs.
        meters: The name of a metering plan, or a scan, whose meters and sigmas are used.

    Attributes:
        faults: "none"; three "scattered" errors; a "conforming" pair; one error at a "leverage"
            point, among the tenth of the meters that have most; a "sensor", a voltage transformer
            4 to 8 % out; and a "breaker" that is open but reported closed. Meters are 10 to 25σ out.
        methods: The names that `answer` knows. "shortest story" takes the cheapest answer of
            "beam", "sensors" and "breakers".
        exact: The healthy readings, with no noise.
    """

    faults = FAULTS
    methods = METHODS

    def __init__(self, network: Network, meters: str | Scan = "standard") -> None:
        if not isinstance(network, Network) or network.model != "ac" or network.switches:
            raise InputError(
                "A contest needs an AC network of buses and branches. Merge any switches first, "
                "with se.topology.merge."
            )
        truth = power_flow(network)
        if isinstance(meters, Scan):
            exact = measure(network, meters.meters, state=truth, sigma=meters.sigmas)
        else:
            exact = measure(network, meters, state=truth)
        self.network, self.exact = network, exact
        self._case = Case(network.name, network, truth, exact, exact, {"clean": exact})
        self._price = residual_threshold(len(exact)) ** 2

    def trial(self, fault: str, seed: int | np.random.Generator = 0) -> Trial:
        """Return a noisy scan with one kind of fault; its ``bad`` holds the cause."""
        if fault not in FAULTS:
            raise InputError(f"There is no fault {fault!r}. Choose {listing(FAULTS, last='or')}.")
        if not isinstance(seed, np.random.Generator):
            require_count(seed, "seed", 0)
            seed = np.random.default_rng([FAULTS.index(fault), seed])
        rng, case = seed, self._case
        if fault in ("none", "scattered"):
            return ScatteredErrors(case, 3 * (fault == "scattered"), sizes=_SIZES)(rng)
        if fault == "conforming":
            return self._conforming(rng)
        if fault == "breaker":
            wrong = self._inclusion(rng)
            scan = self.exact.with_values(np.asarray(wrong.scan.values))
            return Trial(self.network, scan, self._on_buses(wrong.truth), self._causes(wrong.bad))
        sign = rng.choice([-1, 1])
        if fault == "leverage":
            cause = str(rng.choice(self._leverage_points))
            spoilt = self.exact.with_errors({cause: sign * rng.uniform(*_SIZES)})
        else:
            cause = str(rng.choice(self.transformers))
            ratios = 1 + sign * rng.uniform(*_RATIOS) * self._fed(cause)
            spoilt = self.exact.with_values(ratios * np.asarray(self.exact.values))
        return Trial(self.network, spoilt.with_noise(rng), case.truth, Names([cause]))

    def answer(self, method: str, scan: Scan) -> Answer:
        """Return whom one method blames for a scan, and its estimate."""
        return self._answers([method], scan)[method]

    def suppose(self, story: str | Iterable[str], scan: Scan) -> Estimate:
        """Estimate as if a story were true, so as to see what it leaves unexplained.

        Its meters are set aside, its voltage transformers get the ratios that fit best, and its
        lines are opened at the end that fits best. The first rows of the result are the scan's.
        """
        self._require_scan(scan)
        names = Names(dict.fromkeys([story] if isinstance(story, str) else story))
        known = {*scan.names, *self.transformers, *self.lines}
        if strangers := [name for name in names if name not in known]:
            raise InputError(
                f"Nothing is called {strangers[0]!r}. Name meters, voltage transformers such as "
                f"{self.transformers[0]!r}, or lines such as {self.lines[0]!r}."
            )
        meters, z = [name for name in names if name in scan.names], np.asarray(scan.values)
        fed = np.array([self._fed(name) for name in names if name in self.transformers])
        ends = [[s for s, line in self._lines.items() if line == name] for name in names]

        def fit(opened: tuple[str, ...]) -> Estimate:
            network, readings = self._detailed(scan) if opened else (self.network, scan)
            network = topology.with_statuses(network, dict.fromkeys(opened, "open"))

            def rescaled(changes: Floats) -> Estimate:
                values = z * (1 + changes @ fed) if len(fed) else z
                return estimate(network, readings.with_values(values), dormant=meters)

            def misfit(changes: Floats) -> Floats:
                return rescaled(changes).weighted_residuals[: len(scan)] * used

            used, none = ~np.isin(scan.names, meters), np.zeros(len(fed))
            return rescaled(least_squares(misfit, none, ftol=1e-4).x if len(fed) else none)

        return min(map(fit, product(*filter(None, ends))), key=lambda result: result.objective)

    @cached_property
    def transformers(self) -> Names:
        """The voltage transformers, one for each bus that has meters."""
        return Names(name for name in self._sensors.names if name.startswith("VT"))

    @cached_property
    def lines(self) -> Names:
        """The branches that have a breaker."""
        return Names(dict.fromkeys(self._lines.values()))

    def score(
        self, fault: str, scans: int = 100, methods: Iterable[str] = METHODS, *, seed: int = 0
    ) -> dict[str, Score]:
        """Run the methods on the same trials, whose seeds count up from ``seed``."""
        require_count(scans, "scans", 1)
        scores = {
            m: Score([], [], []) for m in ([methods] if isinstance(methods, str) else methods)
        }
        for k in range(scans):
            trial = self.trial(fault, seed + k)
            for method, found in self._answers(scores, trial.scan).items():
                error = robust.voltage_error(found.state, trial.truth) if found.state else np.inf
                scores[method].right.append(bool(found.state) and {*found.blamed} == {*trial.bad})
                scores[method].state_error.append(error)
                scores[method].seconds.append(found.seconds)
        return scores

    def _answers(self, methods: Iterable[str], scan: Scan) -> dict[str, Answer]:
        wanted = list(methods)
        if unknown := [method for method in wanted if method not in METHODS]:
            known = listing(METHODS, most=20, last="or")
            raise InputError(f"There is no method {unknown[0]!r}. Choose {known}.")
        self._require_scan(scan)
        needed = dict.fromkeys([*wanted, *(STORIES if "shortest story" in wanted else ())])
        found = {m: self._timed(m, scan) for m in needed if m != "shortest story"}
        if "shortest story" in wanted:
            best = min((found[m] for m in STORIES), key=lambda a: round(a.cost, 3))
            seconds = sum(found[m].seconds for m in STORIES)
            found["shortest story"] = Answer(
                best.blamed, best.state, best.objective, best.cost, seconds
            )
        return {method: found[method] for method in wanted}

    def _timed(self, method: str, scan: Scan) -> Answer:
        start = time.thread_time()
        try:
            blamed, result = self._run(method, scan)
        except (NotConvergedError, NotObservableError):
            return Answer(Names(), None, np.inf, np.inf, time.thread_time() - start)
        J, state = result.objective, self._on_buses(result.state)
        return Answer(blamed, state, J, J + self._price * len(blamed), time.thread_time() - start)

    def _run(self, method: str, scan: Scan) -> tuple[Names, Estimate]:
        if method == "least squares":
            return Names(), estimate(self.network, scan)
        if method in ("huber", "least absolute value"):
            estimator = robust.huber if method == "huber" else robust.least_absolute_value
            result = estimator(self.network, scan)
            return result.outliers, result
        if method == "sensors":
            diagnosis = sensors.identify(self._sensors, scan)
            return diagnosis.faulty, diagnosis.estimate
        if method == "breakers":
            found = topology.zoom(*self._detailed(scan), reach=0)
            return self._causes(found.removed), found.report.estimate
        report = identify(self.network, scan, method)
        return report.removed, report.estimate

    def _require_scan(self, scan: Scan) -> None:
        if not isinstance(scan, Scan) or scan.names != self.exact.names:
            raise InputError("The scan must have the contest's meters. Use Contest(network, scan).")

    def _detailed(self, scan: Scan) -> tuple[Network, Scan]:
        detailed, moved = self._expanded
        return detailed, moved.with_values(np.asarray(scan.values)).with_sigmas(scan.sigmas[:])

    def _fed(self, transformer: str) -> Floats:
        """Return 1 for each meter whose reading is in proportion to a transformer's, else 0."""
        return 1.0 * np.isin(self.exact.names, self._sensors.feeds(transformer))

    def _on_buses(self, state: State) -> State:
        """Return a state of the expanded network at the buses of the plain one."""
        rows = [state.network.index[bus] for bus in self.network.bus_ids]
        return State(self.network, state.vm[rows], state.va[rows])

    def _causes(self, names: Iterable[str]) -> Names:
        """Call a line's breaker by its line: the readings can hardly tell which end is open."""
        return Names(dict.fromkeys(self._lines.get(name, name) for name in names))

    @cached_property
    def _lines(self) -> dict[str, str]:
        detailed, lines = self._expanded[0], {}
        breaker_at = {switch.to_bus: switch.name for switch in detailed.switches}
        for k, (plain, branch) in enumerate(
            zip(self.network.branches, detailed.branches, strict=True)
        ):
            place = Meter("P", plain.from_bus, plain.to_bus, circuit_of(self.network, k)).name[1:]
            for node in {branch.from_bus, branch.to_bus} & breaker_at.keys():
                lines[breaker_at[node]] = f"line {place}"
        return lines

    @cached_property
    def _leverage_points(self) -> Names:
        leverage = np.asarray(robust.leverage(estimate(self.network, self.exact)))
        order = np.argsort(-leverage.round(6), kind="stable")
        return self.exact.names.at(order[: max(1, len(order) // 10)])

    @cached_property
    def _conforming(self) -> ConformingPair:
        return ConformingPair(self._case, sizes=_SIZES)

    @cached_property
    def _sensors(self) -> sensors.Sensors:
        return sensors.Sensors(self.network, self.exact, state=self._case.truth)

    @cached_property
    def _expanded(self) -> tuple[Network, Scan]:
        return topology.expand(self.network, self.exact)

    @cached_property
    def _inclusion(self) -> topology.WrongStatus:
        return topology.WrongStatus(*self._expanded, "inclusion")
