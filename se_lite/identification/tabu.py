"""Tabu search (Glover, 1986; for bad data, Asada's thesis, section 5.3).

Each iteration takes the best move that is allowed, even uphill. A flip blames or acquits one
meter, and a swap does one of each. A meter that has moved is tabu for `tenure` iterations. With N
the number blamed and λ the χ² threshold, a hypothesis is judged by one of

    f₁ = N + β max(0, J − λ)        f₂ = N + β J

In N, a meter counts for its price over an ordinary meter's, so reliable ones count for more.
A tabu is lifted for a move that beats the best so far (aspiration by objective), and the oldest is
lifted when no move is left (aspiration by default). When the walk stalls it returns to its best
hypothesis (intensification), or starts afresh without the meters blamed most often
(diversification).
"""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from numbers import Real

import numpy as np

from se_lite.errors import InputError, require_count
from se_lite.estimation.result import Estimate
from se_lite.identification.confirm import Found, out_of_budget, search_and_confirm, suspicious
from se_lite.identification.report import Identification
from se_lite.identification.scoring import Scorer, Trial, leaders
from se_lite.identification.suspects import RELIABILITY, Blamed, Suspects
from se_lite.identification.verdict import Evaluation
from se_lite.labelled import Names
from se_lite.thresholds import chi_square_threshold


@dataclass(frozen=True)
class Move:
    """A neighbour that was scored. Those that lose observability are left out.

    Attributes:
        blame: The meter that it blames, if any.
        acquit: The meter that it puts back in use, if any.
        f: The evaluation that it leads to.
        wait: How many more iterations it is tabu for; zero if it is free.
    """

    blame: str | None
    acquit: str | None
    f: float
    wait: int


@dataclass(frozen=True, eq=False)
class Step:
    """One iteration. ``report.history`` holds them all, beginning with the start.

    Attributes:
        removed: The meters blamed after the move.
        f: The evaluation there, on the linearised problem.
        reason: "start", "best move", "aspiration", "oldest tabu", "intensify" or "diversify".
        tabu: For each meter that is tabu after the move, how many iterations it must wait.
        move: The move that was taken; None for the start and for a jump.
        neighbours: The moves that it was chosen from.
    """

    removed: Names
    f: float
    reason: str
    tabu: Mapping[str, int]
    move: Move | None = None
    neighbours: tuple[Move, ...] = ()


def tabu_search(
    initial: Estimate,
    threshold: float,
    *,
    evaluation: int = 2,
    beta: float | None = None,
    tenure: int = 4,
    swaps: bool = True,
    aspiration: bool = True,
    neighbours: int = 10,
    patience: int = 10,
    intensify: bool = True,
    restarts: int = 3,
    budget: int = 500,
    hypotheses: int = 10,
    reliability: Mapping[str, float] | None = None,
    meter_reliability: float = RELIABILITY,
    status_reliability: float = RELIABILITY,
) -> Identification:
    """Walk among the hypotheses, and return the best that were seen.

    Args:
        evaluation: 1 or 2, for f₁ or f₂.
        beta: The weight of J. By default 1/threshold², so that f₂ ranks by likelihood.
        tenure: How many iterations a meter stays tabu.
        swaps: Whether to try swaps as well as flips.
        aspiration: Whether a move that beats the best so far may break a tabu.
        neighbours: How many meters, those of largest |rᴺ|, are considered for blame at a time.
        patience: How many iterations without progress make a stall.
        intensify: Whether a stalled walk returns, once, to each new best hypothesis.
        restarts: How many diversifications in a row may fail before the search ends.
        budget: The most iterations.
    """
    if evaluation not in (1, 2):
        raise InputError(f"evaluation must be 1 or 2, not {evaluation!r}.")
    if beta is not None and not (isinstance(beta, Real) and 0 < beta < math.inf):
        raise InputError(f"beta must be a positive number, such as 0.01, not {beta!r}.")
    for name, value in ("tenure", tenure), ("restarts", restarts):
        require_count(value, name, 0)
    for name, value in ("neighbours", neighbours), ("patience", patience), ("budget", budget):
        require_count(value, name, 1)
    suspects = Suspects.of(initial, threshold, reliability, meter_reliability, status_reliability)
    weight = 1 / suspects.unit if beta is None else beta

    @cache
    def allowance(dof: int) -> float:
        return chi_square_threshold(dof, initial.alpha) if evaluation == 1 and dof > 0 else 0.0

    def evaluate(blamed: Blamed, objective: float, dof: int) -> float:
        return suspects.price(blamed) / suspects.unit + weight * max(
            0.0, objective - allowance(dof)
        )

    def search(scorer: Scorer) -> Found:
        walk = _Walk(scorer, evaluate, tenure, swaps, aspiration, neighbours)
        if not suspicious(walk.here, initial):
            return Found(walk.scores, tuple(walk.steps))
        finished = walk.run(patience, intensify, restarts, budget)
        return Found(walk.scores, tuple(walk.steps), "" if finished else out_of_budget(budget))

    return search_and_confirm("tabu", initial, suspects, search, hypotheses, evaluate)


