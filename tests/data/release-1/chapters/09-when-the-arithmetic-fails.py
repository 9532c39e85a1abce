# %%
import matplotlib.pyplot as plt
import numpy as np

import se_lite as se

se.plots.use_style()
case = se.load_case("three-bus")
scan = case.scan.with_values({"P3": 0.0})

# %%
se.plots.network(case.network, scan, highlight=["P3"]);

# %%
H = np.array([[-100, 0], [100, 0], [0, -50],
              [100, -100], [200, -100], [-100, 150]])  # the last is P3
z, sigma = np.array(scan.values), np.array(scan.sigmas)

for tiny in 1e-2, 1e-4, 1e-6, 1e-8, 1e-9, 1e-10, 1e-12:
    sigma[-1] = tiny
    W = np.diag(1 / sigma**2)
    try:
        x = np.linalg.solve(H.T @ W @ H, H.T @ W @ z)
        print(f"σ = {tiny:.0e}   P1-2 = {H[0] @ x:.6f}")
    except np.linalg.LinAlgError:
        print(f"σ = {tiny:.0e}   singular matrix")

# %%
fig, axes = plt.subplots(1, 3, figsize=(7, 2.9), sharex=True, sharey=True)
turn = np.linspace(0, 2 * np.pi, 200)
for ax, tiny in zip(axes, (0.03, 0.006, 0.001)):
    fit = se.estimate(case.network, scan.with_sigmas({"P3": tiny}))
    ring = np.linalg.cholesky(fit.covariance) @ [np.cos(turn), np.sin(turn)]
    for radius in 1, 2, 3, 4:
        ax.plot(*np.degrees(fit.x[:, None] + radius * ring), "C0", linewidth=1)
    kappa = np.linalg.cond(fit.covariance)
    ax.set(title=f"σ = {tiny}, κ(G) = {kappa:,.0f}", xlabel=r"$\theta_2$ (degrees)")
    ax.set_xticks([-0.89, -0.86, -0.83])
axes[0].set_ylabel(r"$\theta_3$ (degrees)");

# %%
se.widgets.SolverAccuracy()

# %%
def givens(H, z, weights):
    n = H.shape[1]
    T, D = np.zeros((n, n + 1)), np.zeros(n)  # T's last column is the right side
    for v, W in zip(np.column_stack([H, z]), weights):
        for i in range(n):
            if W > 0 and v[i] != 0:
                total = D[i] + W * v[i] ** 2
                mean = (D[i] * T[i] + W * v[i] * v) / total
                v, W = v - v[i] * T[i], W * D[i] / total
                T[i], D[i] = mean, total
    return np.linalg.solve(T[:, :n], T[:, n])


print(f"σ = {sigma[-1]}   P1-2 = {H[0] @ givens(H, z, 1 / sigma**2):.6f}")

# %%
se.widgets.GivensStepper()

# %%
sigma[-1] = 0
m, n = H.shape
tableau = np.block([[np.diag(sigma**2), H], [H.T, np.zeros((n, n))]])
solution = np.linalg.solve(tableau, np.append(z, np.zeros(n)))
forces, x = solution[:m], solution[m:]
print(f"P1-2 = {H[0] @ x:.6f}")

# %%
junction = case.network.with_zero_injections()
for solver in "givens", "hachtel", "auto":
    result = se.estimate(junction, scan.without("P3"), solver=solver)
    print(f"{solver:8} P1-2 = {result.fitted['P1-2']:.6f}")

# %%
from dataclasses import replace

ieee14 = se.load_case("ieee14")
buses = [replace(bus, zero_injection=bus.id in (7, 10))  # 7 truly is one
         for bus in ieee14.network.buses]
outdated = replace(ieee14.network, buses=buses)
readings = ieee14.scan.without(["P7", "Q7", "P10", "Q10"])

print("removed:", se.identify(outdated, readings, method="lnr").removed)

