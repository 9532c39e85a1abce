# %%
import matplotlib.pyplot as plt
import numpy as np

import se_lite as se

se.plots.use_style()
case = se.load_case("three-bus")

# %%
se.plots.network(case.network, case.scan);

# %%
healthy = case.scan.with_sigmas({"P3": 0.01}).with_values({"P3": 0.0})
scan = healthy.with_errors({"P3": 30})
result = se.estimate(case.network, scan)

print("meter reading      σ       r   r/σ")
for row in zip(scan.names, scan.values, scan.sigmas, result.residuals, result.weighted_residuals):
    print("{:5} {:7.2f} {:6.3f} {:7.3f} {:5.1f}".format(*row))
print(f"J = {result.objective:.1f}, threshold {result.threshold:.1f}")

# %%
H = np.array([
    [-100,    0],  # P1-2
    [ 100,    0],  # P2-1
    [   0,  -50],  # P1-3
    [ 100, -100],  # P2-3
    [ 200, -100],  # P2
    [-100,  150],  # P3
])
z, sigma = np.array(scan.values), np.array(scan.sigmas)

W = np.diag(1 / sigma**2)
G = H.T @ W @ H
r = z - H @ np.linalg.solve(G, H.T @ W @ z)
r.round(3)

# %%
S = np.eye(6) - H @ np.linalg.solve(G, H.T @ W)
S[:, 5].round(2)  # the column of P3

# %%
fig, ax = plt.subplots(figsize=(4.6, 4))
ax.imshow(S, cmap="RdBu", vmin=-1.1, vmax=1.1)
for (i, j), value in np.ndenumerate(S):
    ax.text(j, i, f"{value:.2f}".replace("-", "−"), ha="center", va="center", size=9,
            color="white" if abs(value) > 0.7 else se.plots.INK)
for i in range(6):
    ax.add_patch(plt.Rectangle((i - 0.5, i - 0.5), 1, 1, fill=False, clip_on=False))
ax.set_xticks(range(6), scan.names)
ax.set_yticks(range(6), scan.names)
ax.spines[:].set_visible(False)
ax.grid(False)
ax.set(xlabel="an error of 1 in this meter…", ylabel="…leaves this residual here");

# %%
print(np.allclose(S @ H, 0), np.allclose(S @ S, S), S.trace().round(6))

# %%
rng = np.random.default_rng(3)
weighted = (sigma * rng.standard_normal((300, 6))) @ S.T / sigma
across = np.arange(6) + rng.uniform(-0.25, 0.25, (300, 6))

fig, axes = plt.subplots(1, 2, sharey=True, figsize=(7, 3.1))
panels = {"weighted, $r^W$": weighted, "normalized, $r^N$": weighted / np.sqrt(S.diagonal())}
for ax, (title, values) in zip(axes, panels.items()):
    ax.plot(across, values, ".", color="C0", markersize=2.5, alpha=0.5)
    ax.hlines([-3, 3], -0.5, 5.5, color=se.plots.INK, linestyle="--", linewidth=1)
    ax.set_xticks(range(6), scan.names)
    ax.set(title=title, xlabel="meter")
axes[0].set_ylabel("residual (no unit)");

# %%
Omega = S @ np.diag(sigma**2)
r_n = r / np.sqrt(Omega.diagonal())
r_n.round(1)

# %%
result.residual_table()

# %%
fig, axes = plt.subplots(1, 3, figsize=(7.4, 3), gridspec_kw={"wspace": 0.08})
for ax, kind in zip(axes, ["raw", "weighted", "normalized"]):
    se.plots.residuals(result, kind, highlight="P3", threshold=3 * (kind == "normalized"), ax=ax)
    ax.tick_params(axis="x", rotation=90)
    ax.set_title(kind)

