# %%
from functools import partial

import matplotlib.pyplot as plt
import numpy as np

import se_lite as se

se.plots.use_style()

H = np.array([2, 3, 4, 5, 7, 24])  # 1/X, for the lines A to F
z = np.array([0.22, 0.27, 0.41, 0.53, 0.68, 1.66])
sigma = 0.03
print("opinions:", (z / H).round(3))

# %%
def scores(theta, H, z, w):
    return np.exp(-((z - H * theta) ** 2) / (2 * w**2))


for theta in 0.1, 0.069:
    each = scores(theta, H, z, 0.06)
    print(f"θ = {theta:.3f}: {each.round(2)}, C = {each.sum():.1f}")

# %%
def climb(theta, H, z, w):
    for _ in range(100):
        weight = scores(theta, H, z, w)
        theta = (weight * H) @ z / ((weight * H) @ H)
    return theta

# %%
angles = np.linspace(0.03, 0.21, 400)
faults = {"E reads 20σ high": np.array([0.22, 0.27, 0.41, 0.53, 1.28, 2.41]), "F reads 25σ low": z}
fig, axes = plt.subplots(1, 2, figsize=(7, 3.6), sharey=True)
for ax, (title, readings) in zip(axes, faults.items()):
    theta = H @ readings / (H @ H)
    for w, style in (0.5, ":"), (0.25, "-."), (0.12, "--"), (0.06, "-"):
        theta = climb(theta, H, readings, w)
        ax.plot(angles, [scores(a, H, readings, w).sum() for a in angles], style, label=f"w = {w}")
        ax.plot(theta, scores(theta, H, readings, w).sum(), "ko", zorder=3)
    ax.set(title=title, xlabel="θ (rad)", ylim=(0, 6.3), xticks=[0.05, 0.1, 0.15, 0.2])
axes[0].set_ylabel("meters that agree, $C$")
fig.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4);

# %%
case = se.load_case("four-bus-correntropy")

# %%
fig, ax = plt.subplots(figsize=(6, 4.2))
se.plots.network(case.network, case.scan, highlight=["P4"], ax=ax);

# %%
squares = se.estimate(case.network, case.scan)
robust = se.robust.correntropy(case.network, case.scan.with_sigmas(0.01),
                               windows=[10, 1, 0.3, 0.1, 0.02], solver="givens")

print("rejected:", robust.rejected)
for label, result in ("least squares", squares), ("correntropy", robust):
    print(f"{label:13}  residual of P4 {result.residuals['P4']:.4f} ",
          f"voltage error {se.robust.voltage_error(result, case.truth):.4f}")

# %%
along = np.linspace(-0.3, 0.15, 400)
fig, ax = plt.subplots(figsize=(7, 3))
for label, result, style in ("least squares", squares, "C1--"), ("correntropy", robust, "C0-"):
    ax.plot(along, se.robust.parzen_density(result.residuals, 0.02, along), style, label=label)
    ax.annotate("P4", (result.residuals["P4"], 1.7), ha="center")
ax.set(xlabel="residual (pu)", ylabel="density (1/pu)")
ax.legend(loc="upper left");

# %%
se.widgets.WindowShrinker()

# %%
def shrinking(H, z, threshold=3):
    theta, w = 0, np.full(len(z), 10.0)  # so wide that it is least squares
    while True:
        theta = climb(theta, H, z, w)
        r = z - H * theta
        print(f"θ = {theta:.4f}\n  windows   {w.round(3)}\n  residuals {r.round(3)}")
        inside = abs(r) <= w
        H, z, r = H[inside], z[inside], r[inside]  # reject the rest
        spread = sigma * np.sqrt(1 - H**2 / (H @ H))  # √Ω
        largest = abs(r / spread).max()
        if largest <= threshold:
            return theta
        w = spread * largest


shrinking(H, z);

# %%
adaptive = se.robust.correntropy(case.network, case.scan)
for stage in adaptive.stages[:2]:
    print(f"P4: window {stage.windows['P4']:7.4f}, residual {stage.residuals['P4']:.4f}, "
          f"weight {stage.weights['P4']:.2f}, rejected {stage.rejected}")

# %%
ieee30 = se.load_case("ieee30")
day = se.study.DailyOperation(ieee30, errors=5)  # a source of such scans

# %%
one = day(np.random.default_rng(3))
se.plots.network(one.network, one.scan, highlight=one.bad);

# %%
def success(trial, report):
    return set(trial.bad) <= set(report.removed)  # the paper's measure


methods = {
    "our stop": "correntropy",
    "paper's stop": partial(se.identify, method="correntropy", min_window=0.02),
    "largest residual": "lnr",
}
study = se.study.compare(day, methods, trials=20, metrics={"success": success},
                         progress=False)

# %%
panels = {
    "success": ("all five rejected", "% of scans", 100),
    "exact": ("and only those", "% of scans", 100),
    "healthy removed": ("healthy rejected", "meters a scan", 1),
}
fig, axes = plt.subplots(1, 3, figsize=(7, 2.3), sharey=True)
for ax, (measure, (title, unit, scale)) in zip(axes, panels.items()):
    value, low, high = scale * np.array([study.summary(m)[measure] for m in methods]).T
    ax.barh(list(methods), value, xerr=[value - low, high - value], color=se.plots.SKY, capsize=3)
    for row, (number, end) in enumerate(zip(value, high)):
        ax.annotate(f"{number:.0f}", (end, row), xytext=(5, 0), textcoords="offset points", va="center")
    ax.set(title=title, xlabel=unit, xlim=(0, 1.3 * high.max()))
    ax.grid(False)
axes[0].invert_yaxis();

# %%
new_windows, weights = [..., ..., ...], [..., ..., ...]
se.check("11.1", new_windows, weights)

# %% solution
r, spread = np.array([0.06, -0.04, 0.01]), np.array([0.010, 0.005, 0.008])
new_windows = spread * abs(r / spread).max()
se.check("11.1", new_windows, np.exp(-0.5 * (r / new_windows) ** 2))

# %%
def parzen(residuals, w, r):
    return ...


se.check("11.2", parzen)

# %% solution
def parzen(residuals, w, r):
    bumps = np.exp(-0.5 * ((r - residuals) / w) ** 2) / (w * np.sqrt(2 * np.pi))
    return bumps.mean()


for fit in squares, robust:
    print(f"{parzen(fit.residuals, 0.02, 0):.1f}")
se.check("11.2", parzen)

# %%
wronged = ...  # a list of names
se.check("11.3", wronged)

# %% solution
mended = case.scan.with_sigmas(0.01).with_errors({"P4": 21})
faulty = mended.with_errors({"P1-3": 30})
halving = [*0.5 ** np.arange(6), 0.02]
wronged = se.robust.correntropy(case.network, faulty, windows=halving).rejected
print(wronged, se.robust.correntropy(case.network, faulty).rejected)
se.check("11.3", wronged)

# %%
by_default, by_the_paper = ..., ...
se.check("11.4", by_default, by_the_paper)

# %% solution
counts = []
for rule in None, 0.02:
    fit = se.robust.correntropy(ieee30.network, ieee30.scan, min_window=rule)
    counts.append(len(fit.rejected))
    error = se.robust.voltage_error(fit, ieee30.truth)
    print(f"{counts[-1]:2} rejected, M_V = {error:.4f}")
se.check("11.4", *counts)
