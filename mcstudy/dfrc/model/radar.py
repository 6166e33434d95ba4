"""The radar's reference covariance U, and the distance of a transmit covariance R, (N, N), from it."""

import numpy as np

from mcstudy.dfrc.model import scene
from mcstudy.dfrc.model.arrays import Complex, Mask, Real
from mcstudy.dfrc.model.caching import kept_by
from mcstudy.dfrc.model.parameters import Parameters

_FIELDS = (*scene.GEOMETRY, "mode", "reference")


def energy(scenario: Parameters) -> float:
    """L P_ant, what one antenna sends in a pulse. A "unit" covariance is divided by it."""
    return scenario.antenna_power_w * scenario.symbols


def is_white(scenario: Parameters) -> bool:
    return scenario.reference is None and scenario.mode == "detection"


@kept_by(*scene.GEOMETRY)
def tracking_beams(scenario: Parameters) -> Complex:
    """F_rad, (N, targets): block diagonal, with an equal run of antennas steered at each target."""
    directions = scene.target_steering(scenario)
    owner = np.arange(scenario.antennas) * len(directions) // scenario.antennas
    return directions.T * np.eye(len(directions))[owner]


@kept_by(*_FIELDS)
def reference_beams(scenario: Parameters) -> Complex:
    """The F of U = P_ant L F F^H, (N, beams), with orthogonal columns. For detection it is the identity."""
    if scenario.reference is not None:
        values, vectors = np.linalg.eigh(np.array(scenario.reference))
        kept = values > 1e-12 * values[-1]
        return vectors[:, kept] * np.sqrt(values[kept])
    return np.eye(scenario.antennas, dtype=complex) if is_white(scenario) else tracking_beams(scenario)


@kept_by(*_FIELDS)
def unit_reference(scenario: Parameters) -> Complex:
    """F F^H."""
    return reference_beams(scenario) @ reference_beams(scenario).conj().T


def reference(scenario: Parameters) -> Complex:
    """U_det = P_ant L I, U_est = P_ant L F_rad F_rad^H, or P_ant L times the scenario's own `reference`."""
    return energy(scenario) * unit_reference(scenario)


def reference_size(scenario: Parameters) -> float:
    """||U||^2 in W^2, the unit of `relative_tau`. It is the mismatch with every chain off."""
    return float(mismatch_floor(scenario, np.zeros(scenario.antennas, bool)))


def mismatch(scenario: Parameters, covariance: Complex) -> float:
    """||R - U||^2, which tau bounds."""
    order = 2 if scenario.norm == "spectral" else None
    return float(np.linalg.norm(covariance - reference(scenario), order) ** 2)


def mismatch_floor(scenario: Parameters, active: Mask) -> Real:
    """The mismatch that the switched-off chains cause whatever the precoders, for each set in (..., N).

    R is zero in their rows and columns, so R - U equals -U there. Under the Frobenius norm this part adds
    to the rest; under the spectral norm it is a lower bound.
    """
    if scenario.reference is None:
        size = _block_size(scenario)
        if size == 1 and scenario.norm == "frobenius":  # The paper's usual case, which the search asks often.
            return energy(scenario) ** 2 * (scenario.antennas - active.sum(axis=-1))
        return _floor_of_blocks(scenario, active.reshape(*active.shape[:-1], -1, size).sum(axis=-1))
    wanted = reference(scenario)
    if scenario.norm == "spectral":
        return np.linalg.norm(wanted * ~active[..., None, :], 2, axis=(-2, -1)) ** 2
    return ((~active @ abs(wanted) ** 2) * (1 + active)).sum(axis=-1)


@kept_by(*_FIELDS, "norm", "antenna_power_w", "symbols")
def least_mismatch_floors(scenario: Parameters) -> Real:
    """A lower bound on `mismatch_floor` over all sets of n chains, for n from 0 to N."""
    if scenario.reference is not None:
        columns = np.sort((abs(reference(scenario)) ** 2).sum(axis=0))
        return np.r_[0, columns if scenario.norm == "spectral" else columns.cumsum()][::-1]
    counts, size = np.arange(scenario.antennas + 1)[:, None], _block_size(scenario)
    blocks = np.arange(scenario.antennas // size)
    if scenario.norm == "spectral":  # The emptiest block decides, so the chains are spread evenly.
        return _floor_of_blocks(scenario, (counts + blocks) // len(blocks))
    return _floor_of_blocks(scenario, np.clip(counts - size * blocks, 0, size))


def _block_size(scenario: Parameters) -> int:
    """The reference of a `mode` is block diagonal, and all entries of a block have the magnitude P_ant L."""
    return 1 if is_white(scenario) else scenario.antennas // len(scenario.target_angles_deg)


def _floor_of_blocks(scenario: Parameters, lit: np.ndarray) -> Real:
    """The floor where each block has `lit`, (..., blocks), of its chains on."""
    size = _block_size(scenario)
    if scenario.norm == "spectral":
        return energy(scenario) ** 2 * (size * (size - lit.min(axis=-1)))
    return energy(scenario) ** 2 * (size * size - lit * lit).sum(axis=-1)
