import numpy as np
import pytest
import xarray as xr

import mcstudy
from mcstudy import Output

LABELS = ["=1+1", 'τ, "信道" é\n😀']


@mcstudy.declare(
    whole=["level"],
    axes={"level": {"units": "dB", "long_name": "Level"}},
    outputs={
        "rate": Output(units="bit/s/Hz", long_name="Sum rate"),
        "σ²": Output(units="µW"),
        "end": Output(int),
        "info": Output(bool),
        "huge": Output(int),
        "note": Output(str),
        "gain": Output(complex, dims=("user",), coords={"user": [1, 2]}),
    },
)
def simulate(rng, *, draw, word, level):
    if (draw, word) == (1, LABELS[0]):
        raise ValueError("no solution")
    return {
        "rate": level / 3 + 10 * draw + 100 * LABELS.index(word),
        "σ²": [np.nan, -np.inf, 1e-300][draw],
        "end": draw,
        "info": draw > 0,
        "huge": 2**60 + draw,
        "note": ["", "@é", "007"][draw],
        "gain": xr.DataArray([draw + 1j, -2j], coords={"user": [1, 2]}),
    }


@pytest.fixture(scope="session")
def awkward(client, tmp_path_factory):
    """A real result, (3 draws, 2 words, 4 levels), with a failed cell and names that no format likes."""
    path = tmp_path_factory.mktemp("José") / "awkward.nc"
    study = mcstudy.Study(simulate, grid={"word": LABELS, "level": [-1, 0, 1, 2]}, draws=3, seed=2**70)
    with pytest.warns(UserWarning, match="failed"):
        study.run(path, scheduler=client, report=False, quiet=True)
    return path
