"""EE and sum rate against transmit power, for designs that maximise one or the other."""

import mcstudy
from mcstudy import dfrc

study = mcstudy.Study(
    dfrc.simulate,
    grid={
        "power_dbm": range(0, 41, 5),
        "scheme": ["rsma", "sdma", "noma"],
        "objective": ["ee", "rate"],
    },
    derived={
        "antenna_power_w": lambda power_dbm: 10 ** (power_dbm / 10 - 3),
        # Stronger pilots give a better estimate.
        "csit_error": lambda antenna_power_w, noise_w: 0.5 * (antenna_power_w / noise_w) ** -0.2,
    },
    axes={"power_dbm": {"long_name": "Transmit power per antenna", "units": "dBm"}},
    # A fixed tau would tighten as the power grows. This is the paper's tau of 7 at every power.
    # On the paper's 50 CSIT samples, a design would score up to 8% more than on fresh ones.
    fixed={"relative_tau": 0.56, "quantizer": "uniform", "bits": 7, "noise_w": 1e-3, "csit_samples": 200},
    draws=30,
    seed=1,
    reports=["power"],
)
