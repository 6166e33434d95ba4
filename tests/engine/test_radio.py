"""The engine's promises, on the four-user study."""

from pathlib import Path

import xarray as xr
from dask.callbacks import Callback

from mcstudy import load_study

K4 = Path(__file__).parents[2] / "studies" / "k4.py"


def test_k4_is_the_same_on_one_worker_on_two_and_lazily(run):
    study = load_study(K4)
    one = run(study.replace(draws=1, tau=[7.25], bits=[4]), "one.nc", scheduler=None, workers=1)
    two = run(study.replace(draws=2, tau=[6.0, 7.25], bits=[4]), "two.nc", scheduler=None, workers=2)
    xr.testing.assert_equal(one, two.sel(draw=[0], tau=[7.25]))

    solved = []
    with Callback(pretask=lambda key, graph, state: solved.append(key)):
        lazy = study.lazy()
    assert not solved
    cell = {"draw": 0, "tau": 7.25, "bits": 4, "scheme": "rsma", "threshold": 0.15}
    xr.testing.assert_equal(lazy.sel(cell).compute(), one.sel(cell))
