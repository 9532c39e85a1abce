"""Identification by maximum correntropy: propose the meters that the shrinking windows reject."""

from collections.abc import Iterable
from dataclasses import replace

from se_lite.errors import NotConvergedError, listing
from se_lite.estimation.result import Estimate
from se_lite.identification.report import Identification
from se_lite.identification.suspects import Suspects
from se_lite.identification.verdict import judge, kept_note
from se_lite.robust.result import ONE_AT_A_TIME
from se_lite.robust.windows import Rules, shrink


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
    robust = shrink(initial, Rules(threshold, windows, min_window, newton, solver))
    suspects, near = Suspects.of(initial, threshold), robust if robust.rejected else initial
    if not (report := judge("correntropy", initial, suspects, [robust.rejected], near)):
        raise NotConvergedError(
            f"No estimate converges without {listing(robust.rejected)}. Try the default method."
        )
    notes = (*report.notes, *map(kept_note, robust.spared))
    return replace(report, history=robust.stages, notes=notes)
