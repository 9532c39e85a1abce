"""The largest-normalized-residual test.

    while the largest |rᴺ| is above the threshold:
        remove that meter (or replace its reading z by z − b̂), and estimate again

With one bad meter, no other has a larger expected |rᴺ|. With several there is no such promise.
"""

import dataclasses

from se_lite.estimation.result import Estimate
from se_lite.estimation.wls import reestimate
from se_lite.identification.report import (
    Identification,
    sign_explains,
    sign_note,
    tie_note,
)
from se_lite.identification.rivals import first_suspects, rival_hypotheses, tied_estimates
from se_lite.labelled import Names


@dataclasses.dataclass(frozen=True, eq=False)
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
        suspects = first_suspects(result, spared)
        if not suspects or abs(result.normalized_residuals[suspects[0][1]]) <= threshold:
            break
        trials = tied_estimates(result, suspects, threshold)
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
        # The record gets a copy, which will not hold on to the next pass's factorisation.
        passes.append(Removal(name, rN, size, rivals, dataclasses.replace(result)))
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
        rival_hypotheses(initial, result, removed, ties, threshold),
        ties,
        tuple(passes),
        tuple(dict.fromkeys([*(tie_note([[name] for name in tie]) for tie in ties), *notes])),
    )
