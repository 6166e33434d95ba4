"""Estimates and their confidence intervals: the one code behind every reduction and `--precision`.

Draws run along the last axis of an array, and NaN marks one that does not count. Values may have any
magnitude: nothing is squared or added before it is scaled.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Real = NDArray[np.float64]

CONFIDENCE = 0.95
MOST_SKEW = 0.2
"""Of a mean. At this skewness a 95% t interval covers about 94%, and the loss grows as its square."""
WIDENING = 4
"""A skewed mean's interval is stretched toward the tail by 1 + this times the skew. Chosen by simulation."""


class Moments(NamedTuple):
    """What an interval needs to know of the draws. With no draw, the mean and the spread are NaN."""

    draws: Real
    mean: Real
    spread: Real
    """The root of the mean squared distance from the mean. It is exactly 0 for equal draws."""
    skewness: Real
    """The mean cubed distance from the mean, in spreads. It is 0 where the spread is none or NaN."""


def moments(values: ArrayLike, size: ArrayLike = 0) -> Moments:
    """The moments along the last axis. An infinite value makes the mean infinite, and the spread NaN.

    Rounding errors have no skewness. For differences, give the `size` of the numbers that were subtracted.
    """
    values = np.asarray(values, dtype=float)
    draws = np.asarray((~np.isnan(values)).sum(axis=-1), dtype=float)
    least = np.fmin.reduce(values, axis=-1, initial=np.inf)
    most = np.fmax.reduce(values, axis=-1, initial=-np.inf)
    with np.errstate(all="ignore"):
        # A power of two changes no digit.
        exponent = np.frexp(np.nan_to_num(np.maximum(abs(least), abs(most))))[1]
        scaled = np.ldexp(values, -exponent[..., None])
        # A sum's rounding would give equal draws a spread.
        mean = np.where(least == most, np.ldexp(most, -exponent), np.nansum(scaled, axis=-1) / draws)
        distances = scaled - mean[..., None]
        spread = np.sqrt(np.nansum(squares := distances**2, axis=-1) / draws)
        spread = np.where(np.isfinite(mean), spread, np.nan)
        skewness = np.nansum(squares * distances, axis=-1) / draws / spread**3
        mean, spread = np.ldexp(mean, exponent), np.ldexp(spread, exponent)
        return Moments(draws, mean, spread, np.where(spread > 1e-12 * np.fmax(abs(mean), size), skewness, 0))


def pooled(first: Moments, second: Moments) -> Moments:
    """The moments of two sets of draws together (Chan's update), for data that is read in slabs."""
    draws = first.draws + second.draws
    with np.errstate(all="ignore"):
        old, new = first.draws / draws, second.draws / draws
        mean = np.where(first.mean == second.mean, first.mean, old * first.mean + new * second.mean)
        within = np.hypot(np.sqrt(old) * first.spread, np.sqrt(new) * second.spread)
        between = np.sqrt(old * new) * second.mean - np.sqrt(old * new) * first.mean
        spread = np.where(np.isfinite(mean), np.hypot(within, between), np.nan)
        cubes = np.zeros_like(spread)
        for weight, part in ((old, first), (new, second)):
            width, offset = part.spread / spread, part.mean / spread - mean / spread
            cubes += weight * (part.skewness * width**3 + 3 * offset * width**2 + offset**3)
    both = (mean, spread, np.where(spread > 1e-12 * abs(mean), cubes, 0))
    alone = [second.draws == 0, first.draws == 0]
    parts = zip(first[1:], second[1:], both, strict=True)
    return Moments(draws, *(np.select(alone, [one, other], joint) for one, other, joint in parts))


def deviation(of: Moments) -> Real:
    """s, with n - 1 degrees of freedom; NaN for fewer than two draws."""
    with np.errstate(all="ignore"):
        return np.where(of.draws > 1, of.spread * np.sqrt(of.draws / (of.draws - 1)), np.nan)


def skew(of: Moments) -> Real:
    """The skewness of the mean where it is too great for a t interval, and else 0.

    It is that of the draws over sqrt(n). It nears 1 when one draw decides the mean, and is 1 / sqrt(k) for k
    rare events. It must also be 2.6 times its standard error for normal draws, so chance seldom gives it.
    """
    n = np.maximum(of.draws, 3)
    of_mean, by_chance = of.skewness / np.sqrt(n), np.sqrt(6 * (n - 2) / (n * (n + 1) * (n + 3)))
    return np.where(abs(of_mean) > np.maximum(MOST_SKEW, 2.6 * by_chance), of_mean, 0.0)


def interval(of: Moments, confidence: float = CONFIDENCE, *, is_share: bool = False) -> tuple[Real, Real]:
    """The ends of the mean's interval: Student's t, widened by its `skew`, or for flags `binomial`.

    Equal draws give NaN, as one draw does: they do not say how far off a draw not yet seen may lie.
    """
    if is_share:
        return binomial(np.rint(of.mean * of.draws), of.draws, confidence)
    with np.errstate(all="ignore"):
        half = _half_width(of, confidence)
        return _widened(of.mean, half, half, skew(of))


