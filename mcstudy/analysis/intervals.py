"""Estimates and intervals along the last axis of an array, in which NaN marks a draw that does not count."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

Real = NDArray[np.float64]


def count(values: Real) -> Real:
    """n: the values that are not NaN."""
    return np.asarray((~np.isnan(values)).sum(axis=-1), dtype=float)


def mean(values: Real) -> Real:
    """The mean, or NaN of no values."""
    with np.errstate(all="ignore"):
        return np.nansum(values, axis=-1) / count(values)


def median(values: Real) -> Real:
    """The median, or NaN of no values."""
    if not values.shape[-1]:
        return mean(values)
    ordered, size = np.sort(values, axis=-1), count(values).astype(int)[..., None]
    lower, upper = (np.take_along_axis(ordered, at, axis=-1)[..., 0] for at in ((size - 1) // 2, size // 2))
    with np.errstate(all="ignore"):
        return lower / 2 + upper / 2


def deviation(values: Real) -> Real:
    """s, with n - 1 degrees of freedom; NaN for fewer than two values or an infinite one."""
    size, centre = count(values), mean(values)
    with np.errstate(all="ignore"):
        residuals = np.nan_to_num(values - centre[..., None])
        # Scaling keeps the squares of probabilities like 1e-200 from vanishing.
        scale = np.maximum(abs(residuals).max(axis=-1, initial=0), np.finfo(float).tiny)
        spread = scale * np.sqrt(((residuals / scale[..., None]) ** 2).sum(axis=-1) / (size - 1))
    return np.where((size > 1) & np.isfinite(centre), spread, np.nan)


def half_width(values: Real, confidence: float) -> Real:
    """t s / sqrt(n): half the width of the Student-t interval of the mean."""
    size = np.maximum(count(values), 2)
    return special.stdtrit(size - 1, (1 + confidence) / 2) * deviation(values) / np.sqrt(size)


def binomial_interval(flags: Real, confidence: float) -> tuple[Real, Real]:
    """The Clopper-Pearson interval of the share of ones, which covers at least `confidence`."""
    size, hits, tail = count(flags), np.nansum(flags, axis=-1), (1 - confidence) / 2
    low = np.where(hits > 0, special.betaincinv(np.maximum(hits, 1), size - hits + 1, tail), 0)
    high = np.where(hits < size, special.betaincinv(hits + 1, np.maximum(size - hits, 1), 1 - tail), 1)
    return np.where(size > 0, low, np.nan), np.where(size > 0, high, np.nan)


def gain(values: Real, baseline: Real, confidence: float) -> tuple[Real, Real]:
    """g = (mean(a) - mean(b)) / |mean(b)| of paired values, and half the width of its interval.

    The width is the delta method's: that of the mean of (a - r b) / mean(b), with r = mean(a) / mean(b).
    """
    base = mean(baseline)
    base = np.where(np.isfinite(base) & (base != 0), base, np.nan)
    with np.errstate(all="ignore"):
        ratio = mean(values) / base
        residuals = (values - ratio[..., None] * baseline) / base[..., None]
    return (ratio - 1) * np.sign(base), half_width(residuals, confidence)
