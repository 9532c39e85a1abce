"""An AC model's rows, in the form from which ac.js works out h(x) and H(x)."""

from typing import Any

from se_lite._types import Floats, Sparse
from se_lite.estimation.gauss_newton import MAX_ITERATIONS, PATIENCE, TOLERANCE
from se_lite.models import Model
from se_lite.models.ac import ACModel


def ac_rows(model: Model, held: str | None = None) -> dict[str, Any]:
    """Describe each row, and the Gauss-Newton loop's settings.

    The front end's full vector is every θ, every V, then P and Q through each switch. The states
    are its `free` entries, and the rest stay as in `flat`, as does the state named by `held`.
    """
    assert isinstance(model, ACModel)
    flat = model._held.copy()
    flat[model._free] = model.start()
    kept = [name != held for name in model.state_names]
    parts = {
        "admittances": [[[l, y.real, y.imag] for l, y in row] for row in entries(model._A)],
        "through": entries(model._through),
        "direct": entries(model._direct),
        "kind": model.kind,
        "at": model.at,
    }
    return {
        "rows": [dict(zip(parts, row, strict=True)) for row in zip(*parts.values(), strict=True)],
        "buses": len(model.live),
        "flat": flat,
        "free": model._free[kept],
        "states": [name for name in model.state_names if name != held],
        "loop": {"tolerance": TOLERANCE, "mostSteps": MAX_ITERATIONS, "patience": PATIENCE},
    }


def entries(matrix: Sparse | Floats) -> list[list[tuple[int, Any]]]:
    """Return each row of a matrix as the pairs (column, entry) that are not zero."""
    dense = matrix.toarray() if hasattr(matrix, "toarray") else matrix
    return [[(j, entry) for j, entry in enumerate(row) if entry] for row in dense.tolist()]
