"""A sensing figure of your own: the clutter and noise in the radar's echo, over the target's echo."""

import numpy as np

import mcstudy
from mcstudy import dfrc


def clutter_ratio(scenario, covariance):
    target, *clutter = (np.outer(a, a.conj()) / scenario.symbols for a in BEAMS)
    wanted, unwanted = np.vdot(target, covariance).real, np.vdot(sum(clutter), covariance).real + 0.1
    # The second value, its derivative in the covariance, is optional. It makes the solver much faster.
    return unwanted / wanted, (sum(clutter) - unwanted / wanted * target) / wanted


BEAMS = [dfrc.steering(dfrc.Scenario(), angle) for angle in (10, -30, -5, 35)]  # the target, then clutter
radar = {"objective": "metric", "metric": clutter_ratio, "target_angles_deg": 10, "tau": np.inf}
study = mcstudy.Study(
    dfrc.simulate,
    grid={"min_user_rate": range(1, 6), "scheme": ["rsma", "sdma"]},
    fixed=radar | {"users": 3, "precoding": "per_pulse", "solver": "all_on", "extras": ("beampattern",)},
    draws=10,
    seed=1,
    reports=["sensing"],
)
