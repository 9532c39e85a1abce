# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import se_lite as se

se.plots.use_style()
case = se.load_case("ieee14")
network = case.network
scan = case.scan.with_errors({"P2": 12})

# %%
se.plots.network(network, scan, highlight="P2");

# %%
result = se.estimate(network, scan)
print(f"J = {result.objective:.1f}, threshold {result.threshold:.1f}")

# %%
se.plots.residuals(result, highlight="P2", threshold=3);

# %%
def healthy_scans(system, count=2000):
    """Return S, and the rᴺ of many healthy scans, one in each row."""
    sigma = np.array(system.scan.sigmas)
    S = se.estimate(system.network, system.exact).analysis.S
    e = sigma * np.random.default_rng(5).standard_normal((count, len(sigma)))
    r = e @ S.T
    return S, r / (sigma * np.sqrt(S.diagonal()))


systems = {n: healthy_scans(se.load_case(f"ieee{n}")) for n in (14, 30, 118)}
print("buses  meters  false alarms")
for buses, (S, r_n) in systems.items():
    largest = abs(r_n).max(axis=1)
    print(f"{buses:5} {len(S):7} {np.mean(largest > 3):13.0%}")

# %%
levels = np.linspace(2.5, 4.6, 85)
fig, ax = plt.subplots(figsize=(6.4, 3.3))
for (buses, (S, r_n)), style in zip(systems.items(), ["-", "--", ":"]):
    rates = 100 * (abs(r_n).max(axis=1) > levels[:, None]).mean(axis=1)
    (curve,) = ax.semilogy(levels, rates.clip(1e-3), style, label=f"{buses} buses")
    chosen = se.residual_threshold(len(S))
    ax.plot(chosen, 1, "o", color=curve.get_color(), markersize=7, markeredgecolor="white", zorder=3)
    ax.annotate(f"{chosen:.2f}", (chosen, 1), xytext=(-3, -14), textcoords="offset points", ha="right")
ax.axvline(3, color=se.plots.INK, linewidth=1)
ax.set(xlabel="threshold on the largest $|r^N|$", ylabel="healthy scans with an alarm (%)", xlim=(2.5, 4.6), ylim=(0.3, 130))
ax.set_yticks([1, 10, 100], ["1", "10", "100"])
ax.legend(loc="upper right");

# %%
result.residual_table(top=4)

# %%
i = scan.names.index("P2")
share = result.analysis.S[i, i]
size = result.residuals[i] / share
doubt = scan.sigmas[i] / np.sqrt(share)
print(f"the error is {100 * size:.1f} ± {100 * doubt:.1f} MW")

# %%
S, r_n = systems[14]
suspect = abs(r_n).argmax(axis=1)
sizes = abs(r_n).max(axis=1) / np.sqrt(S.diagonal()[suspect])  # in σ
print(f"false alarms: {np.mean(sizes > 4):.0%}")

# %%
injections = [f"P{bus}" for bus in network.bus_ids]
fig, ax = plt.subplots(figsize=(7, 3))
for shift, label, fit, look in [
    (-0.2, "P2 kept", result, {"color": se.plots.RED, "hatch": "///", "edgecolor": "white"}),
    (0.2, "P2 removed", se.estimate(network, scan, dormant="P2"), {}),
]:
    errors = 100 * (fit.fitted[injections] - case.exact.values[injections])
    ax.bar(np.array(network.bus_ids) + shift, errors, width=0.4, label=label, **look)
ax.axhline(0, color=se.plots.GREY, linewidth=0.8)
ax.set(xlabel="bus", ylabel="estimated less true injection (MW)", xticks=network.bus_ids)
ax.legend();

# %%
removed = se.estimate(network, scan.without("P2"))
mended = scan.with_values({"P2": scan.values["P2"] - size})
replaced = se.estimate(network, mended)

print("             J  m − n  θ2 (°)")
for label, fit in ("removed", removed), ("replaced", replaced):
    angle, doubt = np.degrees([fit.x["θ2"], fit.state_sigmas["θ2"]])
    print(f"{label:8} {fit.objective:.2f} {fit.dof:6}  {angle:.3f} ± {doubt:.3f}")

# %%
def clean(network, scan):
    threshold = se.residual_threshold(len(scan))
    while True:
        result = se.estimate(network, scan)
        r_n = abs(result.normalized_residuals)
        if r_n.max() <= threshold:                             # detect
            return result
        worst = result.names[r_n.argmax()]                     # identify
        size = result.error_sizes[worst] / scan.sigmas[worst]  # size
        scan = scan.without(worst)                             # remove
        print(f"{worst:5}  |rᴺ| = {r_n.max():4.1f}  error {size:+5.1f}σ")


bad_day = case.scan.with_errors({"P2": 12, "Q9-14": -20, "V12": 10})
print(f"final J = {clean(network, bad_day).objective:.1f}")

# %%
se.identify(network, bad_day, method="lnr")

