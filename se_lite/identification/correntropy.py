"""Identification by maximum correntropy: blame the meters that the shrinking windows reject.

The verdict is confirmed by least squares without them. Each is then put back in turn, to see
whether another meter would have explained the scan as well.
"""

from collections.abc import Iterable

from se_lite.errors import NotConvergedError
from se_lite.estimation.result import Estimate
from se_lite.estimation.wls import estimate_near
from se_lite.identification.report import Identification, sign_explains, sign_note, tie_note
from se_lite.identification.rivals import first_suspects, rival_hypotheses, tied_estimates
from se_lite.labelled import Names
from se_lite.robust.maximum_correntropy import rules_from
from se_lite.robust.problem import ONE_AT_A_TIME
from se_lite.robust.windows import shrink


def maximum_correntropy(
    initial: Estimate,
    threshold: float,
    *,
    windows: Iterable[float] | None = None,
    min_window: float | None = None,
    newton: bool = False,
    solver: str = "auto",
) -> Identification:
    """Shrink the windows, with the options of `se_lite.robust.correntropy`."""
    initial.noise.require_independent(ONE_AT_A_TIME)
    robust = shrink(initial, rules_from(threshold, windows, min_window, newton, solver))
    final = estimate_near(robust, robust.dormant) if robust.rejected else initial
    blamed, ties, flipped = [], list[Names](), list[str]()
    for name in robust.rejected:
        trials = _rivals(final, name, threshold)
        # In a tie, a reading that is right but for its sign is by far the likeliest story.
        signs = [other for other in trials if sign_explains(trials[other], other, threshold)]
        chosen = (signs or [name])[0]
        blamed.append(chosen)
        final, flipped = trials[chosen], flipped + signs[:1]
        ties += [Names(dict.fromkeys([chosen, *trials]))] * (len(trials) > 1)
    removed = Names(blamed)
    notes = [
        *(tie_note([[name] for name in tie]) for tie in ties),
        *map(sign_note, flipped),
        *(
            f"{n} is suspect but was kept: no estimate can be made without it."
            for n in robust.spared
        ),
    ]
    alternatives = rival_hypotheses(initial, final, removed, tuple(ties), threshold)
    return Identification(
        "correntropy",
        removed,
        final,
        initial,
        threshold,
        alternatives,
        tuple(ties),
        robust.stages,
        tuple(notes),
    )


def _rivals(final: Estimate, name: str, threshold: float) -> dict[str, Estimate]:
    """Return the estimate without a blamed meter, then without each that could take its place."""
    try:
        back = estimate_near(final, [other for other in final.dormant if other != name])
    except NotConvergedError:
        return {name: final}
    others = [suspect for suspect in first_suspects(back, set()) if suspect[0] != name]
    if not others or abs(back.normalized_residuals[others[0][1]]) <= threshold:
        return {name: final}
    return tied_estimates(back, [(name, back.model.rows_of[name][0]), *others], threshold) or {
        name: final
    }
