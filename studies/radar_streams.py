"""Does RSMA's gain survive a fair baseline? RSMA against SDMA with and without radar streams, on real DACs.

RSMA's common stream is also a spare radar beam, so SDMA gets beams of its own here.
"""

import mcstudy
from mcstudy import dfrc

study = mcstudy.Study(
    dfrc.simulate,
    grid={
        "mode": ["detection", "tracking"],
        "csit_error": [0.0, 0.2],
        "bits": [4, 8],
        "precoding": ["per_symbol", "per_pulse"],
        "relative_tau": [0.1, 0.25, 0.4, 0.55, 0.7],
        "scheme": ["rsma", "sdma"],
        "streams": ["none", "heard", "removed"],  # Users hear the radar streams as noise, or remove them.
    },
    derived={
        "radar_streams": lambda streams: 0 if streams == "none" else 8,  # One for each antenna.
        "radar_interferes": lambda streams: streams != "removed",
    },
    axes={"streams": {"long_name": "Radar streams"}},
    # Designs would fit the paper's 50 CSIT samples, and SDMA's would lose more on fresh ones than RSMA's.
    fixed={"users": 2, "quantizer": "uniform", "csit_samples": 200},
    draws=20,
    seed=1,
    reports=["radar_streams"],
)
