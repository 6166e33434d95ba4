"""The Cramer-Rao bound on the targets' directions of arrival."""

import numpy as np

from mcstudy.dfrc.model import radar
from mcstudy.dfrc.model.arrays import Complex, Real
from mcstudy.dfrc.model.caching import kept_by
from mcstudy.dfrc.model.scenario import Scenario

_SINGULAR = 1e-12
"""A Fisher matrix with unit diagonal and an eigenvalue under this is singular to rounding."""


def responses(scenario: Scenario) -> tuple[Complex, Complex]:
    """A(theta) = a a^H and its derivative in theta, each (targets, N, N)."""
    angles = np.radians(scenario.target_angles_deg)
    directions = radar.steering(scenario, angles)
    response = directions[:, :, None] * directions[:, None, :].conj()
    lags = np.subtract.outer(np.arange(scenario.antennas), np.arange(scenario.antennas))
    slope = 2j * np.pi * scenario.spacing_wavelengths * np.cos(angles)
    return response, slope[:, None, None] * lags * response


def fisher_matrix(scenario: Scenario, covariance: Complex) -> Real:
    """F_ij = (2 / sigma_n^2) Re tr(D_i R D_j^H) for the echo sum_t alpha_t A(theta_t) x.

    The unknowns are the angles, then the real and the imaginary parts of each alpha_t.
    """
    partials = _partials(scenario)
    weighted = (partials @ covariance).reshape(len(partials), -1)
    return 2 / scenario.noise_w * (weighted @ partials.reshape(len(partials), -1).conj().T).real


@kept_by(*radar.GEOMETRY, "reflection")
def _partials(scenario: Scenario) -> Complex:
    """D_i, (3 targets, N, N)."""
    response, derivative = responses(scenario)
    return np.concatenate([scenario.reflection * derivative, response, 1j * response])


def crb(scenario: Scenario, covariance: Complex) -> float:
    """The mean of the angles' bounds in rad^2, which for one target is the paper's formula.

    It is infinite when the echo does not determine the angles.
    """
    fisher = fisher_matrix(scenario, covariance)
    information = fisher.diagonal()
    if not np.all(information > 0):
        return np.inf
    values, vectors = np.linalg.eigh(fisher / np.sqrt(np.outer(information, information)))
    if values[0] < _SINGULAR:
        return np.inf
    bounds = (vectors**2 / values).sum(axis=1) / information
    return float(bounds[: len(scenario.target_angles_deg)].mean())
