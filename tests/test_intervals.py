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
    assert moments == (10, value, 0, 0)
    assert np.isnan(intervals.interval(moments)).all()
    assert intervals.relative_width(moments) == np.inf


@pytest.mark.parametrize("is_share", [False, True])
@pytest.mark.parametrize("values", [[], [np.nan]])
def test_no_draws_give_no_interval(values, is_share):
    assert np.isnan(intervals.interval(intervals.moments(values), is_share=is_share)).all()
    assert np.isnan(
        [intervals.quantile(np.array(values), 0.5), *intervals.quantile_interval(np.array(values), 0.5, 0.9)]
    ).all()


@pytest.mark.parametrize("scale", [1e-250, 1, 1e250])
def test_slabs_pool_to_the_moments_of_the_whole(scale):
    values = scale * np.random.default_rng(0).gamma(3, 1, (5, 20))
    values[0, :9], values[1, 9:], values[2], values[3, 4] = np.nan, np.nan, np.nan, np.inf
    slabs = map(intervals.moments, np.split(values, [1, 9, 9, 16], axis=1))
    np.testing.assert_allclose(functools.reduce(intervals.pooled, slabs), intervals.moments(values), 1e-10)


@pytest.mark.parametrize("sign", [1, -1])
def test_skewed_draws_widen_the_interval_toward_their_tail_only(sign):
    values = sign * np.random.default_rng(0).lognormal(0, 2, 50)
    moments, student = intervals.moments(values), stats.ttest_1samp(values, 0).confidence_interval()
    assert intervals.skew(moments) == pytest.approx(stats.skew(values) / np.sqrt(50))
    (near, far), (t_near, t_far) = intervals.interval(moments)[::sign], student[::sign]
    assert near == pytest.approx(t_near)
    assert abs(far) > 1.5 * abs(t_far)


def test_rounding_errors_are_not_skewed():
    assert intervals.skew(intervals.moments([0.3] * 30 + [0.1 + 0.2])) == 0
    assert intervals.skew(intervals.moments([0] * 30 + [1e-16], size=1)) == 0


@pytest.mark.parametrize("sign", [1, -1])
def test_a_ratio_to_a_well_known_mean_has_the_delta_methods_interval(sign):
    rng = np.random.default_rng(1)
    baseline = sign * rng.gamma(90, size=12)
    values = 3 * baseline + rng.normal(size=12)
    gradient = np.array([1, -values.mean() / baseline.mean()]) / baseline.mean()
    half = stats.t.ppf(0.95, 11) * np.sqrt(gradient @ np.cov(values, baseline) @ gradient / 12)
    expected = values.sum() / baseline.sum() + np.array([0, -half, half])
    assert intervals.ratio(values, baseline, 0.9)[:3] == pytest.approx(expected)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_ends_of_any_other_ratio_are_where_the_t_test_just_rejects(sign):
    rng = np.random.default_rng(1)
    baseline = sign * rng.normal(0.8, 1, 30)
    values = baseline / 2 + rng.normal(1, 1, 30)
    centre, *ends, _ = intervals.ratio(values, baseline, 0.9)
    assert ends[0] < centre < ends[1]
    assert [stats.ttest_1samp(values - end * baseline, 0).pvalue for end in ends] == pytest.approx([0.1, 0.1])
    assert intervals.ratio(values, baseline - 0.9 * baseline.mean(), 0.9)[1:3] == (-np.inf, np.inf)


@pytest.mark.parametrize("q", [0.05, 0.5, 0.9])
@pytest.mark.parametrize("size", [1, 6, 71, 72, 400])
def test_a_quantile_is_numpys_and_its_interval_scipys(size, q):
    values = np.random.default_rng(size).exponential(size=size)
    ends = np.array(stats.quantile_test(values, p=q).confidence_interval())
    padded = np.append(np.nan, values)
    assert intervals.quantile(padded, q) == pytest.approx(np.quantile(values, q))
    np.testing.assert_array_equal(
        intervals.quantile_interval(padded, q, 0.95), np.where(np.isnan(ends), [-np.inf, np.inf], ends)
    )
