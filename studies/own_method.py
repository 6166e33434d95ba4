"""Your own method: regularised zero forcing with norm-based selection, against `discrete`."""

import numpy as np

import mcstudy
from mcstudy import dfrc


def zero_forcing(scenario, channels):
    """Try the 1, 2, ... strongest antennas, and keep the feasible design of highest EE."""
    h = channels.mean(axis=0).T  # A column for each user.
    rank = np.argsort(np.argsort(-np.linalg.norm(h, axis=1)))
    designs = []
    for chains in range(1, scenario.antennas + 1):
        active = rank < chains
        kept = h * active[:, None]
        ridge = scenario.users * scenario.noise_w / (chains * scenario.antenna_power_w)
        private = kept @ np.linalg.inv(kept.conj().T @ kept + ridge * np.eye(scenario.users))
        precoders = np.column_stack([np.zeros(scenario.antennas), private])  # No common stream.
        precoders = dfrc.scale_to_power(scenario, precoders, active)
        designs.append(dfrc.evaluate(scenario, channels, precoders, active))
    best = max(designs, key=lambda design: (design.feasible, design.ee))
    return best.precoders, best.active


study = mcstudy.Study(
    dfrc.simulate,
    # Zero forcing ignores the radar, so it needs a loose tau. Its means cover only its feasible draws.
    grid={"solver": [zero_forcing, "discrete"], "tau": range(8, 21, 2)},
    fixed={"users": 2, "scheme": "sdma", "min_rate": 8},
    draws=50,
    seed=1,
)
