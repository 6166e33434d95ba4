"""Beyond the paper: EE against the DACs' resolution, with chain selection and with every chain on."""

import mcstudy
from mcstudy import dfrc

study = mcstudy.Study(
    dfrc.simulate,
    grid={
        "bits": range(2, 13),
        "scheme": ["rsma", "sdma"],
        "csit_error": [0.0, 0.2],
        "solver": ["discrete", "all_on"],
    },
    # The rate floor stays at its default of 0.1, so that coarse DACs are not judged by their lucky draws.
    # The paper's 50 CSIT samples would flatter all_on, whose eight chains fit them more closely.
    fixed={"mode": "detection", "tau": 7.0, "csit_samples": 200},
    draws=30,
    seed=1,
    reports=["bits"],
)
