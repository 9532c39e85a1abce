# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import se_lite as se

se.plots.use_style()
case = se.load_case("two-node")

# %%
se.plots.network(case.network, case.scan);

# %%
days = {  #       V1     V2    I1    I2    I1-2
    "Monday":    [12.20, 7.90, 4.95, 2.10, 2.05],
    "Tuesday":   [12.81, 8.27, 5.12, 1.95, 1.97],
    "Wednesday": [11.61, 7.40, 5.12, 2.16, 2.13],
    "Thursday":  [13.07, 8.07, 4.88, 1.98, 1.97],
}
results = {}
for day, z in days.items():
    results[day] = se.estimate(case.network, case.scan.with_values(z))
    print(f"{day:10} J = {results[day].objective:4.1f}")  # the cost is the "objective"

# %%
u = np.linspace(-4, 4, 801)
fig, ax = plt.subplots(figsize=(7, 2.8))
ax.plot(u, stats.norm.pdf(u))
for k, height in (1, 0.2), (2, 0.045), (3, -0.035):
    ax.fill_between(u, stats.norm.pdf(u), where=abs(u) <= k, color="C0", alpha=0.13, linewidth=0)
    ax.annotate("", (-k, height), (k, height), arrowprops={"arrowstyle": "<->", "shrinkA": 0, "shrinkB": 0})
    ax.text(0, height + 0.008, f"{100 * (1 - 2 * stats.norm.sf(k)):.2f} %", ha="center", size=9)
ax.set(xlabel="error, in the meter's own σ", ylabel="probability density", ylim=(-0.06, 0.42));

# %%
H = np.array([[1, 0], [0, 1], [0.75, -0.5], [-0.5, 1], [0.5, -0.5]])
sigma = np.array([0.2, 0.2, 0.1, 0.1, 0.1])
W = np.diag(1 / sigma**2)


def costs(Z):
    """Return J at the estimate, for each row of readings in Z."""
    estimates = np.linalg.solve(H.T @ W @ H, H.T @ W @ Z.T)
    residuals = Z - (H @ estimates).T
    return ((residuals / sigma) ** 2).sum(axis=1)


noise = sigma * np.random.default_rng(2).standard_normal((10_000, 5))
healthy = H @ [12, 8] + noise
at_truth = ((noise / sigma) ** 2).sum(axis=1)
print(f"mean cost at the true state {at_truth.mean():.1f}")
print(f"mean cost at the estimate   {costs(healthy).mean():.1f}")

# %%
J = np.linspace(0, 20, 400)
fig, ax = plt.subplots()
ax.hist(costs(healthy), np.arange(0, 20.1, 0.5), density=True, alpha=0.45, label="simulated scans")
ax.plot(J, stats.chi2.pdf(J, 5), "--", color="C1", label=r"$\chi^2_5$: one for each meter")
ax.plot(J, stats.chi2.pdf(J, 3), color=se.plots.INK, label=r"$\chi^2_3$")
ax.set(xlabel="cost $J$ at the estimate", ylabel="probability density", xlim=(0, 20), xticks=range(0, 21, 5))
ax.legend();

# %%
u = np.array([0.6, 2.8])
foot = np.full(2, u.mean())
fig, ax = plt.subplots(figsize=(4.6, 4.2))
ax.plot(*np.random.default_rng(0).standard_normal((2, 400)), ".", markersize=3, alpha=0.35)
ax.axline((0, 0), slope=1, color=se.plots.GREY, linewidth=1)
for tail, head, colour in ((0, 0), foot, se.plots.INK), (foot, u, se.plots.RED):
    ax.annotate("", head, tail, arrowprops={"arrowstyle": "-|>", "color": colour, "linewidth": 2, "shrinkA": 0})
ax.plot(*u, "o", color=se.plots.INK)
paper = {"facecolor": "white", "edgecolor": "none", "pad": 1.5, "alpha": 0.85}
ax.text(0.4, 2.8, "one scan", ha="right", va="center")
ax.text(1.15, 2.5, "residuals", color=se.plots.RED, weight="bold")
ax.text(1.1, 0.75, "absorbed by\nthe estimate", va="top", weight="bold", bbox=paper)
ax.text(-2.45, -2.6, "the meters agree", va="top", color=se.plots.GREY)
ax.set(xlabel="first meter's error, $u_1$ (σ)", ylabel="second meter's error, $u_2$ (σ)",
       xlim=(-3.4, 3.4), ylim=(-3.4, 3.4), aspect="equal")
ax.grid(False)

# %%
alphas = [0.05, 0.025, 0.01, 0.005]
print("m − n", *(f"{alpha:7}" for alpha in alphas))
for dof in 1, 2, 3, 4, 5, 10, 12, 20:
    row = stats.chi2.isf(alphas, dof)
    print(f"{dof:5}", *(f"{value:7.2f}" for value in row))

