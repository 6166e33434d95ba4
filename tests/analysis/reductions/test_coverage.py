"""How often each 95% interval holds the truth, in 2,000 repeats of a study. Run with -s for the figures.

An interval says that it cannot be trusted by a skew above 0, or by an end that is infinite or NaN.
"""

import warnings

import numpy as np
import pytest
import xarray as xr
from scipy import special, stats

from mcstudy.analysis.reductions.reduced import SkewWarning

REPEATS = 2000


def block_fading():
    """The errors among 200 BPSK bits at 20 dB, in one block of Rayleigh fading."""
    gains = stats.expon.ppf((np.arange(5000) + 0.5) / 5000)
    masses = stats.binom.pmf(
        np.arange(201)[:, None], 200, special.erfc(np.sqrt(100 * gains.clip(max=1))) / 2
    ).mean(axis=1)
    return stats.rv_discrete(values=(np.arange(201), masses / masses.sum()))


LAWS = {
    "normal": stats.norm(5, 1),
    "uniform": stats.uniform(),
    "exponential": stats.expon(),
    "lognormal": stats.lognorm(1),
    "heavy tail": stats.lognorm(2),
    "rare events": stats.poisson(0.05),
    "block fading": block_fading(),
}


def study(law, draws):
    """`y` has the law. `bits` is independent of it, and `schemes` differ by it, over a baseline of mean 2."""
    rng, dims = np.random.default_rng(draws), ("draw", "repeat")
    y = law.rvs(size=(draws, REPEATS), random_state=rng).astype(float)
    bits, base = rng.integers(1, 4, y.shape), rng.normal(2, 0.5, y.shape)
    return xr.Dataset(
        {
            "y": (dims, y),
            "bits": (dims, bits),
            "errors": (dims, y * bits),
            "schemes": (("scheme", *dims), [base + y, base]),
        }
    )


def judged(values, truth, prefix=""):
    """The share of intervals that hold the truth, that hold it or say that they cannot, and that say so."""
    low, high, skew = values.reindex(statistic=[prefix + each for each in ("low", "high", "skew")]).values.T
    covers, says = (low <= truth) & (truth <= high), (skew > 0) | ~np.isfinite(high - low)
    return covers.mean(), (covers | says).mean(), says.mean()


@pytest.mark.filterwarnings("ignore:A few draws")
@pytest.mark.parametrize("draws", [30, 200])
@pytest.mark.parametrize("name", LAWS)
def test_each_interval_covers_92_in_100_or_says_that_it_cannot(name, draws):
    law = LAWS[name]
    ds, mean, edge = study(law, draws), law.mean(), law.ppf(0.9)
    compared = ds.mc.compare("scheme", 0, 1).schemes
    found = {
        "mean": judged(ds.mc.summary("y").y, mean),
        "db": judged(ds.mc.summary("y").mc.db().y, 10 * np.log10(mean)),
        "rms": judged(ds.mc.rms("y").y, np.sqrt(law.var() + mean**2)),
        "ratio": judged(ds.mc.ratio("errors", "bits").ratio, mean),
        "difference": judged(compared, mean),
        "gain": judged(compared, mean / 2, "gain_"),
        "median": judged(ds.mc.quantile("y", 0.5).y, law.ppf(0.5)),
        "share": judged(ds.mc.share(ds.y > edge), law.sf(edge)),
        "outage": judged(ds.mc.quantile("y", 0.05).y, law.ppf(0.05)),
    }
    print(
        f"\n{name}, {draws}:",
        *(f"{key} {'/'.join(f'{each:.3f}' for each in at)}" for key, at in found.items()),
    )
    assert {key: at for key, at in found.items() if at[1] < 0.92} == {}
    assert min(found[key][0] for key in ("median", "share", "outage")) > 0.94
    if name in ("normal", "uniform"):
        assert max(found[key][2] for key in ("mean", "db", "difference", "gain", "median")) < 0.02


@pytest.mark.parametrize("baseline", [0.05, 0.4, 1, 4])
def test_a_gain_over_a_baseline_near_zero_is_covered(baseline):
    rng = np.random.default_rng(0)
    base = rng.normal(baseline, 1, (30, REPEATS))
    ds = xr.Dataset({"y": (("scheme", "draw", "repeat"), [base + rng.normal(1, 0.1, base.shape), base])})
    assert judged(ds.mc.compare("scheme", 0, 1).y, 1 / baseline, "gain_")[0] > 0.94


@pytest.mark.parametrize(
    ("name", "draws", "warns"),
    [
        *(("normal", draws, False) for draws in (3, 10, 30)),
        ("exponential", 30, False),
        ("lognormal", 200, False),
        *((name, 100, True) for name in ("heavy tail", "block fading")),
    ],
)
def test_only_means_that_a_few_draws_decide_get_a_warning(name, draws, warns):
    with warnings.catch_warnings(record=True, action="always") as said:
        study(LAWS[name], draws).mc.summary("y")
    assert [each.category for each in said] == [SkewWarning] * warns
