# %%
import numpy as np

import se_lite as se

se.plots.use_style()
network = se.load_case("ieee14").network.with_model("dc")
away = ["P1", "P5", "P9"]
exact = se.measure(network).without(away)
scan = se.measure(network).with_noise(1).without(away)

sigma, analysis = np.array(scan.sigmas), se.estimate(network, scan).analysis
H, z = analysis.H.toarray() / sigma[:, None], np.array(scan.values) / sigma
S_ii = analysis.S.diagonal()


def miss(x):
    """Return the largest error, in σ, of the powers that the state x implies."""
    return abs(H @ x - exact.values / sigma).max()

# %%
se.plots.network(network, scan);

# %%
pulls = [..., ..., ...]
se.check("lab4.1", pulls)

# %% solution
r = np.array([1, 3, 9])
se.check("lab4.1", r * np.exp(-(r**2) / 18))

# %%
window = ...
se.check("lab4.2", window)

# %% solution
se.check("lab4.2", 4)

# %%
def climb(H, z, w, x):
    return ...


se.check("lab4.3", climb)

# %% solution
def climb(H, z, w, x):
    for _ in range(30):
        r = z - H @ x
        root = np.sqrt(np.exp(-(r**2) / (2 * w**2)))
        x = x + np.linalg.lstsq(H * root[:, None], root * r, rcond=None)[0]
    return x


se.check("lab4.3", climb)

# %%
def shrink(H, z, windows):
    return ...


se.check("lab4.4", shrink)

# %% solution
def shrink(H, z, windows):
    x = np.linalg.lstsq(H, z, rcond=None)[0]
    for w in windows:
        x = climb(H, z, w, x)
    return x


spoiled = z + 30 * (np.array(scan.names) == "P6-13")
for windows in [], [24, 12, 6, 3]:
    print(f"{windows!s:15} misses by {miss(shrink(H, spoiled, windows)):.1f}σ")
se.check("lab4.4", shrink)

# %%
noise = np.random.default_rng(4).standard_normal((50, len(H)))

# %%
premiums = [..., ...]  # window 1, window 3
se.check("lab4.5", premiums)

# %% solution
def mean_square(windows):
    return np.mean([(H @ shrink(H, e, windows)) ** 2 for e in noise])


premiums = [mean_square([w]) / mean_square([]) for w in (1, 3)]
print(np.round(premiums, 2))
se.check("lab4.5", premiums)

# %%
defeated = ...  # a list of names
se.check("lab4.6", defeated)

# %% solution
def failures(windows):
    rows = zip(scan.names, z + 30 * np.eye(len(z)))
    return [name for name, row in rows if miss(shrink(H, row, windows)) > 5]


defeated = failures([24, 12, 6, 3])
print("schedule:", defeated, " jump:", failures([3]))
print("leverages:", (1 - S_ii[scan.names.positions(defeated)]).round(2))
se.check("lab4.6", defeated)

# %%
own_windows = ...  # four arrays of 31 windows
se.check("lab4.7", own_windows)

# %% solution
own_windows = [w * np.sqrt(S_ii) for w in (24, 12, 6, 3)]
se.check("lab4.7", own_windows)

# %%
errors = ...
se.check("lab4.8", errors)

# %% solution
errors = {"P1-2": 300}
se.check("lab4.8", errors)

# %%
errors = ...
se.check("lab4.9", errors)

# %% solution
errors = {"P10": 30, "P11": -30}
se.check("lab4.9", errors)
