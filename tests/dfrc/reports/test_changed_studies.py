"""The paper's reports, on synthetic results whose grids a user has changed."""

import io
import json
from itertools import islice

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from mcstudy import dfrc, reports
from mcstudy.analysis import default_report
from mcstudy.analysis.tables.table import Table
from mcstudy.dfrc.reports import convergence, similarity
from mcstudy.dfrc.reports.common import beams, designs
from mcstudy.dfrc.reports.runtime import runtime_summary
from mcstudy.errors import InputError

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
    return pd.read_csv(io.StringIO(table.forms["csv"]()))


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


def test_each_resolution_has_its_own_figure_with_its_settings_in_the_caption():
    parts = made("detection", result({"bits": [4, 8], "tau": [1.0, 2.0]}, users=3))
    assert set(parts) == {
        "detection",
        *(f"{name}_bits={b}" for name in ("pd_vs_ee", "ee_sr_vs_pd") for b in (4, 8)),
    }
    figure = parts["pd_vs_ee_bits=8"]
    assert [mark.get_text() for mark in figure.axes[0].texts] == ["4"]
    assert "users $K$ = 3, DAC resolution $b$ = 8 bits" in figure.caption
    assert not figure.get_suptitle()


def test_figures_are_at_the_weaker_echo_and_say_so_while_tables_keep_the_papers():
    ds = result({"tau": [1.0, 2.0], **SCHEMES, "reflection": [0.03, 0.1]})
    ds["pd"] = xr.where(ds.reflection == 0.1, 1.0, ds.tau / 4).broadcast_like(ds.ee)
    parts = made("detection", ds)
    assert set(parts) == {"detection", "rsma_gain", "pd_vs_ee", "ee_sr_vs_pd"}
    (ax,) = parts["pd_vs_ee"].axes
    assert "= 0.03" in ax.get_ylabel()
    assert set(ax.lines[0].get_ydata()) <= {0.25, 0.5}
    assert [line.get_label() for line in ax.lines] == ["RSMA", "SDMA"]
    rows = records(parts["detection"])
    assert (rows.pd_mean.tolist(), rows.pd_weak_echo_mean.tolist()) == ([1] * 4, [0.25, 0.25, 0.5, 0.5])


def test_a_pd_of_one_gives_way_to_a_miss_probability_that_stops_at_a_floor():
    ds = result({"tau": [1.0, 2.0, 3.0]})
    miss = (10.0 ** xr.DataArray([-300, -9, -3], dims="tau")).broadcast_like(ds.ee)
    (ax,) = made("detection", ds.assign(miss=miss, pd=1 - miss, ee=ds.ee + ds.tau))["pd_vs_ee"].axes
    assert ax.lines[0].get_ydata() == pytest.approx([1e-12, 1e-9, 1e-3], rel=1e-9, abs=0)
    assert ax.get_yscale() == "log"


@pytest.mark.parametrize("report", ["detection", "similarity", "convergence", "runtime", "bits", "default"])
def test_each_report_shows_the_worst_user_and_leaves_skipped_points_out(report):
    ds = result({"users": [2, 3], "threshold": [0.1, 0.5]}).drop_vars("beampattern")
    ds = ds.assign(worst_user_rate=7.0 * ds.status, status=ds.status.where(ds.users == 2, 3))
    saved, printed = islice(reports.built_in(report, ds), 2)
    rows = records(saved[1]).groupby("users").first()
    assert rows.worst_user_rate_mean.fillna(-1).tolist() == [7, -1]
    assert rows[["skipped", "failed", "pending", "infeasible"]].values.tolist() == [[0] * 4, [3, 0, 0, 0]]
    assert "Worst user" in str(printed)
    assert {row[0] for row in printed.rows[1:]} == {"2"}


def test_the_default_report_draws_the_users_own_outputs_first_and_names_the_rest(monkeypatch):
    monkeypatch.setattr(default_report, "MOST_DRAWN_METRICS", 2)
    ds = result({"tau": [1.0, 2.0]})
    ds = ds.assign(my_steps=ds.ee)
    parts = list(reports.built_in("default", ds))
    assert [part[0] for part in parts if isinstance(part, tuple)] == ["summary", "my_steps", "ee"]
    assert set(parts[-1][len("No figure of: ") : -1].split(", ")) == set(ds) - {"my_steps", "ee", "status"}


def test_the_papers_procedure_finds_a_derived_floor():
    ds = result({"users": [2, 4]}, draws=30)
    ds.attrs["derived"] = json.dumps({"min_rate": {"axes": {"users": [2, 3, 4]}, "values": [4, None, 12]}})
    kept = designs.paper_designs(ds)
    assert (kept.feasible == (kept.sum_rate > xr.DataArray([4, 12], dims="users"))).all()