# %%
bench = se.widgets.Workbench(
    case, errors={"P2": 12},
    presets={
        "Slips past J": {"errors": {"P2": 12}},
        "A bad day": {"errors": {"P2": 12, "Q9-14": -20, "V12": 10}},
        "A tie": {"errors": {"P7-8": -15}, "off": ["P8"]},
        "A blind spot": {"errors": {"P7-8": -15}, "off": ["P7", "P8"]},
        "Two that agree": {"errors": {"P1": 15, "P1-2": 15}},
    },
)
bench

# %%
spur = case.scan.with_errors({"P7-8": -15})
for missing in ["P8"], ["P7", "P8"]:
    report = se.identify(network, spur.without(missing), method="lnr")
    flow = 100 * report.estimate.fitted["P7-8"]
    print(f"blames {report.removed}, believes in {flow:.0f} MW")

# %%
def detection(buses, sizes):
    """Return the per cent of errors of each size that J detects, and that the largest rᴺ does."""
    S, r_n = systems[buses]
    sigma = np.array(se.load_case(f"ieee{buses}").scan.sigmas)
    m, dof, root = len(S), round(S.trace()), np.sqrt(S.diagonal())
    victims = np.random.default_rng(6).integers(m, size=len(r_n))
    smear = (S * sigma)[:, victims].T / (sigma * root)  # the rᴺ that an error of 1σ leaves
    by_J, by_r_n = [], []
    for size in sizes:
        faulty = r_n + size * smear
        J, largest = ((faulty * root) ** 2).sum(axis=1), abs(faulty).max(axis=1)
        by_J.append(100 * np.mean(J > se.chi_square_threshold(dof)))
        by_r_n.append(100 * np.mean(largest > se.residual_threshold(m)))
    return by_J, by_r_n


print("% detected at     6σ  10σ  15σ")
for buses in systems:
    for test, rates in zip(["J", "rᴺ"], detection(buses, [6, 10, 15])):
        print(f"{buses:3} buses, {test:4}", *(f"{rate:4.0f}" for rate in rates))

# %%
sizes = np.arange(0, 20.5, 1)
fig, axes = plt.subplots(1, 2, sharey=True, figsize=(7, 3.2))
for buses, style in zip(systems, ["-", "--", ":"]):
    for ax, rates in zip(axes, detection(buses, sizes)):
        ax.plot(sizes, rates, style, label=f"{buses} buses")
for ax, title in zip(axes, ["by $J$", "by the largest $|r^N|$"]):
    ax.set(title=title, xlabel="size of the error (σ)", xlim=(0, 20))
axes[0].set_ylabel("scans with an alarm (%)")
axes[1].legend(loc="lower right");

# %%
def experiment(meter="P4", error=10):
    spoiled = case.scan.with_errors({meter: error})
    report = se.identify(network, spoiled, method="lnr")
    print(f"J = {report.initial.objective:.1f}, removed {report.removed}")


experiment()

# %%
from ipywidgets import interact

interact(experiment, meter=list(case.scan.names), error=(-30, 30));

# %%
error, new_reading = ..., ...
se.check("5.1", error, new_reading)

# %% solution
error = (0.620 - 0.593) / 0.36
se.check("5.1", error, 0.620 - error)

# %%
def scan_threshold(m, alpha):
    return ...


se.check("5.2", scan_threshold)

# %% solution
def scan_threshold(m, alpha):
    return stats.norm.isf((1 - (1 - alpha) ** (1 / m)) / 2)


print(f"threshold:  {scan_threshold(60_000, 0.01):.1f}")
print(f"healthy meters beyond 3: {60_000 * 2 * stats.norm.sf(3):.0f}")
se.check("5.2", scan_threshold)

# %%
by_residual, by_cost = ..., ...
se.check("5.3", by_residual, by_cost)

# %% solution
by_residual, by_cost = [], []
for b in range(20):
    fit = se.estimate(network, case.scan.with_errors({"P4": b}))
    if fit.normalized_residuals["P4"] > se.residual_threshold(82):
        by_residual.append(b)
    if fit.bad_data:
        by_cost.append(b)
se.check("5.3", min(by_residual), min(by_cost))

# %%
flows = [name for name in scan.names if name[0] == "P" and "-" in name]
unnoticed = ...  # a list of names
se.check("5.4", unnoticed)

# %% solution
unnoticed = []
for name in flows:
    backwards = case.exact.with_values({name: -case.exact.values[name]})
    if not se.identify(network, backwards, method="lnr").removed:
        unnoticed.append(name)
se.check("5.4", unnoticed)

# %% solution
drifted = case.exact.with_errors({"P2": 3})
fits = [se.estimate(network, drifted.with_noise(k)) for k in range(25)]
mean = np.mean([fit.normalized_residuals for fit in fits], axis=0)
pooled = np.sqrt(25) * abs(mean)
print(f"{scan.names[pooled.argmax()]} stands out, at {pooled.max():.1f}")