class _Walk:
    """The position of a search, and its memories."""

    def __init__(
        self,
        scorer: Scorer,
        evaluate: Evaluation,
        tenure: int,
        swaps: bool,
        aspiration: bool,
        neighbours: int,
    ) -> None:
        self.scorer, self.evaluate, self.names = scorer, evaluate, scorer.suspects.names
        self.tenure, self.swaps, self.aspiration, self.most = tenure, swaps, aspiration, neighbours
        self.tabu: dict[int, int] = {}  # short-term memory: the iterations left to wait
        self.frequency = Counter[int]()  # long-term memory: the iterations spent blamed
        # Where there are too many suspects to try, only those that have stood out are tried.
        self.noticed = np.full(len(self.names), len(self.names) <= neighbours)
        self.scores: dict[Blamed, float] = {}
        self.steps: list[Step] = []
        self.best, self.record = Blamed(), math.inf
        self._go(Blamed(), "start")

    def run(self, patience: int, intensify: bool, restarts: int, budget: int) -> bool:
        """Walk until nothing more is found. Return False if the budget ran out first."""
        revisited, failures, before = {Blamed()}, 0, math.inf
        while True:
            lowest, stalled = self.steps[-1].f, 0
            while stalled < patience:
                if len(self.steps) > budget:
                    return False
                if not self._move():
                    break
                stalled = 0 if self.steps[-1].f < lowest - 1e-6 else stalled + 1
                lowest = min(lowest, self.steps[-1].f)
            failures, before = (0 if self.record < before else failures), self.record
            if again := intensify and self.best not in revisited:
                revisited.add(self.best)
            elif (failures := failures + 1) > restarts:
                return True
            if len(self.steps) > budget:
                return False
            if again:
                self.tabu = {}
                self._go(self.best, "intensify")
            else:
                often = self.frequency.most_common(failures * max(len(self.best), 1))
                self.tabu = {suspect: len(self.best) + patience // 2 for suspect, _ in often}
                self._go(Blamed(), "diversify")

    def _move(self) -> bool:
        """Take the best move that is allowed. Return False if there is no neighbour at all."""
        options = self._additions(self.here, None)
        for suspect in sorted(self.here.blamed):
            base = self.here.acquit([suspect])
            options.append(self._scored(base.blamed, base.objective, None, suspect))
            options += self._additions(base, suspect) if self.swaps else []
        if not options:
            return False
        # In a tie a flip beats a swap, and then the first meter wins.
        options.sort(key=lambda option: (len(option[2]), option[2]))
        record = self.record - 1e-6 if self.aspiration else -math.inf
        allowed = [option for option in options if not option[0].wait or option[0].f < record]
        if forced := not allowed:
            soonest = min(move.wait for move, _, _ in options)
            allowed = [option for option in options if option[0].wait == soonest]
        move, blamed, moved = min(allowed, key=lambda option: round(option[0].f, 6))
        waits = {suspect: wait - 1 for suspect, wait in self.tabu.items()}
        waits |= dict.fromkeys(moved, self.tenure)
        self.tabu = {suspect: wait for suspect, wait in waits.items() if wait > 0}
        reason = "oldest tabu" if forced else "aspiration" if move.wait else "best move"
        self._go(blamed, reason, move, tuple(option[0] for option in options))
        return True

    def _additions(
        self, base: Trial, acquitted: int | None
    ) -> list[tuple[Move, Blamed, list[int]]]:
        loudest = leaders(base.profits, self.most)
        self.noticed[[suspect for suspect in loudest if base.profits[suspect] > 0]] = True
        tried = leaders(np.where(self.noticed, base.profits, -np.inf), self.most)
        return [
            self._scored(base.blamed | {i}, base.objective - base.gains[i], i, acquitted)
            for i in tried
            if i != acquitted
        ]

    def _scored(
        self, blamed: Blamed, objective: float, blame: int | None, acquit: int | None
    ) -> tuple[Move, Blamed, list[int]]:
        moved = [suspect for suspect in (blame, acquit) if suspect is not None]
        first, second = (
            None if suspect is None else self.names[suspect] for suspect in (blame, acquit)
        )
        wait = max(self.tabu.get(suspect, 0) for suspect in moved)
        return Move(first, second, self._f(blamed, objective), wait), blamed, moved

    def _f(self, blamed: Blamed, objective: float) -> float:
        self.scores[blamed] = objective = float(objective)
        return self.evaluate(blamed, objective, self.scorer.dof_without(blamed))

    def _go(
        self, blamed: Blamed, reason: str, move: Move | None = None, seen: tuple[Move, ...] = ()
    ) -> None:
        self.here = self.scorer.trial(blamed)
        f = self._f(blamed, self.here.objective)
        if f < self.record - 1e-6:
            self.best, self.record = blamed, f
        self.frequency.update(sorted(blamed))
        tabu = {self.names[suspect]: wait for suspect, wait in sorted(self.tabu.items())}
        self.steps.append(Step(self.scorer.suspects.named(blamed), f, reason, tabu, move, seen))
