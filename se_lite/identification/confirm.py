"""What the searches share: from scores on a linearised problem to confirmed hypotheses.

1. Blame greedily and estimate again, until gross errors no longer bend the linearisation.
2. Search there. Confirm the best hypotheses with a full estimate each.
3. If a score proves wrong, linearise at that hypothesis and search once more.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

from se_lite.errors import NotConvergedError, NotObservableError, require_count
from se_lite.estimation.result import Estimate
from se_lite.estimation.wls import estimate_near
from se_lite.identification.conclude import Evaluation, conclude
from se_lite.identification.prices import Prices
from se_lite.identification.report import BEND, MOST_RIVALS, TOO_CLOSE, Identification, tie_margin
from se_lite.identification.scoring import Blamed, Scorer, Trial, leaders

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
    method: str,
    initial: Estimate,
    prices: Prices,
    search: Callable[[Scorer], Found],
    evaluate: Evaluation,
    hypotheses: int,
    accept: Callable[[Estimate], bool] = lambda result: True,
) -> Identification:
    """Run a search, and rank its best hypotheses by their full estimates."""
    require_count(hypotheses, "hypotheses", 1)
    estimates = _Estimates(initial, prices)
    scorer, centre = _approach(estimates)
    centres, confirmed = {centre}, dict[Blamed, Estimate]()

    def key(blamed: Blamed, objective: float, dof: int) -> tuple[float, float, list[str]]:
        # Exact ties go by name, so that neither rounding nor the scan's order decides them.
        f = evaluate(blamed, objective, dof)
        return round(f, 4), round(objective, 4), sorted(prices.named(blamed))

    def rank(blamed: Blamed) -> tuple[object, ...]:
        result = confirmed[blamed]
        return not result.plausible, not accept(result), *key(blamed, result.objective, result.dof)

    for _ in range(_ROUNDS):
        found, misjudged = search(scorer), []
        scores = found.scores
        order = sorted(scores, key=lambda k: key(k, scores[k], scorer.dof_without(k)))
        kept: list[Blamed] = []
        patience = estimates.failures + _FAILURES
        for blamed in order:
            if len(kept) == hypotheses or (kept and estimates.failures >= patience):
                break
            if not _padded(blamed, kept) and (result := estimates.without(blamed, centre)):
                kept.append(blamed)
                confirmed[blamed] = result
                if scores[blamed] - result.objective > TOO_CLOSE or (
                    len(kept) == 1 and result.objective - scores[blamed] > TOO_CLOSE
                ):
                    misjudged.append(blamed)
        if not (fresh := [blamed for blamed in misjudged if blamed not in centres]):
            break
        centres.add(centre := min(fresh, key=rank))
        scorer = Scorer(initial, prices, confirmed[centre])

    notes = [found.cut_short] if found.cut_short else []
    if not confirmed:
        confirmed[frozenset()] = initial
        notes.append("No explanation was found that leaves an estimate possible.")
    favourite = min(confirmed, key=rank)
    for blamed in _substitutes(scorer, favourite, 0 if initial.model.linear else BEND):
        if result := estimates.without(blamed, favourite):
            confirmed[blamed] = result
    ranked: list[Blamed] = []
    for blamed in sorted(confirmed, key=rank):
        ranked += [] if _padded(blamed, ranked) else [blamed]
    report = conclude(method, initial, scorer, {k: confirmed[k] for k in ranked}, evaluate)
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
    """Blame the most profitable owner while any is, as the largest-residual test would."""
    least = trust * trial.profits.max(initial=0)
    while len(trial.blamed) < most and trial.profits.max(initial=0) > least:
        trial = trial.blame(leaders(trial.profits, 1))
    return trial


def suspicious(trial: Trial, initial: Estimate) -> bool:
    """Say whether a scan calls for a search: some owner is worth blaming, or J is too large."""
    return bool(trial.profits.max(initial=0) > 0 or initial.bad_data)


class _Estimates:
    """Full estimates, each made once. None stands for not observable, or not converged."""

    def __init__(self, initial: Estimate, prices: Prices) -> None:
        self.initial, self.prices, self.failures = initial, prices, 0
        self._made: dict[Blamed, Estimate | None] = {frozenset(): initial}

    def without(self, blamed: Blamed, near: Blamed) -> Estimate | None:
        if blamed not in self._made:
            self._made[blamed] = self._estimate(blamed, self._made[near] or self.initial)
        return self._made[blamed]

    def _estimate(self, blamed: Blamed, near: Estimate) -> Estimate | None:
        dormant = [*self.initial.dormant, *self.prices.named(blamed)]
        try:
            return estimate_near(near, dormant, steps=self.initial.iterations + _STEPS)
        except NotObservableError:
            return None
        except NotConvergedError:
            self.failures += 1
            return None


def _approach(estimates: _Estimates) -> tuple[Scorer, Blamed]:
    """Return a linearisation that gross errors do not bend, and the set blamed to reach it."""
    initial, prices = estimates.initial, estimates.prices
    scorer, centre = Scorer(initial, prices), Blamed()
    for _ in range(_APPROACHES):
        trial = descend(scorer.trial(centre), _TRUST[initial.model.linear])
        if trial.blamed == centre or not (result := estimates.without(trial.blamed, centre)):
            break
        centre = trial.blamed
        if abs(result.objective - trial.objective) > TOO_CLOSE / 4:
            scorer = Scorer(initial, prices, result)
    return scorer, centre


def _substitutes(scorer: Scorer, blamed: Blamed, bend: float) -> list[Blamed]:
    """Return the sets that differ in one owner and might tie, whether or not a search met them."""
    trial, close = scorer.trial(blamed), []
    for owner in sorted(blamed):
        base = trial.acquit([owner])
        explained = base.objective - trial.objective
        least = base.cost - trial.cost - tie_margin(explained) - bend * explained
        for other in leaders(base.profits, MOST_RIVALS):
            # One that is no suspect once the first is acquitted is noise, not a rival.
            if other != owner and base.profits[other] > max(least, -TOO_CLOSE):
                close.append((base.cost - base.profits[other], sorted(base.blamed | {other})))
    return [frozenset(rival) for _, rival in sorted(close)[: 2 * MOST_RIVALS]]


def _padded(blamed: Blamed, better: list[Blamed]) -> bool:
    """Say whether a hypothesis is only a better one with innocent meters added."""
    return any(other < blamed for other in better)
