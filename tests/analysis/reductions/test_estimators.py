"""Quantiles, ratios of sums, root mean squares and decibels."""

import numpy as np
import pytest
import xarray as xr

from mcstudy import InputError
from mcstudy.analysis import cells

pytestmark = pytest.mark.filterwarnings("error")


def numbers(reduced, *names):
    (values,) = reduced.values()
    return values.sel(statistic=list(names)).values.tolist()


@pytest.mark.parametrize("gap", [np.nan, 1000])
def test_an_infeasible_draw_is_an_outage_in_a_quantile(gap):
    feasible = np.arange(101) >= 3
    ds = xr.Dataset(
        {"rate": ("draw", np.where(feasible, np.arange(101.0), gap)), "feasible": ("draw", feasible)}
    )
    outage = ds.mc.quantile("rate", 0.05)
    assert numbers(outage, "value", "low", "high", "count", "infeasible") == [5, -np.inf, 10, 101, 3]
    assert numbers(ds.mc.quantile("rate", 0.01), "value") == [-np.inf]
    assert numbers(ds.mc.quantile("rate", 0.5, where=ds.feasible), "value", "count") == [51.5, 98]
    assert "infeasible ones rank lowest" in outage.mc.table().caption
    assert outage.mc.table().rows[0] == ["5% quantile of rate", "draws", "infeasible"]
    ds.rate.attrs["better"] = "lower"
    assert numbers(ds.mc.quantile("rate", 0.95), "value", "high") == [98, np.inf]


def test_a_quantile_warns_of_nan_and_keeps_padding_and_unfinished_cells_as_gaps(result):
    with pytest.warns(UserWarning, match="NaN"):
        xr.Dataset({"rate": ("draw", [1, np.nan])}).mc.quantile("rate", 0.5)
    result["rates"] = result.ee * xr.DataArray([1, np.nan], dims="user")
    counts = result.mc.quantile("rates", 0.5).rates.sel(statistic="count")
    assert (counts == xr.DataArray([29, 0], dims="user")).all()


def test_a_ratio_weighs_each_draw_by_its_denominator_and_takes_pairs_only():
    ds = xr.Dataset(
        {
            "data": ("draw", [1, 8, 5, np.nan], {"units": "bit"}),
            "time": ("draw", [1, 2, np.nan, 1], {"units": "s"}),
        }
    )
    rate = ds.mc.ratio("data", "time")
    assert (numbers(rate, "value", "count"), rate.ratio.units) == ([3, 2], "bit/s")


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_a_root_mean_square_of_any_size_has_no_negative_end(scale):
    root = xr.Dataset({"error": ("draw", [scale, -7 * scale])}).mc.rms("error")
    assert numbers(root, "value", "low") == pytest.approx([5 * scale, 0], rel=1e-12, abs=0)
    assert numbers(root.mc.db(), "value", "low", "count") == pytest.approx(
        [20 * np.log10(5 * scale), -np.inf, 2]
    )


def test_slabs_give_the_same_estimates(result, monkeypatch):
    def reductions():
        return [result.mc.quantile("ee", 0.6), result.mc.ratio("ee", "chains"), result.mc.rms("ee")]

    whole = reductions()
    monkeypatch.setattr(cells, "SLAB_BYTES", 1000)
    for sliced, expected in zip(reductions(), whole, strict=True):
        xr.testing.assert_identical(sliced, expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda ds: ds.mc.quantile("ee", 5), "0.05 for 5%"),
        (lambda ds: ds.mc.quantile("ee", [0.05, 0.5]), "one number"),
        (lambda ds: ds.mc.quantile(["ee"], 0.5), "one output"),
        (lambda ds: ds.mc.ratio("ee", "chain"), "Did you mean 'chains'"),
        (lambda ds: ds.mc.db(), "takes a summary"),
        (lambda ds: ds.mc.summary("ee").mc.db().mc.db(), "already in dB"),
        (lambda ds: ds.assign(ee=-ds.ee).mc.summary().mc.db(), "'ee' is negative"),
        (lambda ds: ds.mc.summary().mc.rms("ee"), "no 'draw'"),
    ],
)
def test_bad_input_names_its_cause(result, call, message):
    with pytest.raises(InputError, match=message):
        call(result)
