"""The reports on power, fairness, rate regions and CRB limits, on synthetic results."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from mcstudy import reports
from mcstudy.analysis.tables.table import Table

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SCHEMES = {"scheme": ["rsma", "noma"]}


def result(grid, draws=6, users=2):
    rng = np.random.default_rng(0)
    dims, shape = ("draw", *grid), (draws, *map(len, grid.values()))
    ds = xr.Dataset(
        {name: (dims, rng.random(shape)) for name in ("ee", "crb", "power_w", "common_rate", "pd")},
        coords={"draw": range(draws), **grid, "user": range(users)},
    )
    ones, rates = xr.ones_like(ds.ee, dtype=np.int8), ds.ee * 2 + ds.user * ds.crb
    return ds.assign(
        user_rates=rates,
        sum_rate=rates.sum("user"),
        worst_user_rate=rates.min("user"),
        chains=4 * ones,
        status=ones,
        feasible=ones == 1,
    )


def made(report, ds):
    return [part for part in reports.built_in(report, ds) if isinstance(part, tuple)]


def lines(parts):
    (figure,) = (part for _, part in parts if not isinstance(part, Table))
    return figure.axes[0].get_lines()


def test_the_rate_region_joins_the_users_mean_rates_along_the_weights():
    ds = result({"second_weight": [0, 0.5, 1], **SCHEMES})
    for line, scheme in zip(lines(made("rate_region", ds)), ds.scheme, strict=True):
        assert line.get_xydata() == pytest.approx(ds.user_rates.sel(scheme=scheme).mean("draw").values)


@pytest.mark.parametrize(
    ("report", "axis", "y"), [("max_min", "snr_db", "worst_user_rate"), ("power", "power_dbm", "ee")]
)
def test_curves_are_means_along_the_sweep(report, axis, y):
    ds = result({axis: [0, 10], **SCHEMES})
    for line, scheme in zip(lines(made(report, ds)), ds.scheme, strict=True):
        assert line.get_ydata() == pytest.approx(ds[y].sel(scheme=scheme).mean("draw").values)


def test_a_crb_limit_is_set_beside_the_best_tau_design_that_meets_it():
    ds = result({"max_crb": [0.3, 0.6, np.inf], "tau": [1, 2, 3, np.inf]}, draws=12)
    ds["feasible"] = ds.feasible & (ds.tau != 2)
    ds["status"] = ds.status.where((ds.tau == np.inf) | (ds.max_crb == np.inf), 3)
    parts, free = made("crb_limit", ds), ds.sel(max_crb=np.inf)
    direct, by_tau = lines(parts)
    assert direct.get_ydata() == pytest.approx(ds.ee.sel(tau=np.inf).mean("draw").values[:2])
    best = [free.ee.where(free.feasible & (free.crb <= limit)).max("tau") for limit in (0.3, 0.6)]
    assert by_tau.get_ydata() == pytest.approx([each.mean().item() for each in best])
    rows = pd.read_csv(io.StringIO(next(part for name, part in parts if name == "crb_limit").forms["csv"]()))
    assert rows[rows.design == "tau"].ee_count.tolist() == [each.count() for each in best]


@pytest.mark.parametrize("report", ["power", "rate_region", "max_min", "crb_limit"])
@pytest.mark.parametrize(("grid", "users"), [({}, 1), ({"tau": [1.0, 2.0], "threshold": [0.1, 0.5]}, 3)])
def test_a_changed_study_still_gets_a_table_and_a_figure(report, grid, users):
    kinds = {isinstance(part, Table) for _, part in made(report, result(grid, users=users))}
    assert kinds == {True, False}
