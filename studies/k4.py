"""Four users, radar detection: Pd against EE, and EE and SR against Pd, for RSMA and SDMA.

Run it with `mcstudy run studies/k4.py`. `--draws 100` adds draws, and `--set bits=4` changes a value.
It keeps the paper's 50 CSIT samples on purpose, so it may warn that a design is fitted to them.
"""

import numpy as np

import mcstudy
from mcstudy import dfrc

study = mcstudy.Study(
    dfrc.simulate,
    grid={
        "bits": [4, 8],  # DAC resolution
        "tau": np.linspace(1, 8, 29),  # how far the transmit covariance may stray from the radar's
        "scheme": ["rsma", "sdma"],
        "threshold": np.linspace(0, 1, 21),  # rounds the chain indicator; all values share one solve
        "csit_error": [0.0, 0.2],
        "solver": ["discrete", "relaxed"],  # your own function can stand here too
        "reflection": [0.03, 0.1],  # a weak echo for the figures, and the paper's; they share one solve
    },
    fixed={"users": 4, "mode": "detection", "min_rate": 12},
    draws=20,
    seed=1,
    reports=["detection"],
)