# %%
strain = se.estimate(outdated, readings).normalized_multipliers
print("under most strain:", strain.names[abs(strain).argmax()])

# %%
top = strain.names.at(np.argsort(-abs(strain))[:8])

fig, (above, ax) = plt.subplots(2, figsize=(7, 7), height_ratios=[2.6, 1])
se.plots.network(outdated, readings, highlight=["P9-10", "P9"], ax=above)
bars = ax.bar(list(top), abs(strain[top]))
for bar, name in zip(bars, top):
    if name.endswith("=0"):
        bar.set(facecolor="C1", hatch="//")
ax.bar_label(bars, fmt="%.1f", padding=2)
ax.set(xlabel="meter or constraint", ylabel=r"$|\lambda^N|$", ylim=(0, 10));

# %%
grid, meters = ieee14.network, ieee14.scan
lossless = replace(grid, branches=[replace(line, r=0) for line in grid.branches])
model = se.build_model(grid, meters)
P, angles = np.array([name[0] == "P" for name in meters.names]), np.arange(27) < 13

state, halves = model.start(), []
for network, rows, columns in (grid, P, angles), (lossless, ~P, ~angles):
    flat = se.build_model(network, meters).H(state).toarray()
    block = (flat / meters.sigmas[:, None])[rows][:, columns]
    halves.append((rows, columns, np.linalg.pinv(block)))  # least squares, once

for step in range(7):
    for rows, columns, solve in halves:
        state[columns] += solve @ ((meters.values - model.h(state)) / meters.sigmas)[rows]
    print(f"J = {(((meters.values - model.h(state)) / meters.sigmas) ** 2).sum():.2f}")

# %%
goal = se.estimate(grid, meters, tolerance=1e-13).x
fig, ax = plt.subplots()
for solver, label, style in [
    ("normal", "Gauss-Newton", "o-"),
    ("decoupled-algorithm", "decoupled in the algorithm", "s--"),
    ("decoupled-bx", "decoupled in the model (BX)", "^:"),
]:
    path = se.estimate(grid, meters, solver=solver).history
    ax.semilogy([abs(point.x - goal).max() for point in path], style, label=label)
ax.set(xlabel="step", ylabel="largest gap to the estimate (pu or rad)")
ax.legend(loc="upper right");

# %%
new_t, x = [..., ..., ...], [..., ...]
se.check("9.1", new_t, x)

# %% solution
t, v = np.array([3, 1, 5]), np.array([4, -2, 0])
new_t, new_v = 0.6 * t + 0.8 * v, 0.6 * v - 0.8 * t
x_2 = new_v[2] / new_v[1]
se.check("9.1", new_t, [(new_t[2] - new_t[1] * x_2) / new_t[0], x_2])

# %%
by_weight, by_length = ..., ...
se.check("9.2", by_weight, by_length)

# %% solution
se.check("9.2", 100, 100**2)

# %%
def normalized_multipliers(H, z, sigma):
    return ...


se.check("9.3", normalized_multipliers)

# %% solution
def normalized_multipliers(H, z, sigma):
    m, n = H.shape
    tableau = np.block([[np.diag(sigma**2), H], [H.T, np.zeros((n, n))]])
    M = np.linalg.inv(tableau)[:m, :m]
    return M @ z / np.sqrt(np.diag(M))


print(normalized_multipliers(H, z, sigma).round(2))
se.check("9.3", normalized_multipliers)

# %%
flow, force = ..., ...
se.check("9.4", flow, force)

# %% solution
flow = np.average([1.09, 1.00], weights=[0.01**-2, 0.02**-2])
se.check("9.4", flow, (1.09 - flow) / 0.01**2)

# %% solution
weights = 1 / np.append(sigma[:-1], 1e-8) ** 2
G, x = (H.T * weights) @ H, np.zeros(2)
for step in 1, 2, 3:
    x = x + np.linalg.solve(G, (H.T * weights) @ (z - H @ x))
    print(f"step {step}: P1-2 = {H[0] @ x:.6f}")
