"""Branch and bound (Monticelli, Wu and Yen, 1986; as in Asada's thesis, section 5.2).

    minimise the number of meters blamed, each weighted by the log of its odds of being right,
    leaving the network observable and the test passed

A node that fails the test branches on its largest undecided |rᴺ|: one child blames that meter and
is examined at once; the other trusts it, and waits. A path may trust at most nr meters. With
nr = 0 this is the largest-residual test, and with no limit it is exact.
"""

import heapq
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from se_lite.errors import InputError, require_count
from se_lite.estimation.result import Estimate
from se_lite.identification.confirm import Found, out_of_budget, search_and_confirm
from se_lite.identification.report import Identification
from se_lite.identification.scoring import Scorer, Trial
from se_lite.identification.suspects import RELIABILITY, Blamed, Suspects
from se_lite.labelled import Names
from se_lite.thresholds import chi_square_threshold


@dataclass(frozen=True)
class Node:
    """One node of the tree. ``report.history`` holds them in the order of their numbers.

    Attributes:
        number: Its place in the order of creation; the root is 1.
        parent: Its parent's number, or None.
        removed: The meters blamed on the way here, in order.
        trusted: The meters declared healthy on the way here, in order.
        cost: The number of meters blamed, weighted by their reliability.
        objective: J without them, on the linearised problem.
        outcome: "branched", "solution", "closed" (it fails the test, and no child could match
            the best solution), "pruned" (the same, known while it waited) or "open" (never
            reached).
        step: The step of the search, from 1, that settled the outcome; None if it is open.
        suspect: The meter that it branched on, if it did.
    """

    number: int
    parent: int | None
    removed: Names
    trusted: Names
    cost: float
    objective: float
    outcome: str = "open"
    step: int | None = None
    suspect: str | None = None


def branch_and_bound(
    initial: Estimate,
    threshold: float,
    *,
    nr: int | None = 2,
    test: str = "residuals",
    budget: int = 20_000,
    hypotheses: int = 10,
    reliability: Mapping[str, float] | None = None,
    meter_reliability: float = RELIABILITY,
    status_reliability: float = RELIABILITY,
) -> Identification:
    """Find the fewest errors, or the likeliest, whose removal lets the scan pass the test.

    Args:
        nr: How often one path may overrule the largest residual; None for no limit.
        test: What a solution must pass: "residuals" (no |rᴺ| above the threshold) or "chi-square".
        budget: How many nodes may be examined.
    """
    if nr is not None:
        require_count(nr, "nr", 0)
    require_count(budget, "budget", 1)
    if test not in ("residuals", "chi-square"):
        raise InputError(f"test must be 'residuals' or 'chi-square', not {test!r}.")
    suspects = Suspects.of(initial, threshold, reliability, meter_reliability, status_reliability)

    def passes(trial: Trial) -> bool:
        if test == "residuals":
            return trial.passes
        dof = trial.scorer.dof_without(trial.blamed)
        return dof < 1 or trial.objective <= chi_square_threshold(dof, initial.alpha)

    def accept(result: Estimate) -> bool:
        if test == "residuals":
            return Scorer.of(result, suspects).trial().passes
        return not result.bad_data

    return search_and_confirm(
        "branch-and-bound",
        initial,
        suspects,
        lambda scorer: _search(scorer, passes, math.inf if nr is None else nr, budget),
        hypotheses,
        lambda blamed, objective, dof: suspects.weight(blamed),
        accept,
    )


def _search(scorer: Scorer, passes: Callable[[Trial], bool], nr: float, budget: int) -> Found:
    suspects, names = scorer.suspects, scorer.suspects.names
    cheapest = suspects.weights.min(initial=math.inf) - 1e-6
    trial: Trial | None = scorer.trial()
    node = Node(1, None, Names(), Names(), 0.0, scorer.objective(()))
    tree, waiting = {1: node}, list[tuple[float, int]]()
    solutions, bound = dict[Blamed, float](), math.inf

    def child(parent: Node, **changes: object) -> Node:
        number = len(tree) + 1
        tree[number] = replace(parent, number=number, parent=parent.number, **changes)  # type: ignore[arg-type]
        return tree[number]

    for step in range(1, budget + 1):
        if trial is None:
            if not waiting:
                break
            node = tree[heapq.heappop(waiting)[1]]
            trial = scorer.trial(names.positions(node.removed).tolist())
        excess = trial.gains / suspects.limits
        excess[names.positions(node.trusted)] = -np.inf
        if passes(trial):
            tree[node.number] = replace(node, outcome="solution", step=step)
            solutions[trial.blamed], bound = trial.objective, min(bound, node.cost)
            # A waiting node has failed the test already, so it must blame at least one more.
            for cost, number in waiting:
                if cost + cheapest > bound:
                    tree[number] = replace(tree[number], outcome="pruned", step=step)
            waiting = sorted(entry for entry in waiting if entry[0] + cheapest <= bound)
            trial = None
        elif node.cost + cheapest > bound or excess.max(initial=-np.inf) == -np.inf:
            tree[node.number] = replace(node, outcome="closed", step=step)
            trial = None
        else:
            suspect = int(excess.round(9).argmax())
            parent, name, trial = node, names[suspect], trial.blame([suspect])
            tree[parent.number] = replace(parent, outcome="branched", step=step, suspect=name)
            node = child(
                parent,
                removed=Names([*parent.removed, name]),
                cost=suspects.weight(trial.blamed),
                objective=trial.objective,
            )
            if len(parent.trusted) < nr:
                other = child(parent, trusted=Names([*parent.trusted, name]))
                heapq.heappush(waiting, (other.cost, other.number))
    cut_short = ""
    if trial is not None or waiting:
        cut_short = out_of_budget(budget)
    if trial is not None and not solutions:
        solutions[trial.blamed] = trial.objective
    return Found(solutions, tuple(tree.values()), cut_short)
