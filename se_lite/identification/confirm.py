"""What the searches share: from scores on a linearised problem to confirmed hypotheses.

1. Blame greedily and estimate again, until gross errors no longer bend the linearisation.
2. Search there. Hand the best hypotheses to the verdict, which confirms each by a full estimate.
3. If a score proves wrong, linearise at that hypothesis and search once more.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

from se_lite.errors import require_count
from se_lite.estimation.result import Estimate
from se_lite.identification.report import TOO_CLOSE, Identification
from se_lite.identification.scoring import Scorer, Trial, leaders
from se_lite.identification.suspects import Blamed
from se_lite.identification.verdict import Verdict, padded

MOST_BLAMED = 200
_APPROACHES = 20
_ROUNDS = 3
# A hypothesis that explains the scan settles sooner than the first estimate, which held every
# error. One that needs this many more steps (or twice as many from a flat start) is given up.
_STEPS = 10
_FAILURES = 10  # hypotheses that fail to converge, which is slow, before the rest are left untried
# One linearisation is trusted for falls in J down to this share of the first.
_TRUST = {True: 1e-8, False: 1e-2}


@dataclass(frozen=True)
class Found:
    """What one search of the linearised problem found.

    Attributes:
        scores: J for each hypothesis that is worth ranking.
        history: The search's record of its steps.
        cut_short: If a budget ended the search, the sentence that says so.
    """

    scores: dict[Blamed, float]
    history: tuple[object, ...] = ()
    cut_short: str = ""


def search_and_confirm(
    method: str, search: Callable[[Scorer], Found], verdict: Verdict, hypotheses: int
) -> Identification:
    """Run a search, and rank its best hypotheses by their full estimates."""
    require_count(hypotheses, "hypotheses", 1)
    initial, suspects = verdict.initial, verdict.suspects
    verdict.steps = initial.iterations + _STEPS
    scorer, centre = _approach(verdict)
    centres = {centre}
    for _ in range(_ROUNDS):
        found, misjudged = search(scorer), []
        scores, near, kept = found.scores, verdict.without(centre), list[Blamed]()
        patience = verdict.failures + _FAILURES
        keys = {k: verdict.key(k, J, scorer.dof_without(k)) for k, J in scores.items()}
        for blamed in sorted(scores, key=keys.__getitem__):
            if len(kept) == hypotheses or (kept and verdict.failures >= patience):
                break
            if not padded(blamed, kept) and (result := verdict.confirm(blamed, near)):
                kept.append(blamed)
                error = scores[blamed] - result.objective
                if error > TOO_CLOSE or (len(kept) == 1 and -error > TOO_CLOSE):
                    misjudged.append(blamed)
        if not (fresh := [blamed for blamed in misjudged if blamed not in centres]):
            break
        centres.add(centre := min(fresh, key=verdict.rank))
        scorer = Scorer.of(initial, suspects, verdict.confirmed[centre])

    notes = [found.cut_short] if found.cut_short else []
    if not verdict.confirmed:
        verdict.confirm(frozenset())
        notes.append("No explanation was found that leaves an estimate possible.")
    # Linearised with a current's direction wrong, a set may blame an ammeter that fits well.
    for blamed, result in [] if initial.model.linear else list(verdict.confirmed.items()):
        sizes = abs(result.weighted_residuals)
        ammeters = (i for i in blamed if result.model.kind[suspects.first[i]] == "I")
        if quiet := {i for i in ammeters if sizes[suspects.first[i]] < suspects.threshold}:
            verdict.confirm(blamed - quiet, result)
    report = verdict.report(method, scorer)
    return replace(
        report,
        alternatives=report.alternatives[:hypotheses],
        history=found.history,
        notes=(*notes, *report.notes),
        complete=not found.cut_short,
    )


def out_of_budget(budget: int) -> str:
    """Say that a search was cut short."""
    return f"The search used up its budget of {budget}, and may have missed a better explanation."


def descend(trial: Trial, trust: float = 0.0, most: int = MOST_BLAMED) -> Trial:
    """Blame the most profitable suspect while any is, as the largest-residual test would."""
    least = trust * trial.profits.max(initial=0)
    while len(trial.blamed) < most and trial.profits.max(initial=0) > least:
        trial = trial.blame(leaders(trial.profits, 1))
    return trial


def suspicious(trial: Trial, initial: Estimate) -> bool:
    """Say whether a scan calls for a search: some suspect is worth blaming, or J is too large."""
    return bool(trial.profits.max(initial=0) > 0 or initial.bad_data)


def _approach(verdict: Verdict) -> tuple[Scorer, Blamed]:
    """Return a linearisation that gross errors do not bend, and the set blamed to reach it."""
    initial, suspects = verdict.initial, verdict.suspects
    scorer, centre = Scorer.of(initial, suspects), Blamed()
    for _ in range(_APPROACHES):
        trial = descend(scorer.trial(centre), _TRUST[initial.model.linear])
        near = verdict.without(centre)
        if trial.blamed == centre or not (result := verdict.without(trial.blamed, near)):
            break
        centre = trial.blamed
        if abs(result.objective - trial.objective) > TOO_CLOSE / 4:
            scorer = Scorer.of(initial, suspects, result)
    return scorer, centre
