"""Skipped cells, draws that precision did not need, and outputs that older cells lack."""

import numpy as np
import pytest
import xarray as xr

from mcstudy.status import DONE, SKIPPED, UNNEEDED

pytestmark = pytest.mark.filterwarnings("error")

DIMS = ("draw", "scheme", "snr")


def grid(y):
    """Six draws of `y`, which is given by scheme and SNR."""
    values = np.broadcast_to(np.array(y, float), (6, 2, 2)).copy()
    status = np.full(values.shape, DONE, np.int8)
    return xr.Dataset({"y": (DIMS, values), "status": (DIMS, status)}, {"scheme": ["a", "b"], "snr": [0, 10]})


def absent(ds, cells, kind):
    """`ds` without `y` in `cells`, where it holds a number that would show in any mean."""
    ds["y"][cells] = 1e6
    if kind == "lacking":
        ds["_lacks_y"] = xr.zeros_like(ds.status, bool)
        ds["_lacks_y"][cells] = True
    else:
        ds["status"][cells] = {"skipped": SKIPPED, "unneeded": UNNEEDED}[kind]
    return ds


def numbers(reduced, *names):
    return reduced.sel(statistic=list(names)).values.tolist()


@pytest.mark.parametrize("kind", ["skipped", "unneeded", "lacking"])
def test_an_absent_cell_is_counted_under_its_own_name_only(kind):
    ds = absent(grid([[1, 2], [3, 4]]), np.s_[4:, 0, 0], kind)
    point = ds.mc.summary().y.sel(scheme="a", snr=0)
    assert point.statistic.values.tolist()[5:] == ["count", "infeasible", "failed", "pending", kind]
    assert numbers(point, "mean", "count", "infeasible", "failed", "pending", kind) == [1, 4, 0, 0, 0, 2]
    assert numbers(ds.mc.share(ds.y > 5).sel(scheme="a", snr=0), "mean", "count") == [0, 4]
    assert ds.mc.table().rows[:2] == [["scheme", "snr", "y", "draws"], ["a", "0", "1", "4"]]


@pytest.mark.parametrize("kind", ["unneeded", "lacking"])
def test_a_point_with_more_draws_does_not_outweigh_the_others_in_a_pool(kind):
    ds = absent(grid([[2, 11], [1, 1]]), np.s_[2:, 1, 0], kind)
    apart = ds.mc.compare("scheme", "a", "b").y
    assert numbers(apart, "difference", "count") == [[1, 2], [10, 6]]
    assert numbers(ds.mc.compare("scheme", "a", "b", pool="snr").y, "difference", "count") == [5.5, 2]


@pytest.mark.parametrize("kind", ["skipped", "lacking"])
def test_a_point_with_no_draws_at_all_leaves_the_pool(kind):
    ds = absent(grid([[2, 11], [1, 1]]), np.s_[:, 1, 0], kind)
    assert numbers(ds.mc.compare("scheme", "a", "b", pool="snr").y, "difference", "count") == [10, 6]


@pytest.mark.parametrize("kind", ["unneeded", "lacking"])
def test_a_draw_that_one_candidate_never_took_has_no_best_and_no_front(kind):
    ds = absent(grid([[9, 1], [2, 3]]), np.s_[2:, 0, 0], kind)
    best = ds.mc.best("y", over="snr").mc.summary()
    assert numbers(best.y, "mean", "count", "infeasible", "unneeded") == [[9, 2, 0, 4], [3, 6, 0, 0]]
    assert numbers(best.feasible, "mean") == [[1], [1]]
    assert ds.mc.pareto(over="snr", maximize="y").sum("draw").values.tolist() == [[2, 0], [0, 6]]


def test_best_passes_over_skipped_candidates_and_stays_skipped_without_any():
    ds = absent(absent(grid([[9, 1], [2, 3]]), np.s_[:, 0, 0], "skipped"), np.s_[:, 1], "skipped")
    best = ds.mc.best("y", over="snr").isel(draw=0)
    assert best.status.values.tolist() == [DONE, SKIPPED]
    np.testing.assert_array_equal(best.y, [1, np.nan])


def test_a_skipped_point_has_no_row_and_few_needed_draws_no_hollow_marker():
    ds = absent(absent(grid([[1, 2], [3, 4]]), np.s_[:, 0, 0], "skipped"), np.s_[2:, 1], "unneeded")
    assert [row[:2] for row in ds.mc.table().rows[1:]] == [["a", "10"], ["b", "0"], ["b", "10"]]
    assert len(ds.mc.plot("y", x="snr").legends[0].get_texts()) == 2