def test_miss_is_a_geometric_mean():
    ds = result({}, draws=2).assign(miss=("draw", [1e-4, 1e-30]))
    assert np.log10(designs.summarize(ds, ["miss"]).miss.sel(statistic="mean")) == pytest.approx(-8)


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


def test_the_main_lobe_follows_the_results_own_array():
    """Two rows of four have the main lobe of a line of four: with nulls where sin(angle) is 1/2."""
    array = {"type": "Array", "positions": dfrc.Array.planar(2, 4).positions.tolist()}
    ds = result({}, array=array, targets=[{"type": "Target", "angle_deg": 0.0}])
    assert beams.main_lobe(ds) == pytest.approx((-30, 0, 30), abs=0.01)
    with pytest.raises(InputError, match="varies antennas"):
        beams.main_lobe(result({"antennas": [4, 8]}))


def test_each_objective_chooses_its_own_best_design():
    ds = result({"objective": ["ee", "rate", "crb", "target_gain"], "start": list("abc")})
    ds = ds.assign(utility_per_w=ds.pd, utility=ds.miss, target_gain=ds.mismatch)
    wanted = [ds.pd.idxmax, ds.miss.idxmax, ds.crb.idxmin, ds.mismatch.idxmax]
    together = designs.best_designs(designs.keep(ds, []))
    for name, choose in zip(ds.objective.values, wanted, strict=True):
        alone = designs.best_designs(designs.keep(ds.sel(objective=name), []))
        assert (alone.start == choose("start").sel(objective=name)).all()
        assert (together.start.sel(objective=name) == alone.start).all()


def sweep_of(solvers, **means):
    """A result in which all draws are alike, with the given means along tau."""
    ds = result({"tau": np.arange(1.0, 1 + len(means["ee"])), "solver": solvers})
    return ds.assign(
        {name: xr.DataArray(each, dims="tau").broadcast_like(ds.ee) for name, each in means.items()}
    )


def test_a_trade_off_has_one_point_for_each_number_of_chains():
    means = {"ee": [1, 2, 3, 4, 5, 6], "pd": [0.9, 0.8, 0.7, 0.6, 0.5, 0.4]}
    mixed = sweep_of(["discrete"], chains=[8, 8, 7.6, 7.1, 6.6, 6.4], **means)
    for ax in made("detection", mixed)["ee_sr_vs_pd"].axes:
        assert ax.lines[0].get_xdata() == pytest.approx([0.8, 0.6, 0.4])
    (ax,) = made("detection", sweep_of(["all_on"], chains=[8] * 6, **means))["pd_vs_ee"].axes
    assert ax.lines[0].get_ydata() == pytest.approx(means["pd"])


def test_relaxed_is_faint_beside_discrete_and_an_own_method_is_not():
    parts = made(
        "detection", sweep_of(["discrete", "relaxed", "mine"], ee=[1, 2], pd=[0.8, 0.4], chains=[8, 4])
    )
    ours, relaxed, mine = (line.get_linewidth() for line in parts["pd_vs_ee"].axes[0].lines)
    assert relaxed < ours == mine
    assert [line.get_label() for line in parts["ee_sr_vs_pd"].axes[0].lines] == ["Discrete selection", "mine"]


def test_without_a_trade_off_the_figures_are_drawn_against_the_sweep():
    parts = made("detection", sweep_of(["sdr"], ee=[1, 2, 3], pd=[1.0] * 3, miss=[1e-20] * 3))
    pd_panel, ee_panel = parts["pd_vs_ee"].axes
    assert pd_panel.lines[0].get_ydata().tolist() == [1, 1, 1]
    assert ee_panel.lines[0].get_xydata().tolist() == [[1, 1], [2, 2], [3, 3]]
    assert "Similarity threshold" in parts["ee_sr_vs_pd"].axes[-1].get_xlabel()


@pytest.mark.parametrize("change", CHANGES)
def test_the_sensing_report_fits_a_changed_study(change):
    ds = CHANGES[change]().assign_attrs(fixed=json.dumps({"objective": "crb"}))
    table, figure, *patterns = made("sensing", ds)
    assert table == "sensing"
    assert figure.startswith("crb")
    assert patterns[-1].startswith("beampattern")


def test_the_default_report_leads_with_a_sensing_objective():
    assert (
        list(made("default", result({"tau": [1.0, 2.0]}, objective="crb").drop_vars("beampattern")))[1]
        == "crb"
    )
