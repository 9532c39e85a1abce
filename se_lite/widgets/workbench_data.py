"""What the workbench's page needs to estimate by itself: the problem, linearised and in units of σ.

With each row of H divided by its meter's σ, errors e (in σ) move the state by G⁻¹Hᵀe and leave the
weighted residuals e − H G⁻¹Hᵀe. Only the sparse H is sent; js/linear_fit.js inverts G once.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import norm

from se_lite._types import Floats
from se_lite.errors import InputError
from se_lite.estimation import Estimate
from se_lite.identification.report import TOO_CLOSE
from se_lite.state import State
from se_lite.thresholds import chi_square_threshold, residual_threshold
from se_lite.widgets.base import plain
from se_lite.widgets.opening import INSTEAD

_WORST_CONDITION = 1e12


def export(
    result: Estimate, truth: State | None, noise: Floats | None, threshold: float | None
) -> dict[str, Any]:
    """Return the problem linearised at an estimate, with the thresholds for the page."""
    model, scan, m = result.model, result.scan, len(result.scan)
    H = sparse.csr_array(result.analysis.H)
    H.eliminate_zeros()
    rows = sparse.csr_array(sparse.diags_array(1 / np.asarray(scan.sigmas)) @ H[:m])
    # Exact rows may have any weight; a typical one keeps G well conditioned.
    typical = np.median(norm(rows, axis=1))
    exact = sparse.diags_array(typical / norm(H[m:], axis=1).clip(1e-300)) @ H[m:]
    G = (rows.T @ rows + exact.T @ exact).toarray()
    condition = np.linalg.cond(G / np.sqrt(np.outer(G.diagonal(), G.diagonal()))) if len(G) else 1
    if not condition < _WORST_CONDITION:
        raise InputError(
            f"The gain matrix's condition number is {condition:.0e}, too large for the page's "
            f"arithmetic. If a tiny σ stands for a zero injection, mark its bus so. {INSTEAD}"
        )
    dof = result.dof + len(result.dormant)
    circuit = result.network.model == "circuit"
    return {
        "name": result.network.name,
        "linear": model.linear,
        "circuit": circuit,
        "names": scan.names,
        "meterKinds": [meter.kind for meter in scan.meters],
        "sigmas": scan.sigmas,
        "readings": plain(scan.values / scan.sigmas, 7),
        "residuals": plain(result.weighted_residuals, 7),
        "noise": plain(noise, 7),
        "rows": _sparse_rows(rows),
        "constraints": _sparse_rows(sparse.csr_array(exact)),
        "critical": max(1e-8, 1e-15 * condition),
        "states": model.state_names,
        "estimate": result.x,
        "truth": None if truth is None else model.vector(truth),
        "dof": dof,
        "chiSquare": plain([None, *(chi_square_threshold(k) for k in range(1, dof + 1))], 6),
        # By the number of meters that are off, which cannot exceed dof while the state is known.
        "limits": plain([threshold or residual_threshold(m - k) for k in range(dof + 2)], 5),
        "tooClose": TOO_CLOSE,
    }


def _sparse_rows(matrix: sparse.csr_array) -> list[list[list[float]]]:
    """Return [columns, values] for each row."""
    cuts = matrix.indptr[1:-1]
    pairs = zip(np.split(matrix.indices, cuts), np.split(matrix.data, cuts), strict=True)
    return plain(list(pairs)[: matrix.shape[0]], 8)


def gaussians(seed: int, count: int) -> Floats:
    """Return the very numbers that ``gaussians`` in js/linalg.js draws from this seed."""
    modulus = 2**31 - 1
    states = [seed % (modulus - 1) + 1]
    for _ in range(4 + 2 * count):
        states.append(states[-1] * 48271 % modulus)
    u, v = np.reshape(states[5:], (count, 2)).T / modulus
    return np.sqrt(-2 * np.log(u)) * np.cos(2 * np.pi * v)
