"""Random scans with known errors, for Monte Carlo studies."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np

from se_lite._types import Floats, Ints
from se_lite.cases import Case
from se_lite.errors import InputError, require_count
from se_lite.models import build_model
from se_lite.simulation import Trial


@dataclass(frozen=True, eq=False)
class ScatteredErrors:
    """Noise on every meter, and gross errors of random sign on meters picked at random.

    Attributes:
        case: The network, its truth and its exact readings.
        errors: How many meters are bad; zero gives clean scans.
        sizes: The range of the errors' sizes, in σ.
    """

    case: Case
    errors: int = 1
    _: KW_ONLY
    sizes: tuple[float, float] = (10, 25)

    def __post_init__(self) -> None:
        _require_case_and_sizes(self.case, self.sizes)
        require_count(self.errors, "errors", 0)
        if self.errors > len(self.case.exact):
            raise InputError(
                f"errors cannot be above {len(self.case.exact)}, the number of meters."
            )

    def __call__(self, rng: np.random.Generator) -> Trial:
        rows = rng.choice(len(self.case.exact), self.errors, replace=False)
        sizes = rng.uniform(*self.sizes, self.errors) * rng.choice([-1, 1], self.errors)
        return _spoilt(self.case, rows, sizes, rng)


@dataclass(frozen=True, eq=False)
class ConformingPair:
    """Noise on every meter, and two meters wrong as if one state had moved.

    The state is picked at random. The meters are the two that would feel its move most, in σ.

    Attributes:
        case: The network, its truth and its exact readings.
        sizes: The range, in σ, that both errors lie in. A state whose two meters feel it too
            unequally for that is never picked.
    """

    case: Case
    _: KW_ONLY
    sizes: tuple[float, float] = (10, 25)

    def __post_init__(self) -> None:
        _require_case_and_sizes(self.case, self.sizes)
        if not self._pairs:
            raise InputError("No state is felt by two meters about equally. Widen sizes.")

    def __call__(self, rng: np.random.Generator) -> Trial:
        rows, shape = self._pairs[rng.integers(len(self._pairs))]
        size = rng.uniform(self.sizes[0] / abs(shape).min(), self.sizes[1]) * rng.choice([-1, 1])
        return _spoilt(self.case, rows, size * shape, rng)

    @cached_property
    def _pairs(self) -> list[tuple[Ints, Floats]]:
        """For each state, its two meters and their errors when the larger is 1σ."""
        exact, pairs = self.case.exact, []
        model = build_model(self.case.network, exact)
        H = model.H(model.vector(self.case.truth))[: len(exact)].tocsc()
        for start, stop in zip(H.indptr[:-1], H.indptr[1:], strict=True):
            rows = H.indices[start:stop]
            felt = H.data[start:stop] / exact.sigmas[rows]
            two = np.argsort(-abs(felt).round(6), kind="stable")[:2]
            if len(two) == 2 and felt[two].all():
                shape = felt[two] / abs(felt[two]).max()
                if self.sizes[1] * abs(shape).min() >= self.sizes[0]:
                    pairs.append((rows[two], shape))
        return pairs


def _spoilt(case: Case, rows: Ints, sizes: Floats, rng: np.random.Generator) -> Trial:
    errors = dict(zip(case.exact.names.at(rows), sizes.tolist(), strict=True))
    scan = case.exact.with_noise(rng).with_errors(errors)
    return Trial(case.network, scan, case.truth, case.exact.names.at(sorted(rows)))


def _require_case_and_sizes(case: Case, sizes: tuple[float, float]) -> None:
    if not isinstance(case, Case):
        raise InputError(f"Expected a Case, such as load_case('ieee30'), not {case!r:.40}.")
    if np.shape(sizes) != (2,) or not 0 < sizes[0] <= sizes[1] < np.inf:
        raise InputError(f"sizes is the least and greatest error in σ, like (10, 25), not {sizes}.")