def _half_width(of: Moments, confidence: float) -> Real:
    """t s / sqrt(n)."""
    from scipy.special import stdtrit

    freedom = np.maximum(of.draws - 1, 1)
    half = stdtrit(freedom, (1 + confidence) / 2) * (of.spread / np.sqrt(freedom))
    return np.where(of.spread > 0, half, np.nan)


def _widened(centre: Real, below: Real, above: Real, skews: Real) -> tuple[Real, Real]:
    """A sample that has missed part of a long tail has both its mean and its spread too small."""
    stretch = 1 + WIDENING * abs(skews)
    return centre - below * np.where(skews < 0, stretch, 1), centre + above * np.where(skews > 0, stretch, 1)


def binomial(hits: Real, draws: Real, confidence: float) -> tuple[Real, Real]:
    """Clopper-Pearson's interval of a share. It covers at least `confidence`, and bounds 0 and 1 too."""
    from scipy.special import betaincinv

    misses, tail = draws - hits, (1 - confidence) / 2
    low = np.where(hits == 0, 0, betaincinv(np.maximum(hits, 1), misses + 1, tail))
    high = np.where(misses == 0, 1, betaincinv(hits + 1, np.maximum(misses, 1), 1 - tail))
    return low, high


def relative_width(of: Moments, confidence: float = CONFIDENCE, *, is_share: bool = False) -> Real:
    """(high - low) / |mean| of `interval`. It is infinite where there is no interval, or the mean is 0."""
    low, high = interval(of, confidence, is_share=is_share)
    with np.errstate(all="ignore"):
        width = (high - low) / abs(of.mean)
    return np.where(np.isnan(width), np.inf, width)


def ratio(values: Real, baseline: Real, confidence: float) -> tuple[Real, Real, Real, Real]:
    """r = mean(a) / mean(b) of paired draws, the ends of its interval, and its `skew`.

    The interval is Fieller's: every r' for which the t interval of mean(a - r' b) holds 0. That has no ends
    if the interval of mean(b) holds 0. If mean(b) is known to 10%, it is the delta method's.
    """
    with np.errstate(all="ignore"):
        base = moments(baseline).mean
        base = np.where(np.isfinite(base) & (base != 0), base, np.nan)
        centre, weights = moments(values).mean / base, baseline / base[..., None]
        residuals = values / base[..., None] - centre[..., None] * weights
        of_residuals, of_weights = moments(residuals, abs(centre)), moments(weights)
        half, g = _half_width(of_residuals, confidence), _half_width(of_weights, confidence) ** 2
        slope = moments(residuals * (weights - 1)).mean / of_weights.spread**2
        shift, g = np.where(g >= 0.01, g * slope, 0), np.where(g >= 0.01, g, 0)
        root = np.sqrt(shift**2 + (1 - g) * half**2)
        below, above = (np.where(g < 1, (root + sign * shift) / (1 - g), np.inf) for sign in (1, -1))
        return centre, *_widened(centre, below, above, skew(of_residuals)), skew(of_residuals)


def quantile(values: Real, q: float) -> Real:
    """The quantile `q`, interpolated as in NumPy, or NaN of no draws."""
    ordered, draws = _ordered(values)
    position = q * np.maximum(draws - 1, 0)
    lower, upper = (_of_rank(ordered, 1 + rounded(position)) for rounded in (np.floor, np.ceil))
    with np.errstate(all="ignore"):
        return np.where(lower == upper, lower, (1 - position % 1) * lower + position % 1 * upper)


def quantile_interval(values: Real, q: float, confidence: float) -> tuple[Real, Real]:
    """Two of the sorted draws that enclose the quantile `q`, whatever their distribution.

    The number of draws below it is binomial. An end is infinite if there are too few draws to bound it.
    """
    from scipy.stats import binom

    ordered, draws = _ordered(values)
    first, last = (binom.ppf(level, draws, q) for level in ((1 - confidence) / 2, (1 + confidence) / 2))
    low = np.where(first > 0, _of_rank(ordered, first), -np.inf)
    high = np.where(last < draws, _of_rank(ordered, last + 1), np.inf)
    return np.where(draws > 0, low, np.nan), np.where(draws > 0, high, np.nan)


def _ordered(values: Real) -> tuple[Real, NDArray[np.intp]]:
    """The draws that count, rising and followed by NaN, and their number."""
    padded = values if values.shape[-1] else np.full((*values.shape[:-1], 1), np.nan)
    return np.sort(padded, axis=-1), (~np.isnan(values)).sum(axis=-1)


def _of_rank(ordered: Real, rank: ArrayLike) -> Real:
    positions = np.clip(np.nan_to_num(rank), 1, ordered.shape[-1]).astype(int) - 1
    return np.take_along_axis(ordered, np.asarray(positions)[..., None], axis=-1)[..., 0]
