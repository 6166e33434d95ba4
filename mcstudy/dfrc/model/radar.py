"""The array, the reference covariances, and the distance of a transmit covariance R, (N, N), from them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from mcstudy.dfrc.model.arrays import Complex, Mask, Real
from mcstudy.dfrc.model.caching import kept_by

if TYPE_CHECKING:
    from mcstudy.dfrc.model.scenario import Scenario

GEOMETRY = ("antennas", "spacing_wavelengths", "target_angles_deg")
"""The fields that the targets' steering vectors depend on."""


def steering(scenario: Scenario, angle_rad: ArrayLike) -> Complex:
    """a(theta)_n = exp(j 2 pi d n sin(theta)), (..., N)."""
    phase = 2 * np.pi * scenario.spacing_wavelengths * np.sin(angle_rad)
    return np.exp(1j * np.multiply.outer(phase, np.arange(scenario.antennas)))


@kept_by(*GEOMETRY)
def tracking_beams(scenario: Scenario) -> Complex:
    """F_rad, (N, targets): block diagonal, with an equal run of antennas steered at each target."""
    targets = len(scenario.target_angles_deg)
    owner = np.arange(scenario.antennas) * targets // scenario.antennas
    return steering(scenario, np.radians(scenario.target_angles_deg)).T * np.eye(targets)[owner]


def reference_beams(scenario: Scenario) -> Complex:
    """The F of the reference U = P_ant L F F^H, (N, beams): for detection, each antenna is its own beam."""
    return (
        tracking_beams(scenario) if scenario.mode == "tracking" else np.eye(scenario.antennas, dtype=complex)
    )


@kept_by(*GEOMETRY, "mode", "antenna_power_w", "symbols")
def reference(scenario: Scenario) -> Complex:
    """U_det = P_ant L I, or U_est = P_ant L F_rad F_rad^H."""
    beams = reference_beams(scenario)
    return scenario.antenna_power_w * scenario.symbols * (beams @ beams.conj().T)


def reference_size(scenario: Scenario) -> float:
    """||U||^2 in W^2, the unit of `relative_tau`. Each of U's beams has the same eigenvalue."""
    beams = len(scenario.target_angles_deg) if scenario.mode == "tracking" else scenario.antennas
    eigenvalue = scenario.antenna_power_w * scenario.symbols * scenario.antennas / beams
    return eigenvalue**2 * (1 if scenario.norm == "spectral" else beams)


def mismatch(scenario: Scenario, covariance: Complex) -> float:
    """||R - U||^2, which tau bounds."""
    order = 2 if scenario.norm == "spectral" else None
    return float(np.linalg.norm(covariance - reference(scenario), order) ** 2)


def mismatch_floor(scenario: Scenario, active: Mask) -> Real:
    """The mismatch that the switched-off chains cause whatever the precoders, for each set in (..., N).

    R is zero in their rows and columns, so R - U equals -U there. Under the Frobenius norm this part adds
    to the rest; under the spectral norm it is a lower bound.
    """
    target = reference(scenario)
    if scenario.norm == "spectral":
        return np.linalg.norm(target * ~active[..., None, :], 2, axis=(-2, -1)) ** 2
    return ((~active @ abs(target) ** 2) * (1 + active)).sum(axis=-1)


def beampattern(covariance: Complex, directions: Complex) -> Real:
    """a^H R a for each steering vector in `directions`, (..., N): the pulse's energy toward that angle."""
    return np.einsum("...i,...i->...", directions.conj() @ covariance, directions).real
