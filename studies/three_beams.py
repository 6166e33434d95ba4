"""Three beams beside two users: the pattern that SDMA reaches, with and without radar streams."""

import numpy as np

import mcstudy
from mcstudy import dfrc

angles, beams = np.arange(-90, 91), (-40, 0, 40)
wanted = dfrc.Pattern(angles, np.any([abs(angles - beam) <= 5 for beam in beams], axis=0), cross_weight=1)
radar = {"objective": "pattern_error", "pattern": wanted, "target_angles_deg": beams, "tau": np.inf}
sender = {"antennas": 10, "scheme": "sdma", "precoding": "per_pulse", "quantizer": "ideal"}
study = mcstudy.Study(
    dfrc.simulate,
    grid={"sinr_db": range(0, 25, 4), "radar_streams": [0, 10]},
    derived={"min_user_rate": lambda sinr_db: np.log2(1 + 10 ** (sinr_db / 10))},
    axes={"sinr_db": {"long_name": "SINR floor", "units": "dB"}},
    fixed=radar | sender | {"noise_w": 0.01, "solver": "all_on", "extras": ("beampattern",)},
    draws=20,
    seed=1,
    reports=["sensing"],
)
