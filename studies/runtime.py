"""The paper's run-time table, for every solver, with the EE that each one reaches.

Nearly all of the time goes to `sdr`. Times are CPU seconds, and are steadiest on a quiet machine.
It keeps the paper's 50 CSIT samples on purpose, so it may warn that a design is fitted to them.
"""

import mcstudy
from mcstudy import dfrc

study = mcstudy.Study(
    dfrc.simulate,
    grid={
        "mode": ["detection", "tracking"],
        "csit_error": [0.0, 0.2],
        "scheme": ["rsma", "sdma"],
        "solver": ["sdr", "relaxed", "discrete", "exhaustive", "all_on"],
    },
    fixed={"bits": 4, "tau": {"detection": 7.0, "tracking": 65.0}, "extras": ("time", "trace", "details")},
    draws=2,
    seed=1,
    reports=["runtime"],
)
