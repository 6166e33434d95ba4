"""The Cramer-Rao bound on the targets' directions, for the echo sum_t alpha_t b_t a_t^H x + noise.

The unknowns are all angles, the elevations that are given, the ranges that are given, and then the real and
the imaginary parts of each alpha_t.
"""

import numpy as np

from mcstudy.dfrc.model import geometry, scene
from mcstudy.dfrc.model.arrays import Complex, Mask, Real
from mcstudy.dfrc.model.caching import kept_by
from mcstudy.dfrc.model.parameters import Parameters

_SINGULAR = 1e-12
"""A Fisher matrix with unit diagonal and an eigenvalue under this is singular to rounding."""


@kept_by(*scene.GEOMETRY)
def estimated(scenario: Parameters) -> Mask:
    """Whether each target's angle, elevation and range is an unknown, (3, T)."""
    targets = scene.targets(scenario)
    return np.array([[getattr(each, name) is not None for each in targets] for name in geometry.UNKNOWNS])


def directions(scenario: Parameters) -> int:
    """How many of the unknowns are angles or elevations. They come first."""
    return int(estimated(scenario)[:2].sum())


@kept_by(*scene.GEOMETRY)
def phase_slopes(scenario: Parameters) -> Real:
    """`geometry.phase_slopes` of the transmit elements, then of the receive ones, (3, T, N + N_r)."""
    arrays = scene.transmit_array(scenario), scene.receive_array(scenario)
    return np.concatenate([geometry.phase_slopes(each, scene.places(scenario)) for each in arrays], axis=-1)


@kept_by(*scene.GEOMETRY, "reflection")
def partials(scenario: Parameters) -> Complex:
    """D_i, the derivative of sum_t alpha_t b_t a_t^H in each unknown, (unknowns, N_r, N)."""
    received = geometry.steering(scene.receive_array(scenario), *scene.places(scenario).T)
    response = received[:, :, None] * scene.target_steering(scenario).conj()[:, None]
    owner, slopes = np.nonzero(estimated(scenario))[1], phase_slopes(scenario)[estimated(scenario)]
    turning = slopes[:, scenario.antennas :, None] - slopes[:, None, : scenario.antennas]
    moved = 1j * turning * scene.reflections(scenario)[owner, None, None] * response[owner]
    return np.concatenate([moved, response, 1j * response])


def fisher_matrix(scenario: Parameters, covariance: Complex) -> Real:
    """F_ij = (2 / sigma_r^2) Re tr(D_i R D_j^H)."""
    derivatives = partials(scenario)
    weighted = (derivatives @ covariance).reshape(len(derivatives), -1)
    return 2 / scene.noise_w(scenario) * (weighted @ derivatives.reshape(len(weighted), -1).conj().T).real


def variances(fisher: Real) -> Real:
    """The diagonal of the inverse of `fisher`; all infinite if it is singular."""
    information = fisher.diagonal()
    if np.all(information > 0):
        values, vectors = np.linalg.eigh(fisher / np.sqrt(np.outer(information, information)))
        if values[0] >= _SINGULAR:
            return (vectors**2 / values).sum(axis=1) / information
    return np.full(len(fisher), np.inf)


def crb(scenario: Parameters, covariance: Complex) -> float:
    """The mean of the bounds on angles and elevations in rad^2, which for one target is the paper's formula.

    It is infinite when the echo does not determine the unknowns.
    """
    return float(variances(fisher_matrix(scenario, covariance))[: directions(scenario)].mean())


def unseen(scenario: Parameters) -> list[tuple[int, str]]:
    """(target, field) for each unknown whose change no echo shows, beside that target's earlier unknowns."""
    sent, received = np.split(phase_slopes(scenario), [scenario.antennas], axis=-1)
    # A phase that all elements share cannot be told from that of alpha.
    centred = np.concatenate([each - each.mean(axis=-1, keepdims=True) for each in (sent, received)], axis=-1)
    found = []
    for kind, target in np.argwhere(estimated(scenario)).tolist():
        rows = centred[: kind + 1, target][estimated(scenario)[: kind + 1, target]]
        if abs(rows[-1]).max() < 1e-12 or np.isinf(variances(rows @ rows.T)[0]):
            found.append((target, geometry.UNKNOWNS[kind]))
    return found
