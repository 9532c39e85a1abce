"""Testing sensors instead of meters.

An error b in one sensor adds b·a to the readings, where a is the sensor's signature. With the
multipliers λ and their covariance M from the residual analysis,

    score  t = aᵀλ / √(aᵀM a)        size  b̂ = aᵀλ / aᵀM a        fall in J = t²

For a signature with a single 1, t is that meter's normalized residual. The sensor with the largest
|t| is blamed, its error is estimated along with the state, and the others are tested again.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from se_lite._threads import one_thread
from se_lite._types import Floats, Sparse
from se_lite.errors import InputError, listing
from se_lite.estimation import Estimate, estimate
from se_lite.estimation.residuals import CRITICAL
from se_lite.estimation.wls import reestimate
from se_lite.identification.report import tie_margin
from se_lite.identification.scoring import Scorer, Signatures
from se_lite.identification.suspects import Suspects
from se_lite.labelled import Labelled, Names
from se_lite.measurements import Scan
from se_lite.sensors.wiring import Sensors
from se_lite.tables import Table, Tabular
from se_lite.thresholds import ALPHA, chi_square_threshold, threshold_for

_MOST_PASSES = 12
_SETTLED = 0.01  # in a sensor's sigmas
_IDLE = 1e-6  # in per unit: an angle sensor with a smaller signature has no current to work on


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis(Tabular):
    """Which sensors are blamed, and the estimate once their errors are taken out.

    Attributes:
        blamed: The sensors blamed, in order. The meters cannot say which phase is at fault.
        sizes: Each one's error, in sigmas, if it is all in one phase.
        scores: Every sensor's score before any was blamed; zero where no error could show.
        ties: Groups of sensors that the readings cannot tell apart.
        estimate: The estimate from the corrected readings.
        initial: The estimate from the readings as they came.
    """

    blamed: Names
    sizes: Labelled
    scores: Labelled
    threshold: float
    ties: tuple[Names, ...]
    estimate: Estimate
    initial: Estimate

    @property
    def dof(self) -> int:
        """The degrees of freedom that remain: each error that was estimated uses one."""
        return self.estimate.dof - len(self.blamed)

    def table(self) -> Table:
        """Return the sensors blamed, with their scores and errors."""
        rows = [[name, self.scores[name], self.sizes[name]] for name in self.blamed]
        notes = [self.initial.verdict()]
        if self.blamed:
            J, dof = self.estimate.objective, self.dof
            freedom = f"{dof} degree{'s' * (dof != 1)} of freedom"
            notes = [f"Before: {notes[0]}", f"After: J = {J:.2f} on {freedom}."]
            if not self.estimate.plausible:
                notes.append("No grid can be in the state that is left: do not use it.")
            elif dof > 0 and chi_square_threshold(dof, self.estimate.alpha) < J:
                notes.append("J is still too large. The fault may not be in a sensor.")
        notes += [f"{listing(tie)} cannot be told apart: check them all." for tie in self.ties]
        blamed = listing(self.blamed) or "none"
        title = f"Testing the sensors blames {blamed} (threshold {self.threshold:.2f})"
        return Table(["sensor", "first score", "error/σ, if in one phase"], rows, title, notes)


@one_thread
def identify(
    sensors: Sensors, scan: Scan, *, alpha: float = ALPHA, threshold: float | None = None
) -> Diagnosis:
    """Find the faulty sensors from the meters' readings, and estimate without their errors.

    Only sensors are suspected: a reading spoilt on its way from the meter is blamed on one too.

    Args:
        sensors: The sensors behind the scan's meters.
        scan: The readings. The test is sharpest if they carry the sensors' full covariance.
        alpha: The probability that a clean scan has a sensor blamed.
        threshold: A fixed limit on the scores, in place of alpha's.

    Example:
        >>> import se_lite as se
        >>> sensors = se.sensors.Sensors(se.load_case("ieee14").network)
        >>> signals = sensors.exact.with_noise(1).with_errors({"VT1.C": 15})
        >>> se.sensors.identify(sensors, sensors.scan(signals, covariance="full")).blamed
        ['VT1']
    """
    if not isinstance(sensors, Sensors) or not isinstance(scan, Scan):
        raise InputError("Expected Sensors and then a Scan, such as sensors.scan(signals).")
    if scan.names != sensors.meters:
        raise InputError(
            "The scan and the sensors have different meters. Build Sensors(network, scan), or "
            "put the readings in order with scan.only(sensors.meters)."
        )
    limit = threshold_for(len(sensors.names), alpha, threshold)
    initial = result = estimate(sensors.network, scan, alpha=alpha)
    blamed, errors, ties = list[int](), np.zeros(len(sensors.names)), list[Names]()
    first = scores = _scores(sensors, result, blamed)
    while abs(scores).max() > limit and len(blamed) < initial.dof:
        before, top = scores**2, float((scores**2).max())
        blamed.append(int(np.argmax(np.round(before / top, 7))))
        result, errors = _corrected(sensors, scan, result, blamed, errors)
        scores = _scores(sensors, result, blamed)
        # A sensor that stays guilty once the first is corrected is a second fault, not a rival.
        close = (before > top - tie_margin(top)) & (abs(scores) <= limit)
        if rivals := [int(i) for i in np.flatnonzero(close) if i not in blamed]:
            ties.append(sensors.names.at([blamed[-1], *rivals]))
    faulty = sensors.names.at(blamed)
    sizes = Labelled((3 * errors / sensors.exact.sigmas)[blamed], faulty)
    return Diagnosis(
        faulty, sizes, Labelled(first, sensors.names), limit, tuple(ties), result, initial
    )


def _true_signals(sensors: Sensors, result: Estimate) -> Floats:
    """Return the signals in the estimated state. With no current, an angle there is noise."""
    usual = sensors.exact.values[:, 0]
    idle = abs(sensors.signatures(usual)).sum(axis=0) < _IDLE
    return np.where(idle, usual, sensors.signals_at(result.state))


def _signatures(sensors: Sensors, result: Estimate, signals: Floats) -> Sparse:
    """Return D, a column for each sensor, with zeros for the rows that the network asserts."""
    D = sparse.csc_array(sensors.signatures(signals), copy=True)
    D.resize(len(result.model.names), D.shape[1])
    return D


def _scores(sensors: Sensors, result: Estimate, blamed: list[int]) -> Floats:
    """Return each sensor's t, given that the blamed sensors' errors have been estimated."""
    D = _signatures(sensors, result, _true_signals(sensors, result))
    weights = D[: len(result.scan)].power(2).T @ result.scan.sigmas**-2
    seen = Signatures(result.analysis, D, CRITICAL * (weights + sensors.exact.sigmas**-2))
    scorer = Scorer(seen, Suspects.alike(sensors.names, 1.0), result.objective, result.dof)
    trial = scorer.trial(blamed)
    return np.asarray(np.sign(trial.multipliers) * np.sqrt(trial.gains.clip(0)))


def _corrected(
    sensors: Sensors, scan: Scan, result: Estimate, blamed: list[int], errors: Floats
) -> tuple[Estimate, Floats]:
    """Estimate the blamed sensors' errors, take them out of the readings, and estimate again."""
    errors = errors.copy()
    for _ in range(_MOST_PASSES):
        true = _true_signals(sensors, result)
        analysis = result.analysis
        D = _signatures(sensors, result, true + errors)[:, blamed].toarray()
        step = np.linalg.solve(D.T @ analysis.factor.multipliers(D), D.T @ analysis.multipliers)
        if (abs(step) < _SETTLED * sensors.exact.sigmas[blamed]).all():
            break
        errors[blamed] += step
        added = sensors.compose((true + errors)[:, None]) - sensors.compose(true[:, None])
        result = reestimate(result, scan=scan.with_values(scan.values - added))
    return result, errors
