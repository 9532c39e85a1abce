# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import linprog

import se_lite as se

se.plots.use_style()

H = np.array([2, 3, 4, 5, 7])
z = np.array([0.22, 0.27, 0.41, 1.13, 0.68])
sigma = 0.03
print("opinions:", (z / H).round(4))

# %%
def parallel_lines(H, z):
    """Return a network of parallel lines, and the scan of their meters."""
    buses = [se.Bus(1, position=(0, 0)), se.Bus(2, position=(4, 0))]
    lines = [se.Branch(1, 2, x=1 / row) for row in H]
    meters = [se.Meter("P", 1, 2, k + 1, "ABCDEF"[k]) for k in range(len(H))]
    return se.Network(buses, lines, model="dc"), se.Scan(meters, z, sigma)

# %%
se.plots.network(*parallel_lines(H, z));

# %%
print(f"least squares: {H @ z / (H @ H):.4f} rad")

# %%
losses = {
    "square": (se.robust.SquaredLoss(), "-"),
    "absolute value": (se.robust.AbsoluteLoss(), ":"),
    "Huber, c = 1.5": (se.robust.HuberLoss(1.5), "--"),
}
u = np.linspace(-5, 5, 400)
fig, axes = plt.subplots(1, 3, figsize=(7, 2.9))
for label, (loss, style) in losses.items():
    for ax, curve in zip(axes, (loss.loss, loss.influence, loss.weight)):
        ax.plot(u, curve(u), style, label=label)
for ax, title, limits in zip(axes, ("loss ℓ", "influence ψ", "weight ψ/u"), ((0, 16), (-4, 4), (0, 2))):
    ax.set(title=title, xlabel="u = r/σ", ylim=limits)
fig.legend(handles=axes[0].lines, loc="outside lower center", ncols=3);

# %%
se.widgets.LossExplorer()

# %%
order = np.argsort(z / H)
print("opinions:    ", (z / H)[order].round(4))
print("votes so far:", np.cumsum(H[order]))

# %%
m = len(z)
answer = linprog(
    c=np.append(0, np.full(2 * m, 1 / sigma)),  # what θ, r⁺ and r⁻ cost
    A_eq=np.column_stack([H, np.eye(m), -np.eye(m)]),
    b_eq=z,
    bounds=[(None, None)] + [(0, None)] * (2 * m),
)
print(f"least absolute value: {answer.x[0]:.4f} rad")

# %%
weight = np.ones(m)
for step in range(5):
    theta = (weight * H) @ z / ((weight * H) @ H)  # weighted least squares
    u = (z - H * theta) / sigma
    weight = np.minimum(1, 1.5 / abs(u))
    print(f"θ = {theta:.4f}   weights {weight.round(2)}")

# %%
case = se.load_case("ieee14")
spoiled = case.scan.with_errors({"P4": 20})

squares = se.estimate(case.network, spoiled)
huber = se.robust.huber(case.network, spoiled)
print(huber.verdict())

# %%
fig, axes = plt.subplot_mosaic("NN;LH", figsize=(7, 7.6), height_ratios=[2.3, 1])
se.plots.network(case.network, spoiled, highlight=["P4"], ax=axes["N"])
for key, title, result in ("L", "least squares", squares), ("H", "Huber", huber):
    se.plots.residuals(result, "weighted", highlight="P4", top=6, ax=axes[key])
    axes[key].set(title=title, ylim=(-6, 17), ylabel="r/σ")

# %%
estimators = {
    "least squares": (se.estimate, "o-"),
    "least absolute value": (se.robust.least_absolute_value, "^:"),
    "Huber": (se.robust.huber, "s--"),
}
sizes, draws = [0, 5, 10, 20, 40, 60], [case.exact.with_noise(seed) for seed in range(12)]
fig, ax = plt.subplots()
for label, (estimator, style) in estimators.items():
    errors = [
        [se.robust.voltage_error(estimator(case.network, draw.with_errors({"P4": size})), case.truth)
         for draw in draws]
        for size in sizes
    ]
    ax.plot(sizes, np.mean(errors, axis=1), style, label=label)
ax.set(xlabel="gross error in P4 (σ)", ylabel="voltage error $M_V$ (pu)", ylim=(0, None))
ax.legend();

# %%
H6 = np.array([2, 3, 4, 5, 7, 24])
z6 = np.array([0.22, 0.27, 0.41, 0.53, 0.68, 1.66])
network, scan = parallel_lines(H6, z6)

for label, estimator in [
    ("least squares", se.estimate),
    ("least absolute value", se.robust.least_absolute_value),
    ("Huber", se.robust.huber),
]:
    result = estimator(network, scan)
    print(f"{label:21} θ = {-result.va[1]:.4f}")
print(result.verdict())

# %%
leverage = se.robust.leverage(se.estimate(network, scan))
fig, (ax, right) = plt.subplots(1, 2, width_ratios=[1.7, 1])
ends = np.array([0, 26])
ax.plot(ends, 0.1 * ends, color=se.plots.GREY, linewidth=1, label="truth")
for label, normalized, style in ("Huber", False, "C2--"), ("Huber, normalized", True, "C4-."):
    fit = se.robust.huber(network, scan, normalized=normalized)
    ax.plot(ends, -fit.va[1] * ends, style, label=label)
ax.plot(H6, z6, "ko")
for name, point in zip(scan.names, zip(H6, z6)):
    ax.annotate(name, point, xytext=(-5, 7), textcoords="offset points")
ax.set(xlabel="the meter's row, $1/X$ (pu)", ylabel="flow read (pu)")
ax.legend()
right.bar_label(right.bar(list(scan.names), leverage), fmt="%.2f", fontsize=8)
right.set(xlabel="meter", ylabel="leverage", ylim=(0, 1));

# %%
wary = se.robust.huber(network, scan, normalized=True)
print(f"θ = {-wary.va[1]:.4f}.", wary.verdict())
report = se.identify(network, scan, method="lnr")
print("The largest-residual test removes", report.removed)

# %%
angle = ...
se.check("10.1", angle)

# %% solution
two_bad = parallel_lines(H, [0.22, 0.27, 0.41, 1.13, 1.40])
se.check("10.1", -se.robust.least_absolute_value(*two_bad).va[1])

# %%
def huber_estimate(H, z, sigma):
    return ...


se.check("10.2", huber_estimate)

# %% solution
def huber_estimate(H, z, sigma, c=1.5):
    weight = np.ones(len(z))
    for _ in range(200):
        HW = H.T * weight / sigma**2
        x = np.linalg.solve(HW @ H, HW @ z)
        weight = c / np.maximum(abs(z - H @ x) / sigma, c)
    return x


se.check("10.2", huber_estimate)

# %%
survivor = ...  # the name on its button
se.check("10.3", survivor)

# %% solution
se.check("10.3", "correntropy")

# %%
row, its_leverage = ..., ...
se.check("10.4", row, its_leverage)

# %% solution
row = H.sum()
se.check("10.4", row, row**2 / (row**2 + H @ H))

# %% solution
three = se.load_case("three-bus")
for estimator in se.robust.least_absolute_value, se.robust.huber:
    print(estimator(three.network, three.scans["conforming"]).verdict())
