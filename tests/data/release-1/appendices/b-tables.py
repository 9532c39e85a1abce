# %%
import numpy as np
from scipy import stats

import se_lite as se
from se_lite.tables import Table

# %%
print(f"{se.chi_square_threshold(12, alpha=0.01):.2f}")

# %%
alphas = [0.1, 0.05, 0.025, 0.01, 0.005, 0.001]
freedoms = [*range(1, 31), 40, 50, 55, 60, 80, 100, 200, 500, 1000]
chi_square = Table(
    ["m − n", *(f"α = {alpha}" for alpha in alphas)],
    [[k, *(f"{se.chi_square_threshold(k, alpha):.2f}" for alpha in alphas)] for k in freedoms],
)
chi_square

# %%
print(f"{stats.norm.isf(0.01):.3f} and {stats.norm.isf(0.01 / 2):.3f}")

# %%
gaussian = Table(
    ["α", "one-sided", "two-sided"],
    [[f"{alpha:g}", f"{stats.norm.isf(alpha):.3f}", f"{stats.norm.isf(alpha / 2):.3f}"]
     for alpha in [*alphas, 0.0001]],
)
gaussian

# %%
print(f"{stats.norm.sf(3.0):.5f}")

# %%
def tail(u):
    return f"{stats.norm.sf(u):.4f}" if u < 3 else f"{stats.norm.sf(u):.2e}"


steps = [0, 0.02, 0.04, 0.06, 0.08]
tails = Table(
    ["u", *(f"+{step:.2f}" for step in steps)],
    [[f"{u:.1f}", *(tail(u + step) for step in steps)] for u in [*np.arange(36) / 10, 4, 4.5, 5, 6]],
)
tails

# %%
print(f"{se.residual_threshold(82, alpha=0.01):.2f}")

# %%
largest = Table(
    ["m", "α = 0.05", "α = 0.01", "α = 0.001", "some |rᴺ| > 3"],
    [[m, *(f"{se.residual_threshold(m, alpha):.2f}" for alpha in (0.05, 0.01, 0.001)),
      f"{100 * (1 - (1 - 2 * stats.norm.sf(3)) ** m):.1f} %"]
     for m in [5, 10, 20, 50, 82, 100, 200, 500, 1000, 10_000, 100_000]],
)
largest
