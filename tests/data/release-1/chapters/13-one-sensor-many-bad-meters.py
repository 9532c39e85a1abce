# %%
import matplotlib.pyplot as plt
import numpy as np

import se_lite as se

se.plots.use_style()

case = se.load_case("two-bus")
sensors = se.sensors.Sensors(case.network, case.scan)
fault = {"VT1.C": 15}  # bus 1, phase C: 15 of the sensor's σ, which is 5 %
signals = sensors.exact.with_errors(fault)
scan = sensors.scan(signals)

# %%
se.plots.network(case.network, scan);

# %%
report = se.identify(case.network, scan, method="lnr")
report

# %%
for when, result in ("before", report.initial), ("after", report.estimate):
    print(f"{when:6}  V2 is off by {abs(result.vm[1] / case.truth.vm[1] - 1):.2%},"
          f"  θ2 by {abs(result.va[1] / case.truth.va[1] - 1):.2%}")

# %%
fig, ax = plt.subplots(figsize=(6.8, 2.3))
order = ["CT1", "phi1", "VT1", "CT1-2", "phi1-2", "VT2", "CT2", "phi2"]
readings = ["P1", "Q1", "V1", "P1-2", "Q1-2", "V2", "P2", "Q2"]
for k, sensor in enumerate(order):
    look = dict(color=se.plots.RED, linewidth=2.4) if sensor == "VT1" else dict(color=se.plots.GREY, linewidth=1)
    for meter in sensors.feeds(sensor):
        ax.plot([k, readings.index(meter)], [0, 1], **look)
for y, names in enumerate([order, readings]):
    for k, name in enumerate(names):
        edge = se.plots.RED if name in ["VT1", *sensors.feeds("VT1")] else se.plots.GREY
        ax.text(k, y, name, ha="center", va="center", bbox=dict(boxstyle="round", fc="white", ec=edge))
    ax.text(-0.6, y, ["sensors", "meters"][y], ha="right", va="center", style="italic")
ax.set(xlim=(-1.5, 7.5), ylim=(-0.2, 1.2))
ax.set_axis_off()

# %%
def meters(V, I, phi):
    """V, P and Q from three-phase signals; the last axis is the phase."""
    return np.stack([V, V * I * np.cos(phi), V * I * np.sin(phi)]).mean(axis=-1)


V, I, phi = np.full(3, 1.0), np.full(3, 1.1081), np.full(3, 0.5215)
print("healthy:", meters(V, I, phi).round(4))
print("faulty: ", meters(V * [1, 1, 1.05], I, phi).round(4))

# %%
se.widgets.SensorExplorer(simple=True)

# %%
rng = np.random.default_rng(0)
noisy = [signal * (1 + 0.01 / 3 * rng.standard_normal((2000, 3))) for signal in (V, I, phi)]
cloud = meters(*noisy)
np.corrcoef(cloud).round(2)

# %%
R = sensors.covariance.toarray()
nameplate = np.diag(sensors.scan(sensors.exact).sigmas ** 2)
turn = np.linspace(0, 2 * np.pi, 100)
circle = np.sqrt(-2 * np.log(0.05)) * np.array([np.cos(turn), np.sin(turn)])

fig, (left, right) = plt.subplots(1, 2, figsize=(7.4, 3.6))
left.plot(*cloud[:2, :600], ".", markersize=2.5, alpha=0.5)
for matrix, line in (R, "-"), (nameplate, "--"):
    left.plot(*(meters(V, I, phi)[:2, None] + np.linalg.cholesky(matrix[:2, :2]) @ circle), line)
left.set(xlabel="V1 (pu)", ylabel="P1 (pu)")
left.locator_params(nbins=4)
correlation = R / np.sqrt(np.outer(R.diagonal(), R.diagonal()))
right.imshow(correlation, cmap="RdBu", vmin=-1.8, vmax=1.8)
for (i, j), value in np.ndenumerate(correlation):
    right.text(j, i, f"{value:.1f}".replace("-", "−") if value else "", ha="center", va="center", fontsize=8)
right.set_xticks(range(8), scan.names, rotation=90)
right.set_yticks(range(8), scan.names)
right.grid(False)

# %%
full = sensors.scan(signals, covariance="full")
result = se.estimate(case.network, full)
print(result.verdict())
result.residual_table(top=4)

# %%
H, W = result.analysis.H.toarray(), np.linalg.inv(sensors.covariance.toarray())
S = np.eye(8) - H @ np.linalg.solve(H.T @ W @ H, H.T @ W)
r = np.array(result.residuals)

