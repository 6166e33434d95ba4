"""A scenario's arrays, targets and radar noise, with the defaults filled in."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from mcstudy.dfrc.model import geometry
from mcstudy.dfrc.model.arrays import Complex, Real
from mcstudy.dfrc.model.caching import kept_by
from mcstudy.dfrc.model.geometry import Array, Target
from mcstudy.dfrc.model.parameters import Parameters

GEOMETRY = ("antennas", "spacing_wavelengths", "array", "receive_array", "target_angles_deg", "targets")
"""The fields that the steering vectors depend on."""

_line = lru_cache(maxsize=32)(Array.linear)


def transmit_array(scenario: Parameters) -> Array:
    return scenario.array or _line(scenario.antennas, scenario.spacing_wavelengths)


def receive_array(scenario: Parameters) -> Array:
    """By default every transmit element also receives, whether its chain is on or not."""
    return scenario.receive_array or transmit_array(scenario)


def targets(scenario: Parameters) -> tuple[Target, ...]:
    return scenario.targets or tuple(map(Target, scenario.target_angles_deg))


def noise_w(scenario: Parameters) -> float:
    """The noise power at each receive element."""
    return scenario.radar_noise_w or scenario.noise_w


@kept_by(*GEOMETRY, "reflection")
def reflections(scenario: Parameters) -> Complex:
    """alpha_t, (T,)."""
    return np.array([target.reflection or scenario.reflection for target in targets(scenario)], complex)


@kept_by(*GEOMETRY)
def places(scenario: Parameters) -> Real:
    """The targets' `geometry.coordinates`, (T, 3)."""
    return np.array([geometry.coordinates(target) for target in targets(scenario)])


@kept_by(*GEOMETRY)
def target_steering(scenario: Parameters) -> Complex:
    """a_t, the transmit steering vector of each target, (T, N)."""
    return geometry.steering(transmit_array(scenario), *places(scenario).T)


def steering(scenario: Parameters, angle_rad: ArrayLike) -> Complex:
    """The transmit steering vectors of far points at elevation 0, (..., N)."""
    return geometry.steering(transmit_array(scenario), angle_rad)
