"""The steps that the Gauss-Newton loop can take, by the names that users know them by."""

from collections.abc import Callable
from functools import partial

from se_lite._types import Floats, Sparse
from se_lite.errors import InputError, listing
from se_lite.models import Model
from se_lite.solvers import decoupled
from se_lite.solvers.base import Noise, Solver, Step
from se_lite.solvers.choice import guarded
from se_lite.solvers.givens import GivensRotations
from se_lite.solvers.hachtel import HachtelTableau
from se_lite.solvers.normal import plain_normal_equations
from se_lite.solvers.recycled import recycling

# Given the model, the readings and their noise, a method prepares the steps of one estimate.
Method = Callable[[Model, Floats, Noise], Step]


def relinearised(solver: Callable[[Sparse, Noise], Solver]) -> Method:
    """Return the method that works out H, and factorises, afresh at each step."""
    return lambda model, *_: lambda x, r, noise: solver(model.H(x), noise).step(r)


EXACT: dict[str, Method] = {
    "auto": recycling,
    "normal": relinearised(plain_normal_equations),
    "givens": relinearised(partial(guarded, GivensRotations)),
    "hachtel": relinearised(partial(guarded, HachtelTableau)),
}
# These factorise once, so they cannot follow weights that change from step to step.
DECOUPLED: dict[str, Method] = {
    "decoupled-bx": decoupled.bx,
    "decoupled-algorithm": decoupled.in_the_algorithm,
}
SOLVERS = EXACT | DECOUPLED


def solver_named(name: str, *, reweighted: bool = False) -> Method:
    """Look a solver up. With `reweighted`, it must be able to follow changing weights."""
    known = EXACT if reweighted else SOLVERS
    if isinstance(name, str) and name in known:
        return known[name]
    problem = f"There is no solver {name!r}."
    if isinstance(name, str) and name in DECOUPLED:
        problem = f"The solver {name!r} factorises once, but these weights change at every step."
    raise InputError(f"{problem} Choose {listing(known, last='or')}.")
