"""A scan with a hidden fault, for the reader to solve before the truth is shown."""

from functools import cache
from typing import Any

import numpy as np
import traitlets

from se_lite._threads import one_thread
from se_lite.cases import load_case
from se_lite.drawing import draw
from se_lite.errors import InputError, NotConvergedError, NotObservableError, require_count
from se_lite.estimation import estimate
from se_lite.identification.report import TOO_CLOSE
from se_lite.measurements import Scan
from se_lite.study import Trial
from se_lite.study.contest import Contest
from se_lite.thresholds import chi_square_threshold
from se_lite.widgets.base import Widget, plain

_SEEDS = (16, 38, 3, 24, 11, 39, 6)  # roughly from the easiest to the hardest
_RIVALS = ("huber", "lnr", "beam", "sensors", "breakers", "cheapest story")


class Mystery(Widget):
    """Name the culprits in a scan of IEEE 14: some meters, a transformer, a line, or nobody.

    Args:
        seed: The number of the mystery, which settles its fault and its noise. By default the
            widget holds seven. With a kernel, setting ``seed`` opens any other.

    Attributes:
        seed: The number of the mystery on show.
        story: The meters, voltage transformer ("VT4") or line ("line 2-4") under suspicion.
    """

    script = "mystery.js"
    title = "Name the culprits"
    extra_css = ".se-widget .se-words table :is(th, td):nth-child(2) { text-align: left; }"
    seed = traitlets.Int(min=0).tag(sync=True)
    story = traitlets.List(traitlets.Unicode()).tag(sync=True)
    _data = traitlets.Dict().tag(sync=True)
    _mysteries = traitlets.List(traitlets.Dict()).tag(sync=True)
    _closed = traitlets.Dict().tag(sync=True)  # by seed, the story that the reader committed to
    _bus = traitlets.Int(0).tag(sync=True)
    _exact = traitlets.Dict().tag(sync=True)

    def __init__(self, seed: int | None = None) -> None:
        if seed is not None:
            require_count(seed, "seed", 0)
        seeds = _SEEDS if seed is None else (int(seed),)
        mysteries = [_evidence(number) for number in seeds]
        super().__init__(_data=_shared(), _mysteries=mysteries, seed=seeds[0])

    @property
    def scan(self) -> Scan:
        """The readings of the open mystery, to work on in Python."""
        return _trial(self.seed)[1].scan

    @traitlets.validate("story")
    def _known(self, proposal: Any) -> list[str]:
        story = list(_contest().named(proposal.value))
        if len(story) > 1 and not set(story) <= set(_contest().exact.names):
            raise InputError("A story here is some meters, or one transformer, or one line.")
        return story

    @traitlets.observe("seed")
    @one_thread
    def _open(self, change: object) -> None:
        if all(mystery["seed"] != self.seed for mystery in self._mysteries):
            self._mysteries = [*self._mysteries, _evidence(self.seed)]

    @traitlets.observe("seed", "story")
    @one_thread
    def _confirm(self, change: object) -> None:
        try:
            J = _contest().suppose(self.scan, self.story).objective
        except (NotConvergedError, NotObservableError):
            J = None
        self._exact = {"seed": self.seed, "story": list(self.story), "J": plain(J)}


@cache
def _contest() -> Contest:
    return Contest(load_case("ieee14").network)


def _trial(seed: int) -> tuple[str, Trial]:
    contest, rng = _contest(), np.random.default_rng(seed)
    fault = contest.faults[rng.integers(len(contest.faults))]
    return fault, contest.trial(fault, rng)


def _shared() -> dict[str, Any]:
    contest = _contest()
    network, scan = contest.network, contest.exact
    links = {f"line {b.from_bus}-{b.to_bus}": k for k, b in enumerate(network.branches)}
    return plain(
        {
            "drawing": draw(network, scan.meters).data(),
            "names": scan.names,
            "places": [[meter.bus, meter.to_bus] for meter in scan.meters],
            "sigmas": np.asarray(scan.sigmas),
            "buses": network.bus_ids,
            "links": {line: links[line] for line in contest.lines},
            "price": contest.price,
            "tooClose": TOO_CLOSE,
            "chiSquare": [None, *map(chi_square_threshold, range(1, len(scan)))],
        }
    )


@cache
def _evidence(seed: int) -> dict[str, Any]:
    """Return one mystery. Rows of H, and residuals, are in units of their meters' sigmas."""
    contest, (fault, trial) = _contest(), _trial(seed)
    scan, sigmas = trial.scan, np.asarray(trial.scan.sigmas)
    result, lines = estimate(contest.network, scan), {}
    for line in contest.lines:
        try:
            fit = contest.suppose(scan, line)
        except (NotConvergedError, NotObservableError):
            continue
        lines[line] = {
            "J": plain(fit.objective, 6),
            "r": np.round(fit.weighted_residuals[:], 2).tolist(),
            "normalized": np.round(fit.normalized_residuals[:], 2).tolist(),
        }
    answers = contest.answers(scan, _RIVALS)
    errors = (np.asarray(scan.values) - np.asarray(contest.exact.values)) / sigmas
    return {
        "seed": seed,
        "z": plain(np.asarray(scan.values), 7),
        "r": plain(np.asarray(result.weighted_residuals), 7),
        "H": plain(result.analysis.H.toarray() / sigmas[:, None], 6),
        "lines": lines,
        "fault": fault,
        "truth": list(trial.bad),
        "errors": plain(errors, 3),
        "answers": {method: list(answer.blamed) for method, answer in answers.items()},
    }
