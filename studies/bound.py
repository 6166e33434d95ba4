"""What could a better solver gain? Three solvers' EE against tau, beside an upper bound on all designs."""

import mcstudy
from mcstudy import dfrc

study = mcstudy.Study(
    dfrc.simulate,
    grid={"relative_tau": [0.05, 0.25, 0.45, 0.65, 0.8], "solver": ["discrete", "relaxed", "all_on"]},
    fixed={"mode": "tracking", "scheme": "rsma", "extras": ("upper_bound",)},
    draws=10,
    seed=1,
    reports=["bound"],
)
