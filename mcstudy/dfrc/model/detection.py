"""The probability of detecting a point target, by the scenario's detector.

`covariances` is (L, N, N): one R_l for each symbol. A single matrix R, (N, N), stands for L symbols of R / L.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import optimize

from mcstudy.dfrc.model import radar
from mcstudy.dfrc.model.arrays import Complex, Real
from mcstudy.dfrc.model.caching import kept_by
from mcstudy.dfrc.model.detectors import DETECTORS
from mcstudy.dfrc.model.scenario import Scenario

ANGLES_RAD = np.radians(np.linspace(-90, 90, 721))
"""The angles that the mean detection probability averages over."""


def miss_at_gains(scenario: Scenario, gains: Real) -> Real:
    """1 - P_D, (...), where the symbols send the energies `gains`, (L, ...), toward the target."""
    return DETECTORS[scenario.detector](scenario, gains)


def detection_probability(scenario: Scenario, covariances: Complex, angle_rad: ArrayLike) -> Real:
    """P_D(theta)."""
    return 1 - miss_at_gains(
        scenario, symbol_gains(scenario, covariances, radar.steering(scenario, angle_rad))
    )


def mean_miss_probability(scenario: Scenario, covariances: Complex) -> float:
    """1 - mean P_D over -90 to 90 degrees."""
    return miss_probabilities(scenario, covariances)[0]


def miss_probabilities(scenario: Scenario, covariances: Complex) -> tuple[float, float]:
    """The mean of 1 - P_D over all angles, and its greatest over the targets, each taken as the only echo."""
    misses = miss_at_gains(scenario, symbol_gains(scenario, covariances, _directions(scenario)))
    return float(misses[: len(ANGLES_RAD)].mean()), float(misses[len(ANGLES_RAD) :].max())


def symbol_gains(scenario: Scenario, covariances: Complex, directions: Complex) -> Real:
    """a^H R_l a, (L, ...), for the steering vectors `directions`, (..., N).

    On a uniform array only the sum of each diagonal of R_l counts, which saves a factor N.
    """
    if covariances.ndim == 2:
        covariances = np.broadcast_to(covariances / scenario.symbols, (scenario.symbols, *covariances.shape))
    rows, columns, starts = _upper_diagonals(scenario.antennas)
    lags = np.add.reduceat(covariances[:, rows, columns], starts, axis=1).astype(complex, order="C")
    lags[:, 1:] *= 2
    gains = lags.conj().view(float) @ directions.reshape(-1, scenario.antennas).view(float).T
    return np.maximum(gains, 0).reshape(len(lags), *directions.shape[:-1])


@lru_cache(maxsize=256)
def least_gain(scenario: Scenario) -> float:
    """The pulse's gain a^H R a at which P_D reaches `min_pd`, when all symbols have an equal share of it.

    It is 0 if false alarms alone reach the floor. Under "glrt", unequal shares need more for a high P_D and
    less for a low one.
    """
    if scenario.min_pd is None or scenario.min_pd <= scenario.false_alarm:
        return 0.0
    allowed = 1 - scenario.min_pd

    def excess(log_gain: float) -> float:
        shares = np.full(scenario.symbols, np.exp(log_gain) / scenario.symbols)
        return float(miss_at_gains(scenario, shares)) - allowed

    low, high = -150.0, 150.0
    return float(np.exp(optimize.brentq(excess, low, high, xtol=1e-13))) if excess(low) > 0 else 0.0


@kept_by(*radar.GEOMETRY)
def _directions(scenario: Scenario) -> Complex:
    """The steering vectors of `ANGLES_RAD`, then those of the targets."""
    return radar.steering(scenario, np.r_[ANGLES_RAD, np.radians(scenario.target_angles_deg)])


@lru_cache(maxsize=16)
def _upper_diagonals(antennas: int) -> tuple[NDArray[np.intp], ...]:
    """The rows and columns of the upper triangle, diagonal by diagonal, and where each diagonal starts."""
    rows = np.concatenate([np.arange(antennas - lag) for lag in range(antennas)])
    lengths = np.arange(antennas, 0, -1)
    return rows, rows + np.repeat(np.arange(antennas), lengths), np.cumsum(lengths) - lengths
