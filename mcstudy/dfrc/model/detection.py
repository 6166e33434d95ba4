"""The probability of detecting a point target."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.interpolate import CubicSpline

from mcstudy.dfrc.model import radar
from mcstudy.dfrc.model.arrays import Complex, Real
from mcstudy.dfrc.model.scenario import Scenario

ANGLES_RAD = np.radians(np.linspace(-90, 90, 721))
"""The angles that the mean detection probability averages over."""

_UNDERFLOW_MARGIN = 40.0
"""Once sqrt(rho) exceeds the threshold's root by this, the miss probability is below the least float."""


def noncentrality(scenario: Scenario, gain: Real) -> Real:
    """rho = |alpha_r|^2 |a^H R a|^2 / (P_ant L sigma_n^2), where `gain` is a^H R a."""
    energy = scenario.antenna_power_w * scenario.symbols
    return (scenario.reflection * gain) ** 2 / (energy * scenario.noise_w)


def miss_probability(rho: ArrayLike, false_alarm: float) -> Real:
    """1 - P_D = F_{chi2(rho)}(F_{chi2}^-1(1 - P_F)), with full relative precision however small it is."""
    table = _log_miss_table(false_alarm)
    return np.exp(np.minimum(table(np.minimum(np.sqrt(rho), table.x[-1])), 0))


def detection_probability(scenario: Scenario, covariance: Complex, angle_rad: ArrayLike) -> Real:
    """P_D(theta)."""
    gain = radar.beampattern(covariance, radar.steering(scenario, angle_rad))
    return 1 - miss_probability(noncentrality(scenario, gain), scenario.false_alarm)


def mean_miss_probability(scenario: Scenario, covariance: Complex) -> float:
    """1 - mean P_D over -90 to 90 degrees."""
    gain = radar.beampattern(covariance, _directions(scenario.antennas, scenario.spacing_wavelengths))
    return float(miss_probability(noncentrality(scenario, gain), scenario.false_alarm).mean())


@lru_cache(maxsize=16)
def _directions(antennas: int, spacing_wavelengths: float) -> Complex:
    return radar.steering(Scenario(antennas=antennas, spacing_wavelengths=spacing_wavelengths), ANGLES_RAD)


@lru_cache(maxsize=16)
def _log_miss_table(false_alarm: float) -> CubicSpline:
    """log(miss) against sqrt(rho), good to about 1e-8.

    SciPy's distribution would take as long on 721 angles as a whole solve, and underflows early. The
    noncentral law is a Poisson mixture of central ones, which is summed here in logarithms.
    """
    half_threshold = -np.log(false_alarm)
    reach = np.sqrt(2 * half_threshold) + _UNDERFLOW_MARGIN
    roots = reach * np.linspace(0, 1, 800) ** 2
    terms = np.arange(int(reach * np.sqrt(2 * half_threshold)) + 40)
    mean = roots[:, None] ** 2 / 2
    log_poisson = special.xlogy(terms, mean) - mean - special.gammaln(terms + 1)
    log_tail = special.xlogy(terms + 1, half_threshold) - half_threshold - special.gammaln(terms + 2)
    log_central = np.logaddexp.accumulate(log_tail[::-1])[::-1]
    return CubicSpline(
        roots, special.logsumexp(log_poisson + log_central, axis=1), bc_type=((1, 0.0), "not-a-knot")
    )
