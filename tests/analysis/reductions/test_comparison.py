import numpy as np
import pytest
import xarray as xr
from scipy import stats


def pairs(first, second):
    dims = ("scheme", "draw", "tau")[: np.ndim(first) + 1]
    return xr.Dataset({"ee": (dims, [first, second])}, coords={"scheme": ["a", "b"]})


@pytest.mark.parametrize("confidence", [0.6, 0.95])
def test_a_comparison_is_scipys_paired_test_on_the_draws_where_both_count(result, confidence):
    cell = result.sel(threshold=0.0)
    first, second = cell.ee.values[cell.feasible.all("scheme")].T
    low, high = stats.ttest_rel(first, second).confidence_interval(confidence)
    effect = result.mc.compare("scheme", "rsma", "sdma", confidence=confidence).ee.sel(threshold=0.0)
    assert effect.sel(statistic=["difference", "low", "high", "gain", "count"]).values == pytest.approx(
        [(first - second).mean(), low, high, first.mean() / second.mean() - 1, len(first)]
    )


@pytest.mark.parametrize("confidence", [0.6, 0.95])
def test_the_interval_of_a_large_gain_carries_the_ratio(confidence):
    rng = np.random.default_rng(5)
    second = rng.gamma(90, size=15)
    first = 5 * second + rng.normal(size=15)
    ratio = first.mean() / second.mean()
    ends = stats.ttest_1samp((first - ratio * second) / second.mean(), 0).confidence_interval(confidence)
    effect = pairs(first, second).mc.compare("scheme", "a", "b", confidence=confidence).ee
    assert effect.sel(statistic=["gain_low", "gain_high"]).values == pytest.approx(ratio - 1 + np.array(ends))


def test_pooling_repeats_of_one_draw_does_not_narrow_the_interval():
    first, second = np.random.default_rng(3).normal(5, 1, (2, 10))
    once = pairs(first, second).mc.compare("scheme", "a", "b").ee
    repeated = pairs(*(np.repeat(each[:, None], 7, axis=1) for each in (first, second)))
    pooled = repeated.mc.compare("scheme", "a", "b", pool="tau").ee
    xr.testing.assert_allclose(pooled.drop_sel(statistic="pairs"), once.drop_sel(statistic="pairs"))
    assert pooled.sel(statistic="pairs") == 70


def test_pooling_pairs_cells_before_it_averages():
    effect = pairs([[2.0, 100.0]], [[1.0, np.nan]]).mc.compare("scheme", "a", "b", pool="tau").ee
    assert effect.sel(statistic=["difference", "gain", "count", "pairs"]).values.tolist() == [1, 1, 1, 1]
    assert effect.sel(statistic=["low", "gain_high"]).isnull().all()


@pytest.mark.filterwarnings("error")
def test_no_pairs_and_a_zero_baseline_give_gaps():
    effect = pairs([[1.0, 1.0], [np.nan, 2.0]], [[np.nan, 0.0], [1.0, 0.0]]).mc.compare("scheme", "a", "b").ee
    np.testing.assert_array_equal(effect.sel(statistic="difference"), [np.nan, 1.5])
    assert effect.sel(statistic="gain").isnull().all()


def test_a_gain_has_the_sign_of_its_difference():
    assert pairs([-1.0, -1.0], [-2.0, -2.0]).mc.compare("scheme", "a", "b").ee.sel(statistic="gain") == 0.5
