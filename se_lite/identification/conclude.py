"""From ranked hypotheses to a verdict: which are too close to call, and which to choose."""

from collections.abc import Callable

from se_lite.estimation.result import Estimate
from se_lite.identification.report import (
    TOO_CLOSE,
    Hypothesis,
    Identification,
    sign_explains,
    sign_note,
    tie_margin,
    tie_note,
)
from se_lite.identification.scoring import Blamed, Scorer
from se_lite.labelled import Names

# What a method ranks hypotheses by, given the set blamed, its J and its degrees of freedom.
Evaluation = Callable[[Blamed, float, int], float]


def conclude(
    method: str,
    initial: Estimate,
    scorer: Scorer,
    ranked: dict[Blamed, Estimate],
    evaluate: Evaluation,
) -> Identification:
    """Choose among the hypotheses that are too close to call, and say which they were."""
    prices, first = scorer.prices, next(iter(ranked))
    threshold = prices.unit**0.5

    def too_close(rival: Blamed) -> bool:
        if ranked[first].plausible and not ranked[rival].plausible:
            return False
        dearer = prices.total(rival) - prices.total(first)
        gap = ranked[rival].objective - ranked[first].objective + dearer
        if gap < TOO_CLOSE or abs(dearer) >= TOO_CLOSE:
            return gap < TOO_CLOSE
        return gap < tie_margin(scorer.objective(first & rival) - scorer.objective(first))

    def flipped(blamed: Blamed) -> list[str]:
        return [n for n in prices.named(blamed) if sign_explains(ranked[blamed], n, threshold)]

    # In a tie, a reading that is right but for its sign is by far the likeliest story.
    close = {blamed: flipped(blamed) for blamed in ranked if too_close(blamed)}
    peers = [blamed for blamed in close if len(blamed) == len(first)]
    chosen = max(peers, key=lambda blamed: len(close[blamed]))
    rivals: dict[Blamed, list[Blamed]] = {}
    for rival in close:
        if rival - chosen and chosen - rival:
            rivals.setdefault(chosen - rival, []).append(rival - chosen)
    ties, notes = [], []
    for ours, theirs in rivals.items():
        if any(other < ours for other in rivals):  # two separate ties, taken together
            continue
        sides = [prices.named(side) for side in (ours, *theirs)]
        ties.append(Names(dict.fromkeys(name for side in sides for name in side)))
        notes.append(tie_note(sides))
    alternatives = tuple(
        Hypothesis(prices.named(k), e.objective, e.dof, evaluate(k, e.objective, e.dof))
        for k, e in ({chosen: ranked[chosen]} | ranked).items()
    )
    notes += map(sign_note, close[chosen])
    return Identification(
        method,
        prices.named(chosen),
        ranked[chosen],
        initial,
        threshold,
        alternatives,
        tuple(ties),
        notes=tuple(notes),
    )
