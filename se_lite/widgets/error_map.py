"""A map over the sizes of two errors, showing where each method names the right meters.

With no noise the multipliers are linear in the two errors, so the largest-residual test can run
on every point of the map at once. The true pair leaves J = 0, so a search has only to weigh it
against each meter alone, and against blaming nobody.
"""

from collections.abc import Iterable

import numpy as np
import traitlets

from se_lite._types import Floats, Ints
from se_lite.cases import Case, load_case
from se_lite.errors import InputError
from se_lite.estimation import Estimate, estimate
from se_lite.identification.prices import require_count
from se_lite.widgets.base import Widget, plain

_PAIRS = (("P2-1", "P2"), ("P2-3", "P3"), ("P1-2", "P2-3"))
_PRESETS = {"Conforming": [-32, -32], "Opposed": [-32, 32], "One error": [-32, 0]}
_MOST_METERS = 200


class ErrorMap(Widget):
    """Drag two errors, and compare the largest-residual test with a search.

    Args:
        case: A case, or its name. Its exact readings are spoiled, with no noise.
        pairs: The pairs of meters to offer. The three-bus case has its own.
        reach: The largest error on the map, in σ.
        threshold: The limit on |rᴺ|.

    Attributes:
        pair: The position of the chosen pair.
        errors: The two errors, in σ.
    """

    script = "error_map.js"
    title = "Two errors at once"
    data = traitlets.Dict().tag(sync=True)
    pair = traitlets.Int(0).tag(sync=True)
    errors = traitlets.List(traitlets.Float(), minlen=2, maxlen=2).tag(sync=True)

    def __init__(
        self,
        case: str | Case = "three-bus",
        pairs: Iterable[tuple[str, str]] = _PAIRS,
        *,
        reach: int = 40,
        threshold: float = 3.0,
    ) -> None:
        case = load_case(case) if isinstance(case, str) else case
        require_count(reach, "reach", 1)
        if len(case.exact) > _MOST_METERS:
            raise InputError(f"The map takes at most {_MOST_METERS} meters. Use a smaller case.")
        result, sizes = estimate(case.network, case.exact), np.linspace(-reach, reach, 81)
        maps = [_maps(result, pair, sizes, threshold) for pair in pairs]
        if not maps:
            raise InputError("pairs needs at least one pair, such as [('P2-1', 'P2')].")
        presets = {label: [reach * e / 40 for e in errors] for label, errors in _PRESETS.items()}
        data = {"names": result.names, "sizes": sizes, "threshold": threshold, "maps": maps}
        data |= {"linear": result.model.linear, "presets": list(presets.items())}
        super().__init__(data=plain(data), errors=presets["Conforming"])


def _maps(
    result: Estimate, pair: tuple[str, str], sizes: Floats, threshold: float
) -> dict[str, object]:
    """Return, for one pair, the set that each method blames at each point."""
    rows = result.scan.names.positions(pair)
    if len(set(rows)) != 2 or len(rows) != 2:
        raise InputError(f"A pair is two different meters, such as ('P2-1', 'P2'), not {pair!r}.")
    names, analysis, m = result.names, result.analysis, len(result.scan)
    M, floor = analysis.block(np.arange(m)), 100 * analysis.floor[:m]
    errors = np.reshape(np.meshgrid(sizes, sizes), (2, -1)) * result.scan.sigmas[rows][:, None]
    by_name = np.argsort(names[:m])  # as in `identify`, an exact tie goes to the first name
    sets: dict[tuple[int, ...], int] = {}
    greedy, search = np.zeros((2, errors.shape[1]), dtype=int)

    def unit_residuals(M: Floats) -> Floats:
        return np.asarray(
            M[:, rows] / np.sqrt(np.where(M.diagonal() > floor, M.diagonal(), np.inf))[:, None]
        )

    def largest(M: Floats, points: Ints) -> tuple[Ints, Floats]:
        squares = (unit_residuals(M) @ errors[:, points]) ** 2
        return by_name[squares[by_name].round(6).argmax(axis=0)], squares.max(axis=0)

    def remove(M: Floats, points: Ints, blamed: tuple[int, ...]) -> None:
        suspects, falls = largest(M, points)
        loud = falls > threshold**2
        greedy[points[~loud]] = sets.setdefault(blamed, len(sets))
        for i in np.unique(suspects[loud]).tolist():
            rest = M - np.outer(M[i], M[i]) / M[i, i]
            remove(rest, points[loud & (suspects == i)], (*blamed, i))

    everywhere = np.arange(errors.shape[1])
    remove(M, everywhere, ())
    suspects, falls = largest(M, everywhere)
    J = np.einsum("ip,ij,jp->p", errors, M[np.ix_(rows, rows)], errors)
    counts = np.argmin([J, J - falls + threshold**2, np.full(len(J), 2 * threshold**2)], axis=0)
    for point, (count, suspect) in enumerate(zip(counts, suspects.tolist(), strict=True)):
        search[point] = sets.setdefault([(), (suspect,), tuple(rows.tolist())][count], len(sets))
    return {
        "rows": rows,
        "unit": unit_residuals(M) * result.scan.sigmas[rows],
        "sets": list(sets),
        "lnr": greedy.reshape(len(sizes), -1),
        "search": search.reshape(len(sizes), -1),
    }
