"""The pieces of the radar model from which users build sensing figures of their own."""

from functools import lru_cache

from numpy.typing import ArrayLike

from mcstudy.dfrc.model import estimation, geometry, inputs, scene, validation
from mcstudy.dfrc.model.arrays import Complex, Real
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.errors import InputError


def steering(scenario: Scenario, target: geometry.Target | float) -> Complex:
    """The steering vector a of the scenario's transmit array, (antennas,). The target receives a^H x.

    Its entries are exp(j 2 pi p_n . u) for the element at p_n and the direction u, or with a range r,
    exp(j 2 pi (r - ||r u - p_n||)).

    Args:
        scenario: The problem.
        target: Any `Target`, or an angle from broadside in degrees.

    Example:
        >>> dfrc.steering(dfrc.Scenario(antennas=2), dfrc.Target(30)).round(3)
        array([1.+0.j, 0.+1.j])
    """
    if not isinstance(target, geometry.Target):
        target = geometry.Target(target)
    return _steering(scene.transmit_array(inputs.as_scenario(scenario)), target).copy()


@lru_cache(maxsize=256)
def _steering(array: geometry.Array, target: geometry.Target) -> Complex:
    """Kept, since a metric asks for the same vectors thousands of times in a solve."""
    return geometry.steering(array, *geometry.coordinates(target))


def fisher_matrix(scenario: Scenario, covariance: ArrayLike) -> Real:
    """The Fisher information on the scenario's targets. Its inverse bounds the covariance of their estimates.

    The unknowns are all angles, the elevations that are given, the ranges that are given, and then the real
    and the imaginary parts of each reflection. Angles are in radians and ranges in wavelengths.

    Args:
        scenario: The problem.
        covariance: The pulse's covariance R in W, (antennas, antennas), such as `Design.covariance`.

    Example:
        >>> scenario = dfrc.Scenario(target_angles_deg=0)
        >>> fisher = dfrc.fisher_matrix(scenario, 1.25 * np.eye(8))
        >>> print(f"{np.linalg.inv(fisher)[0, 0]:.2e} rad^2")
        6.03e-06 rad^2
    """
    matrix = validation.finite_array("covariance", covariance, complex)
    if matrix.shape != (inputs.as_scenario(scenario).antennas,) * 2:
        raise InputError(
            f"covariance must be {scenario.antennas} by {scenario.antennas}, not {matrix.shape}."
        )
    return estimation.fisher_matrix(scenario, matrix)
