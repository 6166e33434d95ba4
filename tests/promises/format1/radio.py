"""A radio study whose stored result must always continue. Neither it nor the result may ever change."""

import mcstudy
from mcstudy import dfrc

study = mcstudy.Study(
    dfrc.simulate,
    grid={"scheme": ["rsma", "sdma"], "channels": {"iid": dfrc.Rayleigh()}, "threshold": [0.25, 0.5]},
    fixed={"antennas": 4, "tau": 3, "extras": ("precoders", "time")},
    draws=1,
    seed=1,
    reports=["detection"],
)
