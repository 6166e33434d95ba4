"""The paper's reports, on synthetic results whose grids a user has changed."""

import io
import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from mcstudy import reports
from mcstudy.analysis.table import Table, as_csv
from mcstudy.dfrc.reports import convergence, designs, similarity
from mcstudy.dfrc.reports.runtime import runtime_summary

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SCHEMES = {"scheme": ["rsma", "sdma"]}


def result(grid, draws=3, **fixed):
    rng = np.random.default_rng(0)
    dims, shape = ("draw", *grid), (draws, *map(len, grid.values()))
    names = ["ee", "ee_holdout", "relaxed_ee", "pd", "miss", "crb", "power_w", "mismatch", "solve_time"]
    ds = xr.Dataset(
        {name: (dims, rng.random(shape)) for name in names},
        coords={"draw": range(draws), **grid, "angle": np.arange(-90, 91, 15), "iteration": [1, 2, 3, 4]},
        attrs={"fixed": json.dumps(fixed)},
    )
    ones = xr.ones_like(ds.ee, dtype=np.int8)
    return ds.assign(
        sum_rate=16 * ds.ee,
        chains=4 * ones,
        status=ones,
        feasible=ones == 1,
        converged=ones == 1,
        beampattern=ones * (100 + ds.angle),
        ee_trace=ones * ds.iteration.where(ds.iteration < 4),
        trace_length=3 * ones,
    )


def made(report, ds):
    return dict(part for part in reports.built_in(report, ds) if isinstance(part, tuple))


def records(table):
    return pd.read_csv(io.StringIO(as_csv(table)))


CHANGES = {
    "no axes, one draw": lambda: result({}, draws=1),
    "tau fixed, users added": lambda: result({"users": [2, 3], **SCHEMES, "threshold": [0.1, 0.5]}),
    "own solver, no radar": lambda: result({"tau": [7, np.inf], "solver": ["discrete", "my/$method"]}),
    "labelled bits, starts": lambda: result({"bits": ["mixed", "all 4"], "start": ["a", "b"], "zeta": [1.0]}),
    "all failed": lambda: result({"tau": [1.0, 2.0]}).pipe(lambda ds: ds.assign(status=2 * ds.status)),
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize(
    "report", ["detection", "tracking_as_paper", "similarity", "convergence", "runtime", "bits"]
)
def test_each_report_gives_its_table_and_figures_for_a_changed_study(report, change):
    parts = made(report, CHANGES[change]())
    assert isinstance(parts[report], Table)
    figures = [part for part in parts.values() if not isinstance(part, Table)]
    assert figures
    assert all(figure.get_figwidth() == 3.5 for figure in figures)


def test_the_table_is_of_each_draws_best_feasible_threshold():
    ds = result({"tau": [1.0, 2.0], **SCHEMES, "threshold": [0.1, 0.5, 0.9]}, draws=20)
    ds["feasible"] = ds.feasible & (ds.threshold < 0.9)
    rows = records(made("detection", ds)["detection"])
    expected = ds.ee.sel(threshold=[0.1, 0.5]).max("threshold").mean("draw").values.ravel()
    assert rows.ee_mean.tolist() == pytest.approx(expected, abs=0.0051)


def test_each_resolution_has_its_own_figure_with_miss_on_a_log_axis_and_chains_marked():
    parts = made("detection", result({"bits": [4, 8], "tau": [1.0, 2.0]}))
    assert set(parts) == {
        "detection",
        *(f"{name}_bits={b}" for name in ("pd_vs_ee", "ee_sr_vs_pd") for b in (4, 8)),
    }
    pd_panel, miss_panel = parts["pd_vs_ee_bits=8"].axes
    assert (pd_panel.get_yscale(), miss_panel.get_yscale()) == ("linear", "log")
    assert [mark.get_text() for mark in miss_panel.texts] == ["4"]


def test_miss_is_a_geometric_mean():
    ds = result({}, draws=2).assign(miss=("draw", [1e-10, 1e-30]))
    assert np.log10(designs.summarize(ds, ["miss"]).miss.sel(statistic="mean")) == pytest.approx(-20)


def test_the_papers_procedure_takes_its_floor_from_a_fixed_value_or_an_axis():
    fixed = designs.paper_designs(result({"threshold": [0.1, 0.5]}, draws=30, min_rate=12))
    swept = designs.paper_designs(result({"min_rate": [4, 12]}, draws=30))
    assert (fixed.feasible == (fixed.sum_rate > 12)).all()
    assert (swept.feasible == (swept.sum_rate > swept.min_rate)).all()


def test_time_counts_infeasible_draws_once_for_all_thresholds_and_adds_up_over_starts():
    ds = result({"start": ["a", "b"], "threshold": [0.1, 0.5, 0.9]})
    summary = runtime_summary(ds.assign(solve_time=2.0 * ds.status, feasible=~ds.feasible))
    assert summary.solve_time.sel(statistic=["mean", "count"]).values.tolist() == [4, 3]
    assert summary.ee.sel(statistic="count") == 0


def test_a_finished_trace_is_held_and_falls_are_counted():
    traces = [[1, 3, np.nan, np.nan], [1, 0.5, 2, np.nan]]
    ds = result({}, draws=2).assign(ee_trace=(("draw", "iteration"), traces), trace_length=("draw", [2, 3]))
    figure = dict(part for part in convergence.convergence(ds) if isinstance(part, tuple))
    assert convergence.with_falls(ds).falls.values.tolist() == [0, 1]
    assert figure["ee_vs_iteration"].axes[0].lines[0].get_ydata().tolist() == [1, 1.75, 2.5]


def test_the_peak_sidelobe_of_a_uniform_array_is_the_textbooks():
    angle = np.linspace(-90, 90, 721)
    phase = np.pi * np.outer(np.sin(np.radians(angle)) - np.sin(np.pi / 4), np.arange(8))
    ds = xr.Dataset({"beampattern": ("angle", abs(np.exp(1j * phase).sum(axis=1)) ** 2)}, {"angle": angle})
    assert similarity.sidelobes(ds).sidelobe_db == pytest.approx(-12.80, abs=0.01)
