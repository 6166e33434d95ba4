"""The probability of detecting a point target, by the scenario's detector.

`covariances` is (L, N, N): one R_l for each symbol. A stack of one stands for L equal symbols.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from mcstudy.dfrc.model import geometry, scene
from mcstudy.dfrc.model.arrays import Complex, Real
from mcstudy.dfrc.model.caching import kept_by
from mcstudy.dfrc.model.detectors import DETECTORS
from mcstudy.dfrc.model.parameters import Parameters

ANGLES_RAD = np.radians(np.linspace(-90, 90, 721))
"""The angles that the mean detection probability averages over."""


def miss_at_gains(scenario: Parameters, gains: Real, amplitude: ArrayLike) -> Real:
    """1 - P_D, (...), for an echo of |alpha| = `amplitude` and the symbols' energies `gains`, (L, ...)."""
    return DETECTORS[scenario.detector].miss(scenario, gains, np.asarray(amplitude))


def miss_probabilities(scenario: Parameters, covariances: Complex) -> tuple[float, float]:
    """The mean of 1 - P_D over all angles, and its greatest over the targets, each taken as the only echo."""
    if not DETECTORS[scenario.detector].sees_each_symbol:
        covariances = covariances.mean(axis=0, keepdims=True)
    gains = geometry.beampattern(covariances, _directions(scenario))
    misses = miss_at_gains(scenario, gains, _amplitudes(scenario))
    return float(misses[: len(ANGLES_RAD)].mean()), float(misses[len(ANGLES_RAD) :].max())


@lru_cache(maxsize=256)
def least_gains(scenario: Parameters) -> Real:
    """The pulse's gain a^H R a at which each target's P_D reaches `min_pd`, (T,), if all symbols are alike.

    It is 0 if false alarms alone reach the floor. Under "glrt", unequal symbols need more for a high P_D and
    less for a low one.
    """
    allowed, low, high = 1 - (scenario.min_pd or 0), -150.0, 150.0

    def excess(log_gain: float, amplitude: float) -> float:
        return float(miss_at_gains(scenario, np.exp([log_gain]) / scenario.symbols, amplitude)) - allowed

    def least(amplitude: float) -> float:
        if allowed >= 1 - scenario.false_alarm or excess(low, amplitude) <= 0:
            return 0.0
        return np.exp(optimize.brentq(excess, low, high, (amplitude,), xtol=1e-13))

    return np.array([least(amplitude) for amplitude in abs(scene.reflections(scenario))])


@kept_by(*scene.GEOMETRY)
def _directions(scenario: Parameters) -> Complex:
    """The steering vectors of `ANGLES_RAD`, then those of the targets."""
    return np.concatenate([scene.steering(scenario, ANGLES_RAD), scene.target_steering(scenario)])


def _amplitudes(scenario: Parameters) -> Real:
    return np.concatenate([np.full(len(ANGLES_RAD), scenario.reflection), abs(scene.reflections(scenario))])
