# %%
import numpy as np
from scipy import stats

import se_lite as se

se.plots.use_style()
four, ieee14, ieee30 = map(se.load_case, ["four-bus", "ieee14", "ieee30"])

# %%
far_end = ...
se.check("lab2.1", far_end)

# %% solution
far_end = -1.733 + 0.0192 * (1.733**2 + 0.247**2) / 1.06**2
se.check("lab2.1", far_end)

# %%
states, dof, threshold = ..., ..., ...
se.check("lab2.2", states, dof, threshold)

# %% solution
states, dof, threshold = 59, 172 - 59, stats.norm.isf(0.01 / 172 / 2)
se.check("lab2.2", states, dof, threshold)

# %%
def flow(Uk, Ul, y, B):
    return ...


se.check("lab2.3", flow)

# %% solution
def flow(Uk, Ul, y, B):
    current = y * (Uk - Ul) + 0.5j * B * Uk
    return Uk * np.conj(current)


se.check("lab2.3", flow)

# %%
result = se.estimate(four.network, four.scan)
U = dict(zip(four.network.bus_ids, result.vm * np.exp(1j * result.va)))
lines = [(b.from_bus, b.to_bus, 1 / complex(b.r, b.x), b.b)
         for b in four.network.branches]
lines  # k, l, y, B; the readings are four.scan.values["P1-2"] and so on

# %%
metered, estimated = ..., ...
se.check("lab2.4", metered, estimated)

# %% solution
def losses(scan):
    fit = se.estimate(four.network, scan)
    U = dict(zip(four.network.bus_ids, fit.vm * np.exp(1j * fit.va)))
    ends = [(*pair, *line[2:]) for line in lines for pair in (line[:2], line[1::-1])]
    return (100 * sum(scan.values[f"P{k}-{l}"] for k, l, *_ in ends),
            100 * sum(flow(U[k], U[l], *rest).real for k, l, *rest in ends))


repeats = np.array([losses(four.exact.with_noise(seed)) for seed in range(20)])
print("standard deviations:", repeats.std(axis=0).round(2), "MW")
se.check("lab2.4", *losses(four.scan))

# %%
def inherited(model, scan):
    """Return the estimated state, and the normalized residuals."""
    z, sigma = np.array(scan.values), np.array(scan.sigmas)
    x = model.start()
    W = np.diag(1 / sigma)
    H = model.H(x).toarray()
    for _ in range(30):
        G = H.T @ W @ H
        dx = np.linalg.solve(G, H.T @ W @ (z - model.h(x)))
        x = x + dx
        if abs(dx).max() < 1e-7:
            break
    r = z - model.h(x)
    Omega = np.diag(sigma**2)
    return x, r / np.sqrt(Omega.diagonal())


faulty = ieee14.scan.with_errors({"P2": 12})
model = se.build_model(ieee14.network, faulty)
x, r_n = inherited(model, faulty)
print(f"voltages from {x[13:].min():.3f} to {x[13:].max():.3f} pu")
print(f"largest |rᴺ| {abs(r_n).max():.2f}, on {faulty.names[abs(r_n).argmax()]}")

# %%
def mended(model, scan):
    return ...  # start from a copy of inherited


se.check("lab2.5", mended)

# %% solution
def mended(model, scan):
    z, sigma = np.array(scan.values), np.array(scan.sigmas)
    x = model.start()
    W = np.diag(1 / sigma**2)
    for _ in range(30):
        H = model.H(x).toarray()
        G = H.T @ W @ H
        dx = np.linalg.solve(G, H.T @ W @ (z - model.h(x)))
        x = x + dx
        if abs(dx).max() < 1e-7:
            break
    r = z - model.h(x)
    Omega = np.diag(sigma**2) - H @ np.linalg.solve(G, H.T)
    return x, r / np.sqrt(Omega.diagonal())


for estimator in inherited, mended:
    exact, healthy, bad = (estimator(model, scan)[1]
                           for scan in (ieee14.exact, ieee14.scan, faulty))
    print(f"{estimator.__name__:9}  exact {abs(exact).max():.0e}  "
          f"spread {healthy.std():.2f}  largest {abs(bad).max():.2f}")
se.check("lab2.5", mended)

# %%
from se_lite.checks.lab02 import week

network, scans = ieee30.network, week()
for day, scan in scans.items():
    r_n = se.estimate(network, scan).normalized_residuals
    print(f"{day:10} residuals beyond 3: {(abs(r_n) > 3).sum()}")

# %%
se.plots.network(network, [m for m in ieee30.scan.meters if m.kind == "P"]);

# %%
suspects = {"Monday": ..., "Tuesday": ..., "Wednesday": ..., "Thursday": ...}  # lists
se.check("lab2.6", suspects)

# %% solution
reports = {day: se.identify(network, scan, "lnr") for day, scan in scans.items()}
suspects = {day: report.removed for day, report in reports.items()}
se.check("lab2.6", suspects)

# %%
causes = {"Monday": ..., "Tuesday": ..., "Wednesday": ..., "Thursday": ...}
ratio = ...
se.check("lab2.7", causes, ratio)

# %% solution
for day, report in reports.items():
    for name in report.removed:
        print(f"{day:10} {name:6} reads {scans[day].values[name]:6.3f}, "
              f"should read {report.estimate.fitted[name]:6.3f}")
causes = dict(zip(scans, ["ratio", "swapped", "nothing", "reversed"]))
ratio = scans["Monday"].values["P2-5"] / reports["Monday"].estimate.fitted["P2-5"]
se.check("lab2.7", causes, ratio)

# %%
healthy = se.estimate(network, ieee30.scan)
S_ii = healthy.analysis.S.diagonal()  # in the order of healthy.names

# %%
errors = ...
se.check("lab2.8", errors)

# %% solution
print([(healthy.names[i], round(float(S_ii[i]), 2)) for i in S_ii.argsort()[:7]])
errors = {"P2": -9}
se.check("lab2.8", errors)

# %%
errors, off = ..., [...]
se.check("lab2.9", errors, off)

# %% solution
errors, off = {"P26": 25}, ["P25-26", "P25"]
se.check("lab2.9", errors, off)
