"""The mid-rise uniform quantizer Q of a real Gaussian signal x of unit variance.

With b bits it has 2^b levels a step apart, and a threshold at each multiple of the step between them. At the
least-squares step, Q(x) = (1 - rho) x + d, where d is uncorrelated with x and has the variance rho (1 - rho).
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special
from scipy.interpolate import CubicSpline

from mcstudy.dfrc.model.arrays import Real

_SUMMED_BITS = 16
"""Above this, the sums over thresholds in the step and in rho are integrals, to 1e-7."""
_RESOLVED_BITS = 12
"""Above this, the correlation visits only as many thresholds as a quantizer of this many bits has."""
_NEIGHBOURS = np.arange(-13, 14)
"""The thresholds in reach of a Gaussian that is at most two steps wide."""


@cache
def step(bits: int) -> float:
    """The step with the least mean squared error, at which the error is uncorrelated with the output."""
    half_levels = 2 ** (bits - 1)
    full_scale = optimize.brentq(lambda scale: _imbalance(bits, scale / half_levels), 1, 12, xtol=1e-14)
    return float(full_scale / half_levels)


@cache
def distortion_share(bits: int) -> float:
    """rho = 1 - E[x Q(x)], which is also the mean squared error."""
    if bits > _SUMMED_BITS:
        return float(2 * special.ndtr(-_top_level(bits, step(bits))))
    return float(1 - step(bits) * _density(_thresholds(bits, step(bits))).sum())


def distortion_correlation(first_bits: int, second_bits: int, correlation: ArrayLike) -> Real:
    """The correlation coefficient of two quantizers' distortions, given that of their real inputs.

    It is odd, and 1 at 1 for equal bits. From there it falls linearly in arccos(correlation), most of the way
    within an angle of one step. It is good to 1e-5.
    """
    table = _correlation_table(*sorted((int(first_bits), int(second_bits))))
    return np.sign(correlation) * table(np.arccos(np.minimum(np.abs(correlation), 1)))


def _density(x: ArrayLike) -> Real:
    return np.exp(-np.square(x) / 2) / np.sqrt(2 * np.pi)


def _thresholds(bits: int, width: float) -> Real:
    return width * np.arange(1 - 2 ** (bits - 1), 2 ** (bits - 1))


def _top_level(bits: int, width: float) -> float:
    return width * (2 ** (bits - 1) - 0.5)


def _imbalance(bits: int, width: float) -> float:
    """E[Q (Q - x)] at the step `width`, which has the sign of the mean squared error's slope."""
    if bits > _SUMMED_BITS:
        top = _top_level(bits, width)
        return float(width**2 / 12 - 2 * top * (_density(top) - top * special.ndtr(-top)))
    distances = abs(_thresholds(bits, width))
    return float(
        width**2 / 4 + width * (2 * distances * special.ndtr(-distances) - _density(distances)).sum()
    )


@cache
def _correlation_table(coarse: int, fine: int) -> CubicSpline:
    """The distortions' correlation against the angle arccos(r), integrated from 0 at r = 0.

    The nodes crowd toward r = 1, where the two staircases lock onto each other.
    """
    least = min(step(fine), 0.1) / (10 if coarse == fine else 300)
    knee = 0.2
    spread = np.linspace(0, 1, 40)
    crowded = np.geomspace(least, knee, int(14 * np.log(knee / least)))
    angles = np.unique(np.r_[least * spread[::3], crowded, knee + (np.pi / 2 - knee) * spread**1.2][1:])
    slopes = np.array([np.sin(angle) * _covariance_slope(coarse, fine, angle) for angle in angles])
    integral = CubicSpline(angles, slopes).antiderivative()
    angles = np.r_[0, angles]
    covariance = integral(np.pi / 2) - integral(angles)
    shares = np.array([distortion_share(coarse), distortion_share(fine)])
    scale = covariance[0] if coarse == fine else np.sqrt(np.prod(shares * (1 - shares)))
    return CubicSpline(angles, covariance / scale)


def _covariance_slope(coarse: int, fine: int, angle: float) -> float:
    """Price's theorem: d E[d_1 d_2] / dr = E[Q_1'(x) Q_2'(y)] - (1 - rho_1)(1 - rho_2), at r = cos(angle).

    Q_1' is a spike at each threshold t. Given x = t, y has the mean r t and the deviation sin(angle).
    """
    visited = min(coarse, _RESOLVED_BITS)
    spacing = _top_level(coarse, step(coarse)) / _top_level(visited, 1)
    places = spacing * np.arange(2 ** (visited - 1))
    weights = np.where(places > 0, 2, 1) * spacing * _density(places)
    deviation = np.sin(angle)
    if deviation > 2 * step(fine):
        excess = _smooth_excess(fine, np.cos(angle) * places, deviation, step(fine) / deviation)
    elif coarse in (visited, fine):
        thresholds = np.rint(places / step(coarse)) * step(coarse)
        excess = _rippled_excess(fine, np.cos(angle) * thresholds, deviation)
    else:  # Two different, very fine staircases never stay in phase, so their ripple averages out.
        excess = _smooth_excess(fine, np.cos(angle) * places, deviation, 0.0)
    return float(weights @ excess + (1 - distortion_share(coarse)) * distortion_share(fine))


def _rippled_excess(bits: int, means: Real, deviation: float) -> Real:
    """E[Q'(y)] - 1 for a narrow Gaussian y, from the thresholds near its mean."""
    width = step(bits)
    near = np.rint(means / width)[:, None] + _NEIGHBOURS
    spikes = _density((near * width - means[:, None]) / deviation) * (abs(near) < 2 ** (bits - 1))
    return width / deviation * spikes.sum(axis=1) - 1


def _smooth_excess(bits: int, means: Real, deviation: float, ratio: float) -> Real:
    """E[Q'(y)] - 1 for a wide Gaussian y: minus the chance of clipping.

    The Euler-Maclaurin terms in `ratio`, the step over the deviation, correct it for the last steps.
    """
    margin = (_top_level(bits, step(bits)) + np.array([-means, means])) / deviation
    correction = margin * (ratio**2 / 24 - 7 * ratio**4 / 5760 * (margin**2 - 3))
    return (correction * _density(margin) - special.ndtr(-margin)).sum(axis=0)
