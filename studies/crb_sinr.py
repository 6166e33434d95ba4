"""The least CRB for four targets against the users' SINR: RSMA and SDMA, with and without radar streams."""

import numpy as np

import mcstudy
from mcstudy import dfrc

echoes = {-20: 0.1, -5: 0.1j, 10: -0.1, 25: -0.1j}
targets = tuple(dfrc.Target(angle, reflection=echo) for angle, echo in echoes.items())
# A small CRB does not ask for bright targets, but an estimator needs them: hence the floor on their gain.
radar = {"objective": "crb", "targets": targets, "min_target_gain": 0.25, "tau": np.inf, "symbols": 64}
sender = {"precoding": "per_pulse", "quantizer": "ideal", "solver": "all_on"}
study = mcstudy.Study(
    dfrc.simulate,
    grid={"sinr_db": range(0, 19, 2), "scheme": ["rsma", "sdma"], "radar_streams": [0, 8]},
    # Each user gets the rate of that SINR. Under RSMA the common stream may carry a part of it.
    derived={"min_user_rate": lambda sinr_db: np.log2(1 + 10 ** (sinr_db / 10))},
    axes={"sinr_db": {"long_name": "SINR floor", "units": "dB"}},
    fixed=radar | sender | {"users": 2, "noise_w": 0.01, "radar_noise_w": 0.001},
    draws=30,
    seed=1,
    reports=["sensing"],
)
