"""Means and their confidence intervals: the one code behind `summary`, `compare` and `--precision`.

Draws run along the last axis of an array, and NaN marks one that does not count. Values may have any
magnitude: nothing is squared or added before it is scaled.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Real = NDArray[np.float64]

CONFIDENCE = 0.95


class Moments(NamedTuple):
    """What an interval needs to know of the draws. With no draw, the mean and the spread are NaN."""

    draws: Real
    mean: Real
    spread: Real
    """The root of the mean squared distance from the mean. It is exactly 0 for equal draws."""


def moments(values: ArrayLike) -> Moments:
    """The moments along the last axis. An infinite value makes the mean infinite, and the spread NaN."""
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
        spread = np.sqrt(np.nansum((scaled - mean[..., None]) ** 2, axis=-1) / draws)
        spread = np.where(np.isfinite(mean), spread, np.nan)
        return Moments(draws, np.ldexp(mean, exponent), np.ldexp(spread, exponent))


def pooled(first: Moments, second: Moments) -> Moments:
    """The moments of two sets of draws together (Chan's update), for data that is read in slabs."""
    draws = first.draws + second.draws
    with np.errstate(all="ignore"):
        old, new = first.draws / draws, second.draws / draws
        mean = np.where(first.mean == second.mean, first.mean, old * first.mean + new * second.mean)
        within = np.hypot(np.sqrt(old) * first.spread, np.sqrt(new) * second.spread)
        between = np.sqrt(old * new) * second.mean - np.sqrt(old * new) * first.mean
        spread = np.where(np.isfinite(mean), np.hypot(within, between), np.nan)
    alone = [second.draws == 0, first.draws == 0]
    return Moments(
        draws,
        np.select(alone, [first.mean, second.mean], mean),
        np.select(alone, [first.spread, second.spread], spread),
    )


def deviation(of: Moments) -> Real:
    """s, with n - 1 degrees of freedom; NaN for fewer than two draws."""
    with np.errstate(all="ignore"):
        return np.where(of.draws > 1, of.spread * np.sqrt(of.draws / (of.draws - 1)), np.nan)


def half_width(of: Moments, confidence: float) -> Real:
    """t s / sqrt(n): half the width of the Student-t interval of the mean.

    Equal draws give NaN, as one draw does: they do not say how far off a draw not yet seen may lie.
    """
    from scipy.special import stdtrit

    freedom = np.maximum(of.draws - 1, 1)
    with np.errstate(over="ignore"):
        half = stdtrit(freedom, (1 + confidence) / 2) * (of.spread / np.sqrt(freedom))
    return np.where(of.spread > 0, half, np.nan)


def interval(of: Moments, confidence: float = CONFIDENCE, *, is_share: bool = False) -> tuple[Real, Real]:
    """The ends of the mean's interval, NaN where there is none.

    It is Student's t or, if the draws are flags (`is_share`), Clopper-Pearson's, which covers at least
    `confidence` and also bounds a share of 0 or 1.
    """
    from scipy.special import betaincinv

    if not is_share:
        half = half_width(of, confidence)
        with np.errstate(over="ignore"):
            return of.mean - half, of.mean + half
    hits, tail = np.rint(of.mean * of.draws), (1 - confidence) / 2
    misses = of.draws - hits
    low = np.where(hits == 0, 0, betaincinv(np.maximum(hits, 1), misses + 1, tail))
    high = np.where(misses == 0, 1, betaincinv(hits + 1, np.maximum(misses, 1), 1 - tail))
    return low, high


def relative_width(of: Moments, confidence: float = CONFIDENCE, *, is_share: bool = False) -> Real:
    """(high - low) / |mean| of `interval`. It is infinite where there is no interval, or the mean is 0."""
    low, high = interval(of, confidence, is_share=is_share)
    with np.errstate(all="ignore"):
        width = (high - low) / abs(of.mean)
    return np.where(np.isnan(width), np.inf, width)


def median(values: Real) -> Real:
    """The median, or NaN of no draws."""
    if not values.shape[-1]:
        return np.full(values.shape[:-1], np.nan)
    ordered, size = np.sort(values, axis=-1), (~np.isnan(values)).sum(axis=-1, keepdims=True)
    lower, upper = (np.take_along_axis(ordered, at, axis=-1)[..., 0] for at in ((size - 1) // 2, size // 2))
    with np.errstate(all="ignore"):
        return lower / 2 + upper / 2


def gain(values: Real, baseline: Real, confidence: float) -> tuple[Real, Real]:
    """g = (mean(a) - mean(b)) / |mean(b)| of paired draws, and half the width of its interval.

    The width is the delta method's: that of the mean of (a - r b) / mean(b), with r = mean(a) / mean(b).
    """
    base = moments(baseline).mean
    base = np.where(np.isfinite(base) & (base != 0), base, np.nan)
    with np.errstate(all="ignore"):
        ratio = moments(values).mean / base
        residuals = (values - ratio[..., None] * baseline) / base[..., None]
    return (ratio - 1) * np.sign(base), half_width(moments(residuals), confidence)
