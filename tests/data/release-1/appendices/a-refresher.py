# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy import optimize, stats

import se_lite as se

se.plots.use_style()

# %%
S_base, V_base = 100e6, 230e3
I_base, Z_base = S_base / (np.sqrt(3) * V_base), V_base**2 / S_base
print(f"bases: {I_base:.0f} A and {Z_base:.0f} Ω")
print(f"225 kV is {225e3 / V_base:.3f} pu, 80 MW is {80e6 / S_base:.2f} pu, "
      f"and 52.9 Ω is {52.9 / Z_base:.2f} pu")

# %%
def flow(U_here, U_there, impedance):
    return U_here * np.conj((U_here - U_there) / impedance)


U1, U2, line = 1.0, 0.97 * np.exp(-0.08j), 0.02 + 0.10j
out, back = flow(U1, U2, line), flow(U2, U1, line)
for label, power in ("leaving bus 1", out), ("leaving bus 2", back), ("lost", out + back):
    print(f"{label:14}{power: .4f}")

# %%
delta = np.linspace(-60, 60, 200)
power = flow(1, np.exp(-1j * np.radians(delta)), 0.1j)
fig, ax = plt.subplots(figsize=(6.4, 3.2))
ax.axvspan(-15, 15, color=se.plots.GREY, alpha=0.12, linewidth=0)
ax.plot(delta, power.real, label="$P_{12}$")
ax.plot(delta, power.imag, "--", label="$Q_{12}$")
ax.plot(delta, np.radians(delta) / 0.1, ":", label="δ / X")
ax.set(xlabel="angle across the line, δ (°)", ylabel="power (pu)")
ax.legend();

# %%
def mismatch(x):
    V2, theta2 = x
    gap = flow(V2 * np.exp(1j * theta2), 1.0, line) - (-0.8 - 0.3j)
    return gap.real, gap.imag


print("scipy:  ", optimize.fsolve(mismatch, [1, 0]).round(4))

buses = [se.Bus(1, v_set=1.0), se.Bus(2, p_load=0.8, q_load=0.3)]
state = se.power_flow(se.Network(buses, [se.Branch(1, 2, r=0.02, x=0.10)]))
print("se_lite:", np.round([state.vm[1], state.va[1]], 4))

# %%
u = np.linspace(-4, 4, 401)
fig, ax = plt.subplots(figsize=(6.4, 3.1))
ax.plot(u, stats.norm.pdf(u))
for k in 1, 2, 3:
    ax.fill_between(u, stats.norm.pdf(u), where=abs(u) <= k + 1e-9, color=se.plots.BLUE, alpha=0.13, linewidth=0)
    height = 0.38 + 0.06 * k
    ax.annotate("", (-k, height), (k, height), arrowprops={"arrowstyle": "|-|,widthA=0.25,widthB=0.25"})
    ax.text(0, height + 0.008, f"{100 * (1 - 2 * stats.norm.sf(k)):.2f} %", ha="center", size=9)
ax.set(xlabel="error (σ)", ylabel="probability density", ylim=(0, 0.62), yticks=np.arange(0, 0.5, 0.1));

# %%
A, sigmas = np.array([[1, 1], [1, -1]]), np.array([3.0, 4.0])
e = sigmas * np.random.default_rng(0).standard_normal((100_000, 2))
print("predicted:", (A @ np.diag(sigmas**2) @ A.T).tolist())
print("simulated:", np.cov(A @ e.T).round(1).tolist())

# %%
reactance = ...
se.check("A.1", reactance)

# %% solution
se.check("A.1", 38 / (138**2 / 100))

# %%
current = ...
se.check("A.2", current)

# %% solution
se.check("A.2", 500 / (100e6 / (np.sqrt(3) * 138e3)))

# %%
P, Q = ..., ...
se.check("A.3", P, Q)

# %% solution
S = 1.02 * np.conj(0.5 * np.exp(-1j * np.radians(30)))
se.check("A.3", S.real, S.imag)

# %%
P12 = ...
se.check("A.4", P12)

# %% solution
se.check("A.4", np.radians(-4 - -1) / 0.05)

# %%
injection, other_flow = ..., ...
se.check("A.5", injection, other_flow)

# %% solution
se.check("A.5", 0.40 - 0.65, 0.40 - 0.65 - 0.30)

# %%
spread = ...
se.check("A.6", spread)

# %% solution
se.check("A.6", np.hypot(1.2, 0.5))

# %%
probability = ...
se.check("A.7", probability)

# %% solution
se.check("A.7", 1 - (1 - 0.0027) ** 200)

# %%
def spreads(A, sigmas):
    return ...


se.check("A.8", spreads)

# %% solution
def spreads(A, sigmas):
    return np.sqrt(np.diag(A @ np.diag(sigmas**2) @ A.T))


se.check("A.8", spreads)
