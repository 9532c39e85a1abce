"""A Monte Carlo study of one sensor fault, with every remedy tried on the same scans.

"none"      weighted least squares with nameplate sigmas, and no test
"meters"    the same, with the largest-normalized-residual test
"full R"    that test again, with the true covariance
"sensors"   the sensor test, with the true covariance
"phases"    the phases compared and mended first; then an estimate with the true covariance
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from se_lite._threads import one_thread
from se_lite._types import Floats
from se_lite.errors import InputError, NotObservableError, listing
from se_lite.estimation import Estimate, estimate
from se_lite.identification import identify as identify_meters
from se_lite.labelled import Names, frozen
from se_lite.sensors.diagnosis import identify
from se_lite.sensors.phases import compare_phases
from se_lite.sensors.signals import Signals
from se_lite.sensors.wiring import Sensors
from se_lite.state import State
from se_lite.study.runner import Attempt, attempt, run_trials
from se_lite.tables import Table, Tabular

Finding = tuple[Names, Estimate]
_Mark = tuple[Names, Floats, Floats]  # the blamed, and the estimated angles and magnitudes


def _none(sensors: Sensors, signals: Signals, _: float | None) -> Finding:
    return Names(), estimate(sensors.network, sensors.scan(signals))


def _meters(sensors: Sensors, signals: Signals, limit: float | None, covariance: str) -> Finding:
    scan = sensors.scan(signals, covariance=covariance)
    report = identify_meters(sensors.network, scan, "lnr", threshold=limit)
    # The last voltmeter is never removed, but it can still be accused.
    final = report.estimate
    kept = np.flatnonzero(abs(final.normalized_residuals) > report.threshold)
    return Names([*report.removed, *final.names.at(kept)]), final


def _sensors(sensors: Sensors, signals: Signals, limit: float | None) -> Finding:
    diagnosis = identify(sensors, sensors.scan(signals, covariance="full"), threshold=limit)
    return diagnosis.blamed, diagnosis.estimate


def _phases(sensors: Sensors, signals: Signals, limit: float | None) -> Finding:
    found = compare_phases(signals, threshold=limit)
    return found.blamed, estimate(sensors.network, sensors.scan(found.mended, covariance="full"))


REMEDIES: dict[str, Callable[[Sensors, Signals, float | None], Finding]] = {
    "none": _none,
    "meters": partial(_meters, covariance="nameplate"),
    "full R": partial(_meters, covariance="full"),
    "sensors": _sensors,
    "phases": _phases,
}


@dataclass(frozen=True, eq=False)
class RemedyRecord:
    """What one remedy did, scan by scan.

    Attributes:
        blamed: The meters, sensors or phases that it blamed in each scan.
        innocent: Those of them that the fault had not touched.
        angle_errors: 100·(true − estimated)/true, with a row for each scan and a column for each
            bus, counting angles from the reference. A bus whose true value is zero shows zero.
        voltage_errors: The same for the magnitudes.
        failures: The scans on which no estimate converged. They are left out of the rest.
    """

    blamed: tuple[Names, ...]
    innocent: tuple[Names, ...]
    angle_errors: Floats
    voltage_errors: Floats
    failures: int

    @property
    def counts(self) -> Counter[str]:
        """In how many scans each name was blamed."""
        return Counter(name for names in self.blamed for name in names)


@dataclass(frozen=True, eq=False, repr=False)
class RemedyComparison(Tabular):
    """The outcome of each remedy: ``comparison["sensors"]``."""

    errors: Mapping[str, float]
    trials: int
    outcomes: Mapping[str, RemedyRecord]

    def __getitem__(self, remedy: str) -> RemedyRecord:
        Names(self.outcomes).position(remedy)
        return self.outcomes[remedy]

    def table(self) -> Table:
        """Return how often each remedy raised an alarm and wronged the innocent, and its errors."""

        def share(lists: tuple[Names, ...]) -> int:
            return round(100 * sum(map(bool, lists)) / self.trials)

        def rms(errors: Floats) -> float | None:
            return float(np.sqrt(np.mean(errors[errors != 0] ** 2))) if errors.any() else None

        rows = [
            [name, share(o.blamed), share(o.innocent), rms(o.angle_errors), rms(o.voltage_errors)]
            for name, o in self.outcomes.items()
        ]
        faults = listing(f"{size:g}σ in {name}" for name, size in self.errors.items())
        return Table(
            ["remedy", "alarm %", "innocent blamed %", "rms θ error %", "rms V error %"],
            rows,
            f"{self.trials} scans with {faults or 'no fault'}",
            [
                f"{name}: {outcome.failures} scans did not converge."
                for name, outcome in self.outcomes.items()
                if outcome.failures
            ],
        )


@one_thread
def compare_remedies(
    sensors: Sensors,
    errors: Mapping[str, float],
    *,
    trials: int = 100,
    seed: int = 0,
    remedies: Iterable[str] = tuple(REMEDIES),
    threshold: float | None = None,
    clip: float | None = None,
) -> RemedyComparison:
    """Put the same fault into many noisy scans, and try each remedy on them.

    Args:
        sensors: The sensors, whose operating point is taken as the truth.
        errors: The fault, in sigmas: ``{"VT1.C": 15}``. It takes the place of its phase's noise.
        trials: How many scans to draw.
        seed: The same seed gives the same scans, and a longer study begins with a shorter one's.
        remedies: Some of "none", "meters", "full R", "sensors" and "phases".
        threshold: One fixed limit for every test; by default each holds false alarms to 1 %.
        clip: Cut the noise off at this many sigmas.
    """
    remedies = [remedies] if isinstance(remedies, str) else list(remedies)
    if unknown := [name for name in remedies if name not in REMEDIES]:
        raise InputError(f"No remedy is named {unknown[0]!r}. Choose from {listing(REMEDIES)}.")
    faulty, rng = sensors.exact.with_errors(errors), np.random.default_rng(seed)
    healthy = faulty.values == sensors.exact.values
    guilty: set[str] = set()
    for name in (name for name, size in errors.items() if size):
        guilty |= {name, name.partition(".")[0], *(f"{name}.{phase}" for phase in "ABC")}
        guilty |= set(sensors.feeds(name))

    def play(_: int) -> dict[str, _Mark | None]:
        noisy = faulty.with_noise(rng, clip=clip).values
        given = sensors, replace(faulty, values=np.where(healthy, noisy, faulty.values)), threshold
        return {name: _mark(attempt(name, REMEDIES[name], *given)) for name in remedies}

    marks = run_trials(play, trials)
    outcomes = {name: _record(marks[name], sensors.state, guilty) for name in marks}
    return RemedyComparison(dict(errors), trials, outcomes)


def _mark(tried: Attempt) -> _Mark | None:
    if isinstance(tried.failure, NotObservableError):  # the metering plan's fault, not the scan's
        raise tried.failure
    return None if tried.result is None else (tried.blamed, tried.result.va, tried.result.vm)


def _record(marks: tuple[_Mark | None, ...], truth: State, guilty: set[str]) -> RemedyRecord:
    done = [mark for mark in marks if mark]
    reference = truth.network.bus_ids.index(truth.network.reference)
    return RemedyRecord(
        tuple(blamed for blamed, _, _ in done),
        tuple(Names(name for name in blamed if name not in guilty) for blamed, _, _ in done),
        _per_cent(truth.va - truth.va[reference], [va - va[reference] for _, va, _ in done]),
        _per_cent(truth.vm, [vm for _, _, vm in done]),
        len(marks) - len(done),
    )


def _per_cent(true: Floats, estimates: list[Floats]) -> Floats:
    errors = true - np.reshape(estimates, (-1, len(true)))
    return frozen(100 * errors / np.where(abs(true) > 1e-12, true, np.inf))
