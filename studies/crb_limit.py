"""EE against a limit on the angle's CRB: designs made for that limit, beside tau designs that meet it."""

import numpy as np

import mcstudy
from mcstudy import dfrc

study = mcstudy.Study(
    dfrc.simulate,
    grid={
        "max_crb": [*np.geomspace(3.6e-6, 5e-5, 10), np.inf],
        "tau": [*np.linspace(2.5, 97.5, 39), np.inf],
    },
    skip=lambda max_crb, tau: max_crb < np.inf and tau < np.inf,  # One limit at a time.
    # Without a floor on the target's gain, a null on the target can meet max_crb, and no estimator finds it.
    fixed={"mode": "tracking", "min_target_gain": 0.25},
    draws=30,
    seed=1,
    reports=["crb_limit"],
)
