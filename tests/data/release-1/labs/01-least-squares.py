# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import se_lite as se

se.plots.use_style()
case = se.load_case("ladder")
z, sigma = np.array(case.scan.values), np.array(case.scan.sigmas)
case.scan

# %%
se.plots.network(case.network, case.scan);

# %%
H = ...  # np.array([[...], ...]), 8 rows by 4 columns
se.check("lab1.1", H)

# %% solution
H = np.array([[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 1],
              [1.1, -1, 0, 0], [0, 0, -1, 1.1],
              [1, -1, 0, 0], [0, 0.5, -0.5, 0], [0, 0, -1, 1]])
se.check("lab1.1", H)

# %%
dof, threshold = ..., ...
se.check("lab1.2", dof, threshold)

# %% solution
dof, threshold = 4, stats.chi2.isf(0.01, 4)
se.check("lab1.2", dof, threshold)

# %%
def fit(H, Z, sigma):
    return ...  # X, J


se.check("lab1.3", fit)

# %% solution
def fit(H, Z, sigma):
    A, B = H / sigma[:, None], Z / sigma
    X = np.linalg.solve(A.T @ A, A.T @ B.T).T
    return X, ((B - X @ A.T) ** 2).sum(axis=1)


print(*fit(H, z[None, :], sigma))
se.check("lab1.3", fit)

# %%
se.estimate(case.network, case.scan)

# %%
balance = ...  # 2 by 4: the total current that leaves node 2, and node 3
se.check("lab1.4", balance)

# %% solution
balance = np.array([[-1, 1.625, -0.5, 0], [0, -0.5, 1.75, -1]])
se.check("lab1.4", balance)

# %%
deviations = [..., ...]  # in volts: eight rows, ten rows
se.check("lab1.5", deviations)

# %% solution
H10, sigma10 = np.vstack([H, balance]), np.append(sigma, [1e-4, 1e-4])
print(*fit(H10, np.append(z, [0, 0])[None, :], sigma10))

scaled = H / sigma[:, None], H10 / sigma10[:, None]
deviations = [np.linalg.inv(A.T @ A)[2, 2] ** 0.5 for A in scaled]
print(np.round(deviations, 3))
se.check("lab1.5", deviations)

# %%
from se_lite.checks.lab01 import logs

rigs = logs()
{rig: Z.shape for rig, Z in rigs.items()}

# %%
rates = [..., ..., ..., ...]  # A, B, C, D, as fractions
se.check("lab1.6", rates)

# %% solution
costs = {rig: fit(H10, np.pad(Z, ((0, 0), (0, 2))), sigma10)[1]
         for rig, Z in rigs.items()}
rates = [np.mean(J > stats.chi2.isf(0.01, 6)) for J in costs.values()]
print(np.round(rates, 3))
se.check("lab1.6", rates)

# %%
diagnosis = {"A": ..., "B": ..., "C": ..., "D": ...}
se.check("lab1.7", diagnosis)

# %% solution
fig, axes = plt.subplots(2, 4, sharex=True, sharey=True, figsize=(8, 4.2))
grid = np.linspace(0, 100, 400)
for column, (rig, Z) in zip(axes.T, rigs.items()):
    for ax, J, k in zip(column, [fit(H, Z, sigma)[1], costs[rig]], [4, 6]):
        ax.hist(J, np.arange(0, 101, 2), density=True, log=True, alpha=0.5)
        ax.plot(grid, stats.chi2.pdf(grid, k))
        ax.set(title=f"{rig}, {k + 4} rows\nmean {J.mean():.1f}", ylim=(3e-4, 0.3))
fig.supxlabel("cost $J$")
fig.supylabel("probability density")
se.check("lab1.7", {"A": "resistor", "B": "healthy", "C": "noisy", "D": "loose wire"})

# %%
factor, ohms = ..., ...
se.check("lab1.8", factor, ohms)

# %% solution
def mean_cost(ohms):
    trial = H10.copy()
    trial[9, 2] = 1.5 + 1 / ohms
    return fit(trial, np.pad(rigs["A"], ((0, 0), (0, 2))), sigma10)[1].mean()


factor = np.sqrt(costs["C"].mean() / 6)
ohms = min(np.arange(3.5, 4.5, 0.01), key=mean_cost)
print(f"factor {factor:.2f}; {ohms:.2f} Ω leaves a mean J of {mean_cost(ohms):.1f}")
se.check("lab1.8", factor, ohms)

# %%
errors = ...
se.check("lab1.9", errors)

# %% solution
errors = {"V4": 3.5 / 0.2, "I2-3": -0.5 * 3.5 / 0.1}
se.check("lab1.9", errors)

# %%
se.widgets.Workbench("ladder", errors={}, presets={}, simple=True)

# %%
errors = ...
se.check("lab1.10", errors)

# %% solution
errors = {"V4": 6, "I4": 4.3}
se.check("lab1.10", errors)
