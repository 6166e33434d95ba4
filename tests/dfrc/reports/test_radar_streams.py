"""The report on radar streams, on synthetic results."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from mcstudy import reports
from mcstudy.analysis.tables.table import Table

GRID = {"relative_tau": [0.1, 0.7], "scheme": ["rsma", "sdma"], "streams": ["none", "heard"]}


def result(grid):
    rng = np.random.default_rng(0)
    dims, shape = ("draw", *grid), (6, *map(len, grid.values()))
    scores = {name: (dims, 1 + rng.random(shape)) for name in ("ee", "ee_holdout", "sum_rate")}
    ds = xr.Dataset(scores, coords={"draw": range(6), **grid})
    ones = xr.ones_like(ds.ee, dtype=np.int8)
    return ds.assign(chains=4 * ones, status=ones, feasible=ones == 1)


def made(ds):
    return dict(part for part in reports.built_in("radar_streams", ds) if isinstance(part, tuple))


def test_the_curves_are_rsmas_holdout_gain_with_the_same_streams():
    ds = result(GRID)
    means = ds.ee_holdout.mean("draw")
    gains = 100 * (means.sel(scheme="rsma") / means.sel(scheme="sdma") - 1)
    for line, streams in zip(made(ds)["rsma_gain_vs_tau"].axes[0].get_lines(), ds.streams, strict=True):
        assert line.get_ydata() == pytest.approx(gains.sel(streams=streams).values)


def test_plain_rsma_meets_sdma_with_streams_only_where_it_is_feasible():
    ds = result(GRID)
    ds["feasible"] = ds.feasible & ((ds.streams == "heard") | (ds.relative_tau == 0.7))
    rows = pd.read_csv(io.StringIO(made(ds)["plain_rsma_gain"].forms["csv"]())).set_index("streams")
    means = ds.ee_holdout.sel(relative_tau=0.7).mean("draw")
    expected = means.sel(scheme="rsma", streams="none") - means.sel(scheme="sdma", streams="heard")
    assert rows.ee_holdout_difference["heard"] == pytest.approx(expected.item(), abs=0.006)
    assert rows.ee_holdout_pairs["heard"] == 6


@pytest.mark.parametrize("fixed", [*GRID, "all"])
def test_a_study_with_fewer_axes_still_gets_a_table_and_a_figure(fixed):
    grid = {name: labels for name, labels in GRID.items() if fixed not in (name, "all")}
    assert {isinstance(part, Table) for part in made(result(grid)).values()} == {True, False}
