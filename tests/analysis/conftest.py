import numpy as np
import pytest
import xarray as xr

import mcstudy.analysis  # noqa: F401


@pytest.fixture
def result():
    """Thirty draws of two schemes at three thresholds, with some infeasible, failed and pending cells."""
    rng = np.random.default_rng(0)
    dims, shape = ("draw", "scheme", "threshold"), (30, 2, 3)
    status = np.ones(shape, np.int8)
    status[0, 0], status[1, 1] = 2, 0
    channel = rng.normal(size=(30, 1, 1))
    ee = np.where(status == 1, 5 + channel + 0.1 * rng.normal(size=shape) + [[0.3], [0]], np.nan)
    return xr.Dataset(
        {
            "ee": (dims, ee, {"long_name": "Energy efficiency", "units": "bit/s/Hz/W"}),
            "chains": (dims, np.where(status == 1, rng.integers(1, 9, shape), 0)),
            "feasible": (dims, (rng.random(shape) < 0.6) & (status == 1)),
            "status": (dims, status),
        },
        coords={"draw": range(30), "scheme": ["rsma", "sdma"], "threshold": [0.0, 0.5, 1.0]},
    )
