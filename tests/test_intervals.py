import functools

import numpy as np
import pytest
from scipy import stats

from mcstudy import intervals

pytestmark = pytest.mark.filterwarnings("error")

DRAWS = np.array([0.3, 1.7, np.nan, 0.9, 1.1, 0.2])


@pytest.mark.parametrize("confidence", [0.5, 0.99])
@pytest.mark.parametrize("scale", [1e-300, -1e-170, 1, 1e170, 5e307])
def test_the_t_interval_is_scipys_at_any_magnitude(scale, confidence):
    kept = DRAWS[~np.isnan(DRAWS)]
    ends = np.array(stats.ttest_1samp(kept, 0).confidence_interval(confidence))
    moments = intervals.moments(scale * DRAWS)
    np.testing.assert_allclose(intervals.interval(moments, confidence), np.sort(scale * ends), rtol=1e-9)
    np.testing.assert_allclose(intervals.deviation(moments), abs(scale) * kept.std(ddof=1), rtol=1e-12)
    assert intervals.relative_width(moments, confidence) == pytest.approx(np.ptp(ends) / kept.mean())


@pytest.mark.parametrize("confidence", [0.5, 0.99])
@pytest.mark.parametrize("hits", [0, 1, 29, 48, 49])
def test_the_interval_of_a_share_is_scipys(hits, confidence):
    ends = intervals.interval(intervals.moments(np.arange(49) < hits), confidence, is_share=True)
    np.testing.assert_allclose(ends, stats.binomtest(hits, 49).proportion_ci(confidence), atol=1e-9)


@pytest.mark.parametrize("value", [0.0, 0.1, 1.0, -1e308])
def test_equal_draws_keep_their_value_and_claim_no_interval(value):
    moments = intervals.pooled(intervals.moments([value] * 3), intervals.moments([value] * 7))
    assert moments == (10, value, 0)
    assert np.isnan(intervals.interval(moments)).all()
    assert intervals.relative_width(moments) == np.inf


@pytest.mark.parametrize("is_share", [False, True])
@pytest.mark.parametrize("values", [[], [np.nan]])
def test_no_draws_give_no_interval(values, is_share):
    assert np.isnan(intervals.interval(intervals.moments(values), is_share=is_share)).all()
    assert np.isnan(intervals.median(np.array(values)))


@pytest.mark.parametrize("scale", [1e-250, 1, 1e250])
def test_slabs_pool_to_the_moments_of_the_whole(scale):
    values = scale * np.random.default_rng(0).normal(3, 1, (5, 20))
    values[0, :9], values[1, 9:], values[2], values[3, 4] = np.nan, np.nan, np.nan, np.inf
    slabs = map(intervals.moments, np.split(values, [1, 9, 9, 16], axis=1))
    np.testing.assert_allclose(functools.reduce(intervals.pooled, slabs), intervals.moments(values), 1e-12)


@pytest.mark.parametrize("confidence", [0.5, 0.99])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_gains_interval_is_the_gradient_through_the_covariance(sign, confidence):
    rng = np.random.default_rng(1)
    baseline = sign * rng.gamma(4, size=12)
    values = 3 * baseline + rng.normal(size=12)
    gradient = np.array([1, -values.mean() / baseline.mean()]) / baseline.mean()
    error = np.sqrt(gradient @ np.cov(values, baseline) @ gradient / 12)
    assert intervals.gain(values, baseline, confidence) == pytest.approx(
        ((values - baseline).mean() / abs(baseline.mean()), stats.t.ppf((1 + confidence) / 2, 11) * error)
    )
