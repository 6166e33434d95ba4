"""The models beside measured signals: EE against bits, Pd against echo strength, the ROC and the angle error.

Every design is also sent through real DACs to a real detector, by `dfrc.measure`. The radar's sweeps use the
RSMA design for uniform DACs of `radar_bits`.
"""

import mcstudy
from mcstudy import dfrc


def is_unused(bits, quantizer, scheme, reflection, false_alarm, detector, radar_bits):
    """Keep every design at one echo, and for one design the sweeps of the echo and of the false alarms."""
    if (bits, quantizer) == (1, "paper"):
        return True  # The paper's distortion alone would exceed an antenna's power.
    usual = [reflection == 0.02, false_alarm == 1e-7]
    if (bits, quantizer, scheme) == (radar_bits, "uniform", "rsma"):
        return not any(usual)
    return not all(usual) or detector != "glrt"


study = mcstudy.Study(
    dfrc.simulate,
    grid={
        "bits": range(1, 11),
        "quantizer": ["paper", "aqnm", "uniform"],
        "scheme": ["rsma", "sdma"],
        "reflection": [0.005, 0.007, 0.01, 0.014, 0.017, 0.02, 0.024, 0.03, 0.036, 0.043, 0.05, 0.07, 0.1],
        "false_alarm": [1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1],
        "detector": ["paper", "glrt"],
    },
    skip=is_unused,
    fixed={
        "mode": "detection",
        "tau": {"detection": 7.0, "tracking": 65.0},
        "radar_bits": 4,
        "extras": ("measure",),
        "pulses": 1000,
    },
    draws=20,
    seed=1,
    reports=["hardware"],
)
