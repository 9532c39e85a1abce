"""Seeded random networks with every awkward feature, for property tests."""

import numpy as np

import se_lite as se


def random_network(seed, size=6, model="ac"):
    """A meshed network with taps, a phase shifter, shunts, and parallel and dead branches."""
    rng = np.random.default_rng(seed)
    ids = [int(i) for i in rng.choice(900, size, replace=False) + 1]
    buses = [
        se.Bus(
            bus,
            g_shunt=rng.uniform(0.03, 0.12) / size,
            b_shunt=rng.uniform(-0.05, 0.05),
            p_load=rng.uniform(0.3, 1.2) / size,
            q_load=rng.uniform(0, 0.5) / size,
            v_set=1.02 if bus == ids[1] else None,
            angle_deg=10.0,
        )
        for bus in ids
    ]
    pairs = [(ids[i], ids[rng.integers(i)]) for i in range(1, size)]
    pairs += [tuple(int(i) for i in rng.choice(ids, 2, replace=False)) for _ in range(size // 2)]
    pairs += [pairs[0][::-1], pairs[1]]
    branches = [
        se.Branch(
            *pair,
            r=rng.uniform(0.005, 0.03),
            x=rng.uniform(0.04, 0.15),
            b=rng.uniform(0, 0.3) / size,
            tap=rng.uniform(0.95, 1.05) if k % 3 == 0 else 1.0,
            shift_deg=3.0 if k == 2 else 0.0,
            in_service=k < len(pairs) - 1,
        )
        for k, pair in enumerate(pairs)
    ]
    return se.Network(buses, branches, reference=ids[1], model=model)


def random_case(seed, size=6, model="ac", plan="standard"):
    """Return a random network and a noisy scan of it."""
    network = random_network(seed, size, model)
    return network, se.measure(network, plan).with_noise(seed)
