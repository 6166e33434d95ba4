"""The rate region of two users for every scheme, traced by the weights of a weighted sum rate."""

import mcstudy
from mcstudy import dfrc

study = mcstudy.Study(
    dfrc.simulate,
    grid={
        "second_weight": [0, 0.1, 0.2, 0.3, 0.4, 0.45, 0.5, 0.55, 0.6, 0.7, 0.8, 0.9, 1],
        "scheme": ["rsma", "sdma", "noma", "oma", "multicast"],
    },
    derived={"weights": lambda second_weight: (1 - second_weight, second_weight)},
    axes={"second_weight": {"long_name": "Weight of user 2"}},
    fixed={
        "objective": "rate",
        "solver": "all_on",
        "antennas": 2,
        "channels": dfrc.Rayleigh(path_loss_db=(0, 5)),  # User 2 is the weaker.
        "relative_tau": 0.56,
        "quantizer": "uniform",
        "bits": 8,
    },
    draws=100,
    seed=1,
    reports=["rate_region"],
)
