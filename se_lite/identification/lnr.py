"""The largest-normalized-residual test.

    while the largest |rᴺ| is above the threshold:
        remove that meter (or replace its reading z by z − b̂), and estimate again

With one bad meter, no other has a larger expected |rᴺ|. With several there is no such promise.
"""

from dataclasses import dataclass

import numpy as np

from se_lite.errors import NotConvergedError, NotObservableError
from se_lite.estimation.result import Estimate
from se_lite.estimation.wls import reestimate
from se_lite.identification.report import (
    BEND,
    MOST_RIVALS,
    Hypothesis,
    Identification,
    sign_explains,
    sign_note,
    tie_margin,
    tie_note,
)
from se_lite.labelled import Names


@dataclass(frozen=True, eq=False)
class Removal:
    """One pass of the loop.

    Attributes:
        name: The meter blamed.
        normalized_residual: Its rᴺ at the time.
        error_size: Its b̂ at the time, in per unit.
        rivals: The meters that would have explained the scan about as well.
        estimate: The estimate after the pass.
    """

    name: str
    normalized_residual: float
    error_size: float
    rivals: Names
    estimate: Estimate


def largest_normalized_residual(
    initial: Estimate, threshold: float, *, replace: bool = False
) -> Identification:
    """Blame one meter at a time, by removal or, with `replace`, by correcting its reading."""
    result, passes, notes = initial, [], []
    spared: set[str] = set()
    for _ in range(3 * len(initial.names) + 1):
        suspects = _suspects(result, spared)
        if not suspects or abs(result.normalized_residuals[suspects[0][1]]) <= threshold:
            break
        trials = _trials(result, suspects, threshold)
        if not trials:
            spared.add(suspects[0][0])
            notes.append(
                f"{suspects[0][0]} is suspect but was kept: no estimate can be made without it."
            )
            continue
        # In a tie, a reading that is right but for its sign is by far the likeliest story.
        flipped = [name for name in trials if sign_explains(trials[name], name, threshold)]
        name = (flipped or list(trials))[0]
        row, rivals = dict(suspects)[name], Names(other for other in trials if other != name)
        rN, size = float(result.normalized_residuals[row]), float(result.error_sizes[row])
        if replace and name in result.scan.names:
            corrected = result.scan.with_values({name: result.scan.values[name] - size})
            result = reestimate(result, scan=corrected)
        else:
            result = trials[name]
        passes.append(Removal(name, rN, size, rivals, result))
        notes += [sign_note(name)] * bool(flipped)

    removed = Names(dict.fromkeys(step.name for step in passes))
    ties = tuple(dict.fromkeys(Names([s.name, *s.rivals]) for s in passes if s.rivals))
    if replace and removed:
        notes.append("A replaced reading adds no information, though dof still counts it.")
    return Identification(
        "lnr",
        removed,
        result,
        initial,
        threshold,
        _alternatives(initial, result, removed, ties, threshold),
        ties,
        tuple(passes),
        tuple(dict.fromkeys([*(tie_note([[name] for name in tie]) for tie in ties), *notes])),
    )


def _suspects(result: Estimate, spared: set[str]) -> list[tuple[str, int]]:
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


def _trials(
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
    return trials


def _without(result: Estimate, names: list[str]) -> Estimate | None:
    try:
        return reestimate(result, names)
    except (NotObservableError, NotConvergedError):
        return None


def _alternatives(
    initial: Estimate, final: Estimate, removed: Names, ties: tuple[Names, ...], threshold: float
) -> tuple[Hypothesis, ...]:
    """Return the loop's own answer, then that answer with a rival in place of one meter."""

    def hypothesis(names: list[str], result: Estimate) -> Hypothesis:
        cost = result.objective + threshold**2 * len(names)
        return Hypothesis(Names(names), result.objective, result.dof, cost)

    others = []
    for chosen, *rivals in ties:
        for rival in (name for name in rivals if name not in removed):
            names = [rival if name == chosen else name for name in removed]
            if result := _without(initial, names):
                others.append(hypothesis(names, result))
    return hypothesis(list(removed), final), *sorted(others, key=lambda other: other.cost)
