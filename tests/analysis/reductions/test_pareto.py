import numpy as np
import xarray as xr


def test_the_front_is_what_no_feasible_point_dominates():
    rng = np.random.default_rng(4)
    ee, crb = rng.integers(0, 6, (2, 50, 12)).astype(float)
    ee[0] = np.nan
    feasible = rng.random(ee.shape) < 0.7
    dims = ("draw", "tau")
    ds = xr.Dataset({"ee": (dims, ee), "crb": (dims, crb), "feasible": (dims, feasible)})
    front = ds.mc.pareto(over="tau", maximize="ee", minimize="crb")
    for draw, point in np.ndindex(ee.shape):
        gain, saving = ee[draw] - ee[draw, point], crb[draw, point] - crb[draw]
        is_beaten = (feasible[draw] & (gain >= 0) & (saving >= 0) & (gain + saving > 0)).any()
        assert front.values[draw, point] == (draw > 0 and feasible[draw, point] and not is_beaten)


def test_a_front_of_means_includes_points_that_are_not_always_feasible(result):
    means = result.mc.summary().sel(statistic="mean")
    front = means.mc.pareto(over=["scheme", "threshold"], maximize="ee")
    np.testing.assert_array_equal(front, means.ee == means.ee.max())
