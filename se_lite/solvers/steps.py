"""The steps that the Gauss-Newton loop can take, by the names that users know them by."""

from se_lite._types import Floats
from se_lite.errors import InputError, listing
from se_lite.models import Model
from se_lite.solvers import decoupled
from se_lite.solvers._recycled import recycling
from se_lite.solvers.base import Noise, Step
from se_lite.solvers.choice import automatic, for_repeats
from se_lite.solvers.givens import GivensRotations
from se_lite.solvers.hachtel import HachtelTableau
from se_lite.solvers.normal import plain_normal_equations

EXACT = ("auto", "normal", "givens", "hachtel")
# These factorise once, so they cannot follow weights that change from step to step.
DECOUPLED = ("decoupled-bx", "decoupled-algorithm")
SOLVERS = EXACT + DECOUPLED


def steps(solver: str, model: Model, z: Floats, noise: Noise) -> Step:
    """Prepare the steps of one estimate. All but the decoupled ones solve H(x) Δx ≈ r."""
    if solver == "decoupled-bx":
        return decoupled.bx(model, z, noise)
    if solver == "decoupled-algorithm":
        return decoupled.in_the_algorithm(model, z, noise)
    if solver == "auto" and not model.linear:
        return recycling(model)

    def step(x: Floats, r: Floats, noise: Noise) -> Floats:
        H = model.H(x)
        if solver == "normal":
            return plain_normal_equations(H, noise).step(r)
        if solver == "givens":
            return (for_repeats(H, noise) or GivensRotations(H, noise)).step(r)
        if solver == "hachtel":
            return (for_repeats(H, noise) or HachtelTableau(H, noise)).step(r)
        return automatic(H, noise).step(r)

    return step


def require_solver(name: str, known: tuple[str, ...] = SOLVERS) -> None:
    """Refuse a solver that is not among those known: `EXACT`, if the weights are to change."""
    if isinstance(name, str) and name in known:
        return
    problem = f"There is no solver {name!r}."
    if isinstance(name, str) and name in DECOUPLED:
        problem = f"The solver {name!r} factorises once, but these weights change at every step."
    raise InputError(f"{problem} Choose {listing(known, last='or')}.")
