"""The relaxed EE of the paper's Algorithm 4 against its cumulative inner iterations.

`sdr` takes many seconds for each of the eight cells of a draw.
It keeps the paper's 50 CSIT samples on purpose, so it may warn that a design is fitted to them.
"""

import mcstudy
from mcstudy import dfrc

study = mcstudy.Study(
    dfrc.simulate,
    grid={"mode": ["detection", "tracking"], "bits": [4, 8], "scheme": ["rsma", "sdma"]},
    fixed={
        "solver": "sdr",
        "tau": {"detection": 7.0, "tracking": 65.0},
        "csit_error": 0.2,
        "extras": ("time", "trace", "details"),
    },
    draws=2,
    seed=1,
    reports=["convergence"],
)