A = sensors.signatures(sensors.signals_at(result.state)).toarray()  # at the estimate
for name, a in zip(sensors.names, A.T):
    print(f"{name:7} t = {a @ W @ r / np.sqrt(a @ W @ S @ a):5.2f}")

# %%
se.sensors.identify(sensors, full)

# %%
se.sensors.compare_phases(signals)

# %%
network = se.load_case("ieee14").network
large = se.sensors.Sensors(network)

# %%
fed = large.feeds("VT1")
se.plots.network(network, large.meters, highlight=fed, notes=dict.fromkeys(fed, ""));

# %%
outcome = se.sensors.compare_remedies(large, fault, trials=40, clip=3)
outcome

# %%
remedies = list(outcome.outcomes)
errors = {
    "angles": [outcome[name].angle_errors[:, 1:].ravel() for name in remedies],
    "voltage magnitudes": [outcome[name].voltage_errors.ravel() for name in remedies],
}
fig, axes = plt.subplots(1, 2, figsize=(7.4, 3.3), sharey=True)
for ax, (title, samples) in zip(axes, errors.items()):
    ax.axhline(0, color=se.plots.GREY, linewidth=0.8)
    ax.boxplot(samples, flierprops=dict(markersize=2), medianprops=dict(color=se.plots.RED))
    ax.set_xticks(range(1, 6), remedies)
    ax.set(title=title, xlabel="remedy")
axes[0].set_ylabel("(true − estimated) / true, in %");

# %%
counts = {name: outcome[name].counts for name in remedies[1:]}
counts["meters"] = dict.fromkeys(large.feeds("VT1"), 0) | counts["meters"]
fig, axes = plt.subplots(1, 4, figsize=(7.4, 3.2), sharey=True,
                         width_ratios=[len(count) + 0.6 for count in counts.values()])
for ax, (name, count) in zip(axes, counts.items()):
    innocent = {blamed for names in outcome[name].innocent for blamed in names}
    bars = ax.bar(list(count), list(count.values()))
    for bar, blamed in zip(bars, count):
        if blamed in innocent:
            bar.set(facecolor=se.plots.ORANGE, hatch="////")
    ax.bar_label(bars, padding=2)
    ax.tick_params(axis="x", rotation=90)
    ax.set(title=name, xlim=(-0.8, len(count) - 0.2), ylim=(0, 45))
axes[0].set_ylabel("scans in which it was blamed");

# %%
se.widgets.SensorExplorer("ieee14")

# %%
garbled = large.scan(large.exact.with_noise(seed=1), covariance="full").with_errors({"V4": 15})
print("testing sensors:", se.sensors.identify(large, garbled).blamed)
print("testing meters: ", se.identify(network, garbled, method="lnr").removed)

# %%
v2, p2 = ..., ...
se.check("13.1", v2, p2)

# %% solution
blown = sensors.scan(sensors.exact.with_errors({"VT2.B": -300}))  # 300 sigmas are 100 %
se.check("13.1", blown.values["V2"], blown.values["P2"])

# %%
def covariance(V, I, phi, sigmas):
    return ...


se.check("13.2", covariance)

# %% solution
def covariance(V, I, phi, sigmas):
    c, s = np.cos(phi), np.sin(phi)
    A = np.array([[1, 0, 0], [I * c, V * c, -V * I * s], [I * s, V * s, V * I * c]])
    return A @ np.diag(np.square(sigmas) / 3) @ A.T


se.check("13.2", covariance)

# %%
smallest = ...
se.check("13.3", smallest)

# %% solution
def noticed(size):
    faulty = sensors.scan(sensors.exact.with_errors({"VT1.C": size}))
    return bool(se.identify(case.network, faulty, method="lnr").removed)


se.check("13.3", next(size for size in range(40) if noticed(size)))

# %%
thrifty = se.sensors.Sensors(case.network, case.scan, shared={"CT1": "CT1-2", "phi1": "phi1-2"})
dof = ...
se.check("13.4", dof)

# %% solution
readings = thrifty.scan(thrifty.exact.with_noise(seed=0), covariance="full")
print("rank of R:", np.linalg.matrix_rank(thrifty.covariance.toarray()))
se.check("13.4", se.estimate(case.network, readings).dof)

# %% solution
tilt = {f"VT{bus}.{phase}": size for bus in network.bus_ids for phase, size in [("A", 6), ("B", -6)]}
unbalanced = large.exact.with_noise(seed=1).with_errors(tilt)
print(len(se.sensors.compare_phases(unbalanced).blamed), "blamed by the phases")
print(len(se.sensors.identify(large, large.scan(unbalanced, covariance="full")).blamed), "by the sensor test")
