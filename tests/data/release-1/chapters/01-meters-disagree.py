# %%
import matplotlib.pyplot as plt
import numpy as np
import sympy as sp

import se_lite as se

se.plots.use_style()

# %%
resistor = se.load_case("one-resistor")
se.plots.network(resistor.network, resistor.scan);

# %%
V, z_V, z_I = sp.symbols("V z_V z_I")
sigma_V, sigma_I = sp.symbols("sigma_V sigma_I", positive=True)

cost = ((z_V - V) / sigma_V) ** 2 + ((z_I - V / 4) / sigma_I) ** 2
best = sp.solve(sp.diff(cost, V), V)[0]
best

# %%
best.subs({z_V: 12.3, z_I: 2.9, sigma_V: 0.2, sigma_I: 0.1})

# %%
guess = np.linspace(11.2, 12.8, 200)
voltmeter, ammeter = ((12.3 - guess) / 0.2) ** 2, ((2.9 - guess / 4) / 0.1) ** 2
lowest = se.estimate(resistor.network, resistor.scan)

fig, ax = plt.subplots()
ax.plot(guess, voltmeter, "--", label="voltmeter's term")
ax.plot(guess, ammeter, ":", label="ammeter's term")
ax.plot(guess, voltmeter + ammeter, label="their sum, $J$")
ax.plot(lowest.vm[0], lowest.objective, "ko")
ax.annotate(f"estimate, {lowest.vm[0]:.2f} V", (lowest.vm[0], lowest.objective),
            xytext=(0, 42), arrowprops={"arrowstyle": "-"},
            textcoords="offset points", ha="center")
ax.set(xlabel="guess at the voltage (V)", ylabel="cost", ylim=(0, 12))
ax.legend(loc="upper left");

# %%
case = se.load_case("two-node")
se.plots.network(case.network, case.scan);

# %%
case = se.load_case("two-node")
case

# %%
se.widgets.CircuitExplorer()

# %%
states = sp.Matrix(sp.symbols("V_1 V_2"))
readings = sp.Matrix(sp.symbols("z_1:6"))
rows = sp.Matrix([[4, 0], [0, 4], [3, -2], [-2, 4], [2, -2]]) / 4
weights = sp.diag(25, 25, 100, 100, 100)  # 1/0.2² and 1/0.1²

mismatch = readings - rows * states
slope = (mismatch.T * weights * mismatch).jacobian(states).T
sp.expand(slope / 2)

# %%
H = np.array([[1, 0], [0, 1], [0.75, -0.5], [-0.5, 1], [0.5, -0.5]])
z = np.array([12.2, 7.9, 4.95, 2.1, 2.05])
sigma = np.array([0.2, 0.2, 0.1, 0.1, 0.1])

W = np.diag(1 / sigma**2)
G = H.T @ W @ H
x_hat = np.linalg.solve(G, H.T @ W @ z)
r = z - H @ x_hat
print("G =", G.round(2).tolist())
print(f"estimate {x_hat.round(3)} V, cost {r @ W @ r:.2f}")

# %%
result = se.estimate(case.network, case.scan)
result

# %%
print("standard deviations:", np.sqrt(np.diag(np.linalg.inv(G))).round(2), "V")

# %%
scans = [case.exact.with_noise(seed) for seed in range(400)]
clouds = {
    "the voltmeters alone": (np.array([s.values[:2] for s in scans]), np.diag(sigma[:2] ** 2)),
    "all five meters": (np.array([se.estimate(case.network, s).vm for s in scans]), result.covariance),
}
turn = np.linspace(0, 2 * np.pi, 100)
circle = np.sqrt(-2 * np.log(0.05)) * np.array([np.cos(turn), np.sin(turn)])

fig, axes = plt.subplots(1, 2, sharex=True, sharey=True)
for ax, (title, (points, covariance)) in zip(axes, clouds.items()):
    ax.plot(*points.T, ".", markersize=3, alpha=0.6)
    ax.plot(*(case.truth.vm[:, None] + np.linalg.cholesky(covariance) @ circle))
    ax.plot(*case.truth.vm, "k+", markersize=14)
    ax.set(title=title, xlabel="$V_1$ (V)", aspect="equal")
axes[0].set_ylabel("$V_2$ (V)");

# %%
spoiled = case.scan.with_errors({"I2": 10})  # ten of its own sigmas
fooled = se.estimate(case.network, spoiled)
fooled

# %%
panels = {
    "errors, which nobody sees": (spoiled.values - case.exact.values) / sigma,
    "residuals, which we do see": np.asarray(fooled.residuals) / sigma,
}
fig, axes = plt.subplots(1, 2, sharey=True)
for ax, (title, heights) in zip(axes, panels.items()):
    bars = ax.bar(list(case.scan.names), heights)
    bars[3].set(facecolor=se.plots.RED, hatch="///", edgecolor="white")
    ax.bar_label(bars, fmt=lambda height: f"{height:.1f}".replace("-", "−"), padding=2)
    ax.axhline(0, color="k", linewidth=0.8)
    ax.set(title=title, xlabel="meter", ylim=(-6.5, 13))
axes[0].set_ylabel("in the meter's own σ");

# %%
se.widgets.Workbench("two-node", errors={"I2": 10}, simple=True)

# %%
voltage, deviation = ..., ...
se.check("1.1", voltage, deviation)

# %% solution
opinions = np.array([12.3, 2.9 * 4, 11.9])
w = 1 / np.array([0.2, 0.1 * 4, 0.4]) ** 2
voltage, deviation = w @ opinions / w.sum(), w.sum() ** -0.5
se.check("1.1", voltage, deviation)

# %%
def least_squares(H, z, sigma):
    return ...


se.check("1.2", least_squares)

# %% solution
def least_squares(H, z, sigma):
    A, b = H / sigma[:, None], z / sigma
    return np.linalg.solve(A.T @ A, A.T @ b)


se.check("1.2", least_squares)

# %%
best_hidden = ...  # a name, such as "V1"
se.check("1.3", best_hidden)

# %% solution
costs = {}
for name in case.scan.names:
    scan = case.scan.with_errors({name: 20})
    costs[name] = se.estimate(case.network, scan).objective
print({name: round(J) for name, J in costs.items()})
se.check("1.3", min(costs, key=costs.get))

# %%
best_buy = ...  # a name, such as "V2"
se.check("1.4", best_buy)

# %% solution
spread = {}
for name, row, s in zip(case.scan.names, H, sigma):
    spread[name] = np.linalg.inv(G + np.outer(row, row) / s**2)[0, 0] ** 0.5
    print(f"{name:5} {spread[name]:.3f} V")
se.check("1.4", min(spread, key=spread.get))

# %% solution
warm = case.exact.with_values({"I1": 12 / 5 + (12 - 8) / 2})
faulty = case.exact.with_errors({"I1": -6})
for scan in warm, faulty:
    print(se.estimate(case.network, scan).verdict())
