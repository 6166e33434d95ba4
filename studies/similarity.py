"""What tau trades while tracking a target at 45 degrees: EE and the CRB against tau, and the beampatterns."""

import numpy as np

import mcstudy
from mcstudy import dfrc

study = mcstudy.Study(
    dfrc.simulate,
    grid={"tau": np.linspace(45, 80, 15), "solver": ["discrete"]},
    fixed={
        "mode": "tracking",
        "scheme": "rsma",
        "bits": 8,
        "csit_error": 0.2,
        "min_rate": 8,
        "extras": ("beampattern",),
    },
    draws=30,
    seed=1,
    reports=["similarity"],
)
