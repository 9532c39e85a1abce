# %%
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np

import se_lite as se

se.plots.use_style()
case = se.load_case("three-bus")
network, scan = case.network, case.scans["conforming"]
bad = ["P2-1", "P2"]

# %%
se.plots.network(network, scan, highlight=bad);

# %%
fooled = se.identify(network, scan, method="lnr", threshold=3)
print("removed:", fooled.removed)
print(fooled.estimate.verdict())
print(f"load at bus 2: {-fooled.estimate.fitted['P2']:.2f} pu (truly 2.00)")

# %%
estimates = [fooled.initial, *(step.estimate for step in fooled.history)]
titles = ["all six", *(f"{name} out" for name in fooled.removed)]
fig, axes = plt.subplots(1, 4, sharey=True, figsize=(7.4, 2.9))
for ax, estimate, title in zip(axes, estimates, titles):
    se.plots.residuals(estimate, highlight=bad, threshold=False, ax=ax)
    ax.set(title=f"{title}\n$J$ = {estimate.objective:.1f}", ylim=(-23, 13))
    ax.tick_params(axis="x", rotation=90)
    ax.label_outer()

# %%
result = se.estimate(network, scan)
Omega = result.analysis.Omega
spread = np.sqrt(Omega.diagonal())
rho = Omega / np.outer(spread, spread)

# %%
fig, ax = plt.subplots(figsize=(4.4, 3.8))
ax.imshow(rho, cmap="RdBu", vmin=-1.3, vmax=1.3)
for (i, j), value in np.ndenumerate(rho.round(2) + 0.0):
    ax.text(j, i, f"{value:.2f}".replace("-", "−"), ha="center", va="center", size=9,
            color="white" if abs(value) > 0.7 else se.plots.INK)
for i, j in (0, 1), (0, 4), (1, 4):
    ax.add_patch(plt.Rectangle((j - 0.5, i - 0.5), 1, 1, fill=False, linewidth=1.6, clip_on=False))
ax.set_xticks(range(6), scan.names)
ax.set_yticks(range(6), scan.names)
ax.spines[:].set_visible(False)
ax.grid(False)

# %%
se.widgets.ErrorMap()

# %%
def try_pairs(result):
    """Return the J that each pair of meters leaves behind."""
    r, Omega, costs = np.array(result.residuals), result.analysis.Omega, {}
    for K in map(list, combinations(range(len(r)), 2)):
        fall = r[K] @ np.linalg.solve(Omega[np.ix_(K, K)], r[K])
        costs[result.names.at(K)] = result.objective - fall
    return costs


pairs = try_pairs(result)
min(pairs, key=pairs.get)

# %%
ranked = sorted(pairs, key=pairs.get)
fig, ax = plt.subplots(figsize=(6.4, 3.8))
bars = ax.barh([" and ".join(pair) for pair in ranked], [pairs[pair] for pair in ranked])
ax.bar_label(bars, fmt="%.1f", padding=3, size=8.5)
ax.get_yticklabels()[0].set(weight="bold", color=se.plots.RED)
ax.set(xlabel="cost $J$ without the pair", ylim=(14.7, -0.7), xlim=(0, 640))
ax.grid(False)

# %%
ieee14 = se.load_case("ieee14")
agreeing = ieee14.scan.with_errors({"P1": 15, "P1-2": 15})
costs = try_pairs(se.estimate(ieee14.network, agreeing))

best = min(costs, key=costs.get)
again = se.estimate(ieee14.network, agreeing.without(best))
print(f"best of {len(costs)} pairs: {best}, J = {costs[best]:.1f}")
print(f"estimated again without them: J = {again.objective:.1f}")

# %%
r, S = np.array(result.residuals), result.analysis.S
told = scan.values["P1-2"] + r[0] / (1 - S[0, 0])
nudged = se.estimate(network, scan.with_values({"P1-2": told}))
print(f"told {told:.3f}, fitted {nudged.fitted['P1-2']:.3f}")

# %%
for dormant in [], ["P2-1"], ["P2-1", "P2"]:
    trial = se.estimate(network, scan, perfect="P1-2", dormant=dormant)
    others = {name: trial.normalized_residuals[name] for name in scan.names[1:]}
    worst = max(others, key=lambda name: abs(others[name]))
    print(f"dormant {dormant!s:15} largest: {worst:5} {others[worst]:6.1f}")

# %%
H = result.analysis.H.toarray()  # columns: θ2, θ3
for name, change in zip(scan.names, H @ [-0.01, -0.01]):
    print(f"{name:5} {change:z4.1f}")

# %%
grid, truth = ieee14.network, ieee14.truth
turn = np.radians(-3) * (np.array(grid.bus_ids) == 14)
story = se.measure(grid, state=se.State(grid, truth.vm, truth.va + turn))
errors = story.values - ieee14.exact.values
forged = ieee14.scan.with_values(ieee14.scan.values + errors)

for label, readings in ("honest", ieee14.scan), ("forged", forged):
    fit = se.estimate(grid, readings)
    print(f"{label}: J = {fit.objective:.1f}, "
          f"largest |rᴺ| = {abs(fit.normalized_residuals).max():.1f}, "
          f"load at bus 14 = {-100 * fit.fitted['P14']:.0f} MW")

# %%
touched = forged.names.at(np.flatnonzero(abs(errors) > 1e-9))
se.plots.network(grid, forged, highlight=touched);

# %%
r_n = [..., ..., ...]  # P1-2, P2-1, P2
se.check("6.1", r_n)

# %% solution
a = np.array([-26.7, 22.2])
r_n = rho[np.ix_([0, 1, 4], [1, 4])] @ a
print(r_n.round(1))
se.check("6.1", r_n)

# %%
def error_sizes(S, r, K):
    return ...


se.check("6.2", error_sizes)

# %% solution
def error_sizes(S, r, K):
    return np.linalg.solve(S[np.ix_(K, K)], r[K])


print("together:", error_sizes(S, r, [1, 4]).round(2))
print("apart:   ", result.error_sizes[bad].round(2))
se.check("6.2", error_sizes)

# %%
edge = ...  # in sigmas, with its sign
se.check("6.3", edge)

# %% solution
for size in -23, -25, -32:
    spoiled = case.exact.with_errors({"P2-1": -32, "P2": size})
    print(size, se.identify(network, spoiled, method="lnr", threshold=3).removed)
se.check("6.3", -24)

# %%
forgery = ...  # six errors, in pu
se.check("6.4", forgery)

# %% solution
forgery = H @ [0, -0.002]
for readings in case.scan, case.scan.with_values(case.scan.values + forgery):
    after = se.estimate(network, readings)
    print(f"J = {after.objective:.3f}, P3 = {after.fitted['P3']:.2f} pu")
se.check("6.4", forgery)

# %% solution
[scan.names.at(K) for K in combinations(range(6), 2)
 if np.linalg.matrix_rank(H[list(K)]) < 2]