# %%
for day, result in results.items():
    print(f"{day:10} J = {result.objective:4.1f}   alarm: {result.bad_data}")

# %%
J_healthy, J_faulty = costs(healthy), costs(healthy + [0.8, 0, 0, 0, 0])
print("    α  threshold  false alarms  misses")
for alpha in 0.2, 0.05, 0.01, 0.001:
    threshold = stats.chi2.isf(alpha, 3)
    false_alarms = np.mean(J_healthy > threshold)
    misses = np.mean(J_faulty <= threshold)
    print(f"{alpha:5} {threshold:10.2f} {false_alarms:13.1%} {misses:7.1%}")

# %%
threshold, J = se.chi_square_threshold(3), np.linspace(0, 35, 701)
shift = costs(np.array([[0.8, 0, 0, 0, 0]]))[0]  # what the fault alone adds to the mean
good, bad = stats.chi2.pdf(J, 3), stats.ncx2.pdf(J, 3, shift)
arrow = {"arrowstyle": "->", "color": se.plots.INK}

fig, ax = plt.subplots()
ax.plot(J, good, label="healthy scans")
ax.plot(J, bad, "--", label="V1 reads 4σ high")
ax.fill_between(J, bad, where=J <= threshold, facecolor="C1", alpha=0.3, hatch="//")
ax.fill_between(J, good, where=J >= threshold, color="C0")
ax.axvline(threshold, color=se.plots.INK, linewidth=1)
ax.text(threshold + 0.3, 0.23, f"threshold, {threshold:.2f}")
ax.annotate("misses", (8.5, 0.04), (7, 0.11), arrowprops=arrow)
ax.annotate("false alarms", (12.3, 0.003), (13, 0.022), arrowprops=arrow)
ax.set(xlabel="cost $J$", ylabel="probability density", xlim=(0, 35), ylim=(0, 0.255))
ax.legend();

# %%
se.widgets.ChiSquareExplorer()

# %%
print("m − n   exact   rough  false alarms")
for dof in 3, 30, 500:
    exact = se.chi_square_threshold(dof)  # stats.chi2.isf(0.01, dof)
    rough = dof + 2.326 * np.sqrt(2 * dof)
    print(f"{dof:5} {exact:7.2f} {rough:7.2f} {stats.chi2.sf(rough, dof):13.1%}")

# %%
trials = ("Monday", 1), ("Monday", 1 / 3), ("Thursday", 1), ("Thursday", 3)
print("day       σ ×     V1     J  alarm")
for day, factor in trials:
    scan = case.scan.with_values(days[day]).with_sigmas(factor * sigma)
    fit = se.estimate(case.network, scan)
    print(f"{day:8} {factor:4.2f} {fit.vm[0]:6.3f} {fit.objective:5.1f}  {fit.bad_data}")

# %%
cost, dof, alarm = ..., ..., ...  # alarm is True or False
se.check("2.1", cost, dof, alarm)

# %% solution
z = np.array([12.1, 11.8, 12.7])
cost, dof = (((z - z.mean()) / 0.2) ** 2).sum(), len(z) - 1
se.check("2.1", cost, dof, cost > se.chi_square_threshold(dof))

# %%
def p_value(J, m, n):
    return ...


se.check("2.2", p_value)

# %% solution
def p_value(J, m, n):
    return stats.chi2.sf(J, m - n)


for day, result in results.items():
    print(f"{day:10} {p_value(result.objective, 5, 2):.5f}")
se.check("2.2", p_value)

# %%
size = ...
se.check("2.3", size)

# %% solution
misses = {}
for size in range(4, 9):
    J_faulty = costs(healthy + [size * 0.2, 0, 0, 0, 0])
    misses[size] = np.mean(J_faulty <= se.chi_square_threshold(3))
    print(f"{size}σ is missed in {misses[size]:.1%} of scans")
se.check("2.3", min(size for size in misses if misses[size] < 0.05))

# %%
alarms_a_day, quiet_threshold = ..., ...
se.check("2.4", alarms_a_day, quiet_threshold)

# %% solution
scans_a_day = 24 * 3600 / 5
quiet_threshold = se.chi_square_threshold(3, 1 / scans_a_day)
J_faulty = costs(healthy + [0.8, 0, 0, 0, 0])
print(f"misses: {np.mean(J_faulty <= quiet_threshold):.0%}")
se.check("2.4", 0.01 * scans_a_day, quiet_threshold)

# %% solution
print(f"chance of J ≤ 25: {stats.chi2.cdf(25, 100):.0e}")
print(f"threshold: {se.chi_square_threshold(100):.0f}")
