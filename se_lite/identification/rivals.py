"""The meter with the largest |rᴺ|, and the rivals that would explain the scan about as well."""

import numpy as np

from se_lite.errors import NotConvergedError, NotObservableError
from se_lite.estimation.result import Estimate
from se_lite.estimation.wls import reestimate
from se_lite.identification.report import BEND, MOST_RIVALS, Hypothesis, tie_margin
from se_lite.labelled import Names


def first_suspects(result: Estimate, spared: set[str]) -> list[tuple[str, int]]:
    """Return the owner and row of the largest |rᴺ|, then of those that come close to it."""
    squares = np.square(result.normalized_residuals)
    for name in (*spared, *result.perfect):
        squares[result.model.rows_of.get(name, [])] = 0
    top = squares.max(initial=0)
    reach = tie_margin(top) + (0 if result.model.linear else BEND * top)
    close = np.flatnonzero(squares > max(0, top - reach))
    # Exact ties go by name, so that neither rounding nor the scan's order decides them.
    order = sorted(close, key=lambda i: (-round(squares[i] / top, 7), result.names[i]))
    rows: dict[str, int] = {}
    for i in order[:MOST_RIVALS]:
        rows.setdefault(str(result.model.owners[i]), int(i))
    return list(rows.items())


def tied_estimates(
    result: Estimate, suspects: list[tuple[str, int]], threshold: float
) -> dict[str, Estimate]:
    """Estimate without the first suspect, and without each one that is tied with it."""
    (first, _), *others = suspects
    best = _without(result, [first])
    if best is None:
        return {}
    trials, margin = {first: best}, tie_margin(result.objective - best.objective)
    for name, row in others:
        # A suspect that stays guilty once the first has gone is a second error, not a rival.
        if abs(best.normalized_residuals[row]) <= threshold:
            rival = _without(result, [name])
            if rival is not None and rival.objective < best.objective + margin:
                trials[name] = rival
    return {name: trial for name, trial in trials.items() if trial.plausible} or trials


def _without(result: Estimate, names: list[str]) -> Estimate | None:
    try:
        return reestimate(result, names)
    except (NotObservableError, NotConvergedError):
        return None


def rival_hypotheses(
    initial: Estimate, final: Estimate, removed: Names, ties: tuple[Names, ...], threshold: float
) -> tuple[Hypothesis, ...]:
    """Return a method's own answer, then that answer with a rival in place of one meter."""

    def hypothesis(names: list[str], result: Estimate) -> Hypothesis:
        cost = result.objective + threshold**2 * len(names)
        return Hypothesis(Names(names), result.objective, result.dof, cost)

    others = []
    for chosen, *rivals in ties:
        for rival in (name for name in rivals if name not in removed):
            names = [rival if name == chosen else name for name in removed]
            if result := _without(initial, names):
                others.append(hypothesis(names, result))
    return hypothesis(list(removed), final), *sorted(others, key=lambda other: other.score)
