"""Run several methods on the same seeded scans, and keep a record of each."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from se_lite._threads import one_thread
from se_lite.errors import InputError, listing, require_count
from se_lite.identification import identify
from se_lite.identification.front import METHODS
from se_lite.labelled import Names
from se_lite.measurements import Scan
from se_lite.network import Network
from se_lite.robust.measures import voltage_error
from se_lite.simulation import Trial
from se_lite.state import State
from se_lite.study.intervals import Interval, interval, mean_interval
from se_lite.study.runner import Method, Methods, Outcome, attempt, by_label, run_trials
from se_lite.tables import Table, Tabular

Scenario = Callable[[np.random.Generator], tuple[Network, Scan, State, Iterable[str]]]
Metric = Callable[[Trial, Outcome], float]

_MEASURES = ("exact", "missed", "healthy removed", "state error", "failed")


@dataclass(frozen=True)
class Record:
    """What one method made of one trial.

    Attributes:
        bad: The meters that were truly bad.
        removed: The meters that the method blamed.
        state_error: M_V: the root mean square, over the buses, of |V̂ − V| as phasors, in per unit;
            None if the method failed.
        metrics: The study's own measures, by name.
        failure: The message, if the estimate was not observable or did not converge.
        seconds: The processor time that the method took.
    """

    trial: int
    method: str
    bad: Names
    removed: Names
    state_error: float | None
    metrics: Mapping[str, float]
    failure: str = ""
    seconds: float = field(default=0.0, compare=False)

    @property
    def exact(self) -> bool:
        """Whether it blamed the bad meters, and no others."""
        return not self.failure and set(self.removed) == set(self.bad)

    @property
    def missed(self) -> Names:
        """The bad meters that it kept."""
        return Names(name for name in self.bad if name not in self.removed)

    @property
    def healthy_removed(self) -> Names:
        """The healthy meters that it blamed."""
        return Names(name for name in self.removed if name not in self.bad)


@dataclass(frozen=True, repr=False)
class Study(Tabular):
    """The outcome of `compare`.

    Attributes:
        records: For each method, one record for each trial, in order.
    """

    records: Mapping[str, tuple[Record, ...]]
    trials: int
    seed: int

    def summary(self, method: str) -> dict[str, Interval]:
        """Return a method's measures, each with its 95 % confidence interval.

        "exact" and "failed" are shares of the scans. "missed" and "healthy removed" are meters a
        scan. "state error" and the study's own metrics are means over the scans that did not fail.
        """
        records = self._of(method)
        done = [record for record in records if not record.failure]
        columns: dict[str, Sequence[float]] = {
            "exact": [record.exact for record in records],
            "missed": [len(record.missed) for record in records],
            "healthy removed": [len(record.healthy_removed) for record in records],
            "state error": [record.state_error or 0.0 for record in done],
            "failed": [bool(record.failure) for record in records],
        }
        for name in done[0].metrics if done else ():
            columns[name] = [record.metrics[name] for record in done]
        return {name: interval(values) for name, values in columns.items() if values}

    def lead(self, method: str, over: str) -> Interval:
        """Return how much more often one method is exact than another, scan by scan."""
        pairs = zip(self._of(method), self._of(over), strict=True)
        return mean_interval([ours.exact - theirs.exact for ours, theirs in pairs])

    def table(self) -> Table:
        """Return each method's measures, with their intervals in brackets."""
        summaries = {method: self.summary(method) for method in self.records}
        names = list(dict.fromkeys(name for summary in summaries.values() for name in summary))
        if not any(summary["failed"].value for summary in summaries.values()):
            names.remove("failed")
        own = [item for rs in self.records.values() for r in rs for item in r.metrics.items()]
        shares = {"exact", "failed", *(name for name, v in own if isinstance(v, bool | np.bool_))}
        rows = [
            [method, *(_written(name, summary.get(name), name in shares) for name in names)]
            for method, summary in summaries.items()
        ]
        note = "In brackets, 95 % intervals. Meters are counted per scan; errors are in per unit."
        return Table(["method", *names], rows, f"{self.trials} scans, seed {self.seed}", [note])

    def _of(self, method: str) -> tuple[Record, ...]:
        if method not in self.records:
            raise InputError(f"The study ran {listing(self.records)}, but not {method!r}.")
        return self.records[method]


def compare(
    scenario: Scenario,
    methods: Methods = ("default", "lnr"),
    *,
    trials: int = 100,
    seed: int = 0,
    metrics: Mapping[str, Metric] | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Study:
    """Run several methods on the same random scans, and count how each one does.

    Args:
        scenario: Takes a numpy generator, and returns a `Trial`: the network, the scan, the true
            state and the names of the bad meters. `ScatteredErrors` and `ConformingPair` are two.
        methods: Names that `identify` knows, "default", or functions of the network and the scan;
            or a table from label to these: ``{"lax": partial(se.identify, threshold=4)}``.
            A function returns an `Identification`; an `Estimate`, which is taken to blame its
            dormant meters and, if it is robust, its outliers; or a `State`, which blames nobody.
        trials: How many scans.
        seed: The same seed gives the same scans.
        metrics: More measures, each a function of the trial and of what the method returned.
            One that returns True or False is summarised as a share.
        executor: Any ``concurrent.futures`` executor, such as a ``ProcessPoolExecutor`` or Dask's
            ``client.get_executor()``. The scenario, methods and metrics must then be picklable.
        progress: Whether to show a progress bar.
    """
    require_count(seed, "seed", 0)
    if not callable(scenario):
        raise InputError("scenario must be a function of a generator, like ScatteredErrors(case).")
    if taken := set(metrics or ()) & set(_MEASURES):
        raise InputError(f"A study measures {listing(taken)} itself. Give the metric another name.")
    chosen: dict[str, Method] = {
        label: m if callable(m) else partial(identify, method=None if m == "default" else m)
        for label, m in by_label(methods, ["default", *METHODS]).items()
    }
    if not chosen:
        raise InputError("A study needs at least one method, such as 'lnr'.")
    play = partial(_play, scenario, chosen, dict(metrics or {}), seed)
    return Study(run_trials(play, trials, executor, progress), trials, seed)


@one_thread
def _play(
    scenario: Scenario, methods: dict[str, Method], metrics: dict[str, Metric], seed: int, i: int
) -> dict[str, Record]:
    network, scan, truth, bad = scenario(np.random.default_rng([seed, i]))
    trial, records = Trial(network, scan, truth, Names(bad)), {}
    for label, method in methods.items():
        outcome, blamed, result, seconds, failure = attempt(label, method, network, scan)
        own = {name: metric(trial, outcome) for name, metric in metrics.items() if not failure}
        M_V = None if result is None else voltage_error(result, truth)
        records[label] = Record(i, label, trial.bad, blamed, M_V, own, str(failure or ""), seconds)
    return records


def _written(name: str, measure: Interval | None, share: bool) -> str | None:
    if measure is None:
        return None
    if share:
        return "{:.1f} % ({:.1f}–{:.1f})".format(*(100 * number for number in measure))
    digits = 2 if name in ("missed", "healthy removed") else 4
    return "{0:.{3}f} ({1:.{3}f}–{2:.{3}f})".format(*measure, digits)