# %%
se.widgets.Workbench(
    case, healthy, errors={"P3": 30}, kind="raw", threshold=3,
    presets={
        "This morning": {"errors": {"P3": 30}},
        "An easy one": {"errors": {"P1-3": 10}},
        "Two bad meters": {"errors": {"P2-1": -20, "P2": 30}},
        "A critical meter": {"errors": {"P1-3": 10}, "off": ["P2-3", "P2", "P3"]},
    },
)

# %%
for name, value in zip(scan.names, r_n):
    left = se.estimate(case.network, scan.without(name)).objective
    fall = result.objective - left
    print(f"without {name:4}  J falls by {fall:5.2f}   (rᴺ)² = {value**2:5.2f}")

# %%
def largest_residual_test(H, z, sigma, names, threshold=3):
    names, removed = list(names), []
    while len(z) > H.shape[1]:  # while there is a meter to spare
        W = np.diag(1 / sigma**2)
        S = np.eye(len(z)) - H @ np.linalg.solve(H.T @ W @ H, H.T @ W)
        r = S @ z  # the same as S e, since S H = 0
        r_n = r / (sigma * np.sqrt(S.diagonal()))
        worst = np.argmax(abs(r_n))
        if abs(r_n[worst]) <= threshold:
            break
        removed.append(names.pop(worst))
        keep = np.arange(len(z)) != worst
        H, z, sigma = H[keep], z[keep], sigma[keep]
    return removed


largest_residual_test(H, z, sigma, scan.names)

# %%
two_bad = case.scans["non-conforming"]
report = se.identify(case.network, two_bad, method="lnr", threshold=3)
report

# %%
stages = {"all six meters": report.initial}
stages |= {f"{step.name} removed": step.estimate for step in report.history}
fig, axes = plt.subplots(1, 3, figsize=(7.4, 3))
for ax, (title, stage) in zip(axes, stages.items()):
    se.plots.residuals(stage, highlight=["P2-1", "P2"], threshold=3, ax=ax)
    ax.tick_params(axis="x", rotation=90)
    ax.set(title=title, ylabel=ax.get_ylabel() if ax is axes[0] else "")

# %%
spoiled = case.scan.with_errors({"P1-3": 10})
three = spoiled.only(["P1-2", "P2-1", "P1-3"])
se.estimate(case.network, three).residual_table()

# %%
four = spoiled.only(["P1-2", "P2-1", "P1-3", "P2-3"])
se.identify(case.network, four, method="lnr", threshold=3)

# %%
se.identify(case.network, case.scans["conforming"], method="lnr", threshold=3)

# %%
weighted, normalized, cost_without = ..., ..., ...
se.check("3.1", weighted, normalized, cost_without)

# %% solution
weighted = 0.05 / 0.02
normalized = weighted / np.sqrt(0.25)
se.check("3.1", weighted, normalized, 31 - normalized**2)

# %%
def correlations(H, sigma):
    return ...


se.check("3.2", correlations)

# %% solution
def correlations(H, sigma):
    A = H / sigma[:, None]
    Omega = np.diag(sigma**2) - H @ np.linalg.solve(A.T @ A, H.T)
    d = np.sqrt(Omega.diagonal())
    return Omega / np.outer(d, d)


print(correlations(H, sigma)[5].round(2))  # the row of P3
se.check("3.2", correlations)

# %%
switched_off = ...  # two names, such as ["P1-2", "P2"]
se.check("3.3", switched_off)

# %% solution
switched_off = ["P2-3", "P2"]
fewer = healthy.with_errors({"P1-3": 10}).without(switched_off)
print(se.estimate(case.network, fewer).residual_table())
se.check("3.3", switched_off)

# %%
precise, ordinary = ..., ...
se.check("3.4", precise, ordinary)

# %% solution
se.check("3.4", 3 * 0.01 / np.sqrt(0.0698), 3 * 0.0316 / np.sqrt(0.4286))

# %% solution
e = z - case.exact.values
other = e + H @ [0.002, -0.001]
print("errors   ", other.round(2))
print("residuals", (S @ other).round(3))
