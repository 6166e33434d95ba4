"""The max-min rate against SNR for every scheme: two antennas, two users, ideal DACs and no radar."""

import numpy as np

import mcstudy
from mcstudy import dfrc

study = mcstudy.Study(
    dfrc.simulate,
    grid={"snr_db": range(0, 31, 5), "scheme": ["rsma", "sdma", "noma", "oma", "multicast"]},
    derived={
        "antenna_power_w": lambda snr_db, antennas, noise_w: 10 ** (snr_db / 10) * noise_w / antennas,
        "symbols": lambda scheme: 20 if scheme == "oma" else 1,  # OMA shares time in whole symbols.
    },
    axes={"snr_db": {"long_name": "SNR", "units": "dB"}},
    fixed={
        "fairness": "max_min",
        "objective": "rate",
        "solver": "all_on",
        "antennas": 2,
        "users": 2,
        "noise_w": 1.0,
        "power_constraint": "total",
        "quantizer": "ideal",
        "tau": np.inf,
        "min_rate": 0,
    },
    draws=100,
    seed=1,
    reports=["max_min"],
)
