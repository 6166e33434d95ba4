"""Two users, radar detection: Pd against EE, and EE and SR against Pd, for RSMA and SDMA.

`--set solver=relaxed --set refit=False` solves it by relaxing and rounding the chain selection.
It keeps the paper's 50 CSIT samples on purpose, so it may warn that a design is fitted to them.
"""

import numpy as np

import mcstudy
from mcstudy import dfrc

study = mcstudy.Study(
    dfrc.simulate,
    grid={
        "bits": [4, 8],
        "tau": np.linspace(1, 8, 29),
        "scheme": ["rsma", "sdma"],
        "threshold": np.linspace(0, 1, 21),
        "csit_error": [0.0, 0.2],
        "solver": ["discrete"],
        "reflection": [0.03, 0.1],  # a weak echo for the figures, and the paper's; they share one solve
    },
    fixed={"users": 2, "mode": "detection", "min_rate": 8},
    draws=20,
    seed=1,
    reports=["detection"],
)
