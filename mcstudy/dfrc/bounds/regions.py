"""Convex regions that hold the signal covariance of every feasible design on some chain sets."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from mcstudy.dfrc.bounds.balls import Ball, FrobeniusBall, SpectralBall
from mcstudy.dfrc.bounds.newton import Rows, combine, flat
from mcstudy.dfrc.model import dac, radar
from mcstudy.dfrc.model.arrays import Complex, Mask, Real
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.model.transmitter import POWER_TOLERANCE

MOST_CHAINS_FULL_PRICE = 12
"""On more chains the radar's price is sought among `MOST_DIRECTIONS` directions, not among all matrices."""
MOST_DIRECTIONS = 8
TAU_ROOM = 1e-9
"""Relative to tau and the reference's squared norm: more than the model's rounding of the mismatch."""


@dataclass(frozen=True)
class Regions:
    """One region in each row, all on n antennas.

    A dual point is J radar prices followed by P power prices. It stands for the matrix
    B = sum_j radar_j basis_j + diag(power @ diagonals), and bounds the mean of tr(B X) over the symbols.
    """

    channels: Complex
    """(rows, M, K, n), scaled so that each user's noise, with the least distortion, is 1."""
    basis: Complex
    """(rows, J, n, n)."""
    centre_charges: Real
    """tr(basis_j centre), (rows, J)."""
    ball: Ball
    diagonals: Real
    """(P, n). Each row picks the antennas whose power is limited together."""
    powers: Real
    """(rows, P): those limits."""
    inequalities: Mask
    """(P,): the limits that need not be reached, whose prices must not be negative."""

    def split(self, points: Real) -> tuple[Real, Real]:
        return points[:, : self.basis.shape[1]], points[:, self.basis.shape[1] :]

    def matrix(self, rows: Rows, points: Real) -> Complex:
        """B."""
        radar_prices, power_prices = self.split(points)
        diagonal = (power_prices @ self.diagonals)[:, None] * np.eye(self.diagonals.shape[1])
        return combine(radar_prices, self.basis[rows]) + diagonal

    def radar_budget(self, rows: Rows, prices: Real, weight: Real) -> Real:
        """The greatest charge on the pulse's mean covariance; smoothed, unless `weight` is 0."""
        return np.vecdot(prices, self.centre_charges[rows]) + self.ball.reach(rows, prices, weight)

    def power_budget(self, rows: Rows, prices: Real) -> Real:
        """The greatest charge on one symbol's covariance, with the model's tolerance on the power."""
        budget = np.vecdot(prices, self.powers[rows]) + POWER_TOLERANCE * abs(prices) @ self.diagonals.sum(1)
        return np.where((prices[:, self.inequalities] >= 0).all(axis=1), budget, np.inf)


def unit_reference(scenario: Scenario) -> tuple[Complex, float]:
    """The reference and tau for the mean covariance of a symbol. tau is inf if no covariance breaks it."""
    reference, tau = radar.unit_reference(scenario), scenario.tau / radar.energy(scenario) ** 2
    if tau > (3 * scenario.antennas) ** 2:
        return reference, np.inf
    return reference, tau + TAU_ROOM * (tau + np.linalg.norm(reference) ** 2)


def room(scenario: Scenario, active: Mask) -> Real:
    """What the idle chains leave of the unit tau, for each set (rows, N). Negative if tau forbids the set."""
    return unit_reference(scenario)[1] - radar.mismatch_floor(scenario, active) / radar.energy(scenario) ** 2


def fewest_chains(scenario: Scenario) -> int:
    """tau forbids every smaller set: the reference's rows and columns of the idle chains are too large."""
    floors = radar.least_mismatch_floors(scenario)[1:] / radar.energy(scenario) ** 2
    return 1 + int(np.argmax(floors <= unit_reference(scenario)[1]))


def certain_distortion(scenario: Scenario) -> Real:
    """The uncorrelated distortion that an active chain sends whatever the design, (N,).

    The rest of the distortion is counted as signal, which can only raise a sum rate. That is all of it where
    a chain's power is free ("aqnm" under "total") or where it can be steered off the users ("uniform").
    """
    least = dac.fixed_distortion(scenario) / scenario.antenna_power_w
    if scenario.quantizer == "aqnm" and scenario.power_constraint == "per_antenna":
        return least + dac.distortion_share(scenario) * (1 - POWER_TOLERANCE)
    return least


def of_sets(scenario: Scenario, channels: Complex, active: Mask) -> Regions:
    """The region of each chain set in `active`, (rows, N). All have one size, and tau allows them."""
    reference, tau = unit_reference(scenario)
    on, off = (np.nonzero(mask)[1].reshape(len(active), -1) for mask in (active, ~active))
    count, distortion = on.shape[1], certain_distortion(scenario)[on]
    heard = np.moveaxis(channels[..., on], 2, 0)
    scaled = _scaled(scenario, heard, np.vecdot(abs(heard) ** 2, distortion[:, None, None]))
    centre = _block(reference, on, on)
    basis = _basis(scenario, scaled, centre)

    ball: Ball
    if scenario.norm == "spectral" and np.isfinite(tau):
        # Schur complements turn ||X - U|| <= radius on the whole array into two limits on the active block.
        radius, coupling, idle = np.sqrt(tau), _block(reference, off, on), _block(reference, off, off)
        rise, fall = (
            coupling.conj().mT @ np.linalg.solve(radius * np.eye(off.shape[1]) + sign * idle, coupling)
            for sign in (-1, 1)
        )
        centre = centre + (rise - fall) / 2
        ball = SpectralBall(basis, radius * np.eye(count) - (rise + fall) / 2)
    else:
        ball = FrobeniusBall(basis, np.sqrt(room(scenario, active)))

    charges = np.vecdot(flat(basis), flat(centre - distortion[:, None] * np.eye(count))[:, None])
    total = scenario.power_constraint == "total"
    diagonals = np.ones((1, count)) if total else np.eye(count)
    powers = (1 - distortion) @ diagonals.T
    return Regions(scaled, basis, charges, ball, diagonals, powers, np.full(len(diagonals), total))


def of_counts(scenario: Scenario, channels: Complex, fewest: int, most: int) -> Regions:
    """One region for all sets of `fewest` to `most` chains: their power may spread over the whole array."""
    reference, tau = unit_reference(scenario)
    antennas = scenario.antennas
    distortion = np.sort(abs(channels) ** 2 * certain_distortion(scenario))[..., :fewest].sum(axis=-1)
    scaled = _scaled(scenario, channels, distortion)[None]
    basis = _basis(scenario, scaled, reference[None])

    ball: Ball
    if scenario.norm == "spectral" and np.isfinite(tau):
        ball = SpectralBall(basis, np.sqrt(tau) * np.eye(antennas, dtype=complex)[None])
    else:
        # A price without a diagonal has to cover only what the idle chains' diagonal leaves of tau.
        ball = FrobeniusBall(basis, np.sqrt([tau - (antennas - most) * _has_fixed_diagonal(scenario)]))

    diagonals = np.vstack([np.ones(antennas), np.eye(antennas)])
    powers = np.r_[most, np.ones(antennas)]
    kept = 1 if scenario.power_constraint == "total" else len(powers)
    charges = flat(basis) @ flat(reference)
    return Regions(scaled, basis, charges, ball, diagonals[:kept], powers[None, :kept], np.ones(kept, bool))


def _block(matrix: Complex, rows: Rows, columns: Rows) -> Complex:
    return matrix[rows[:, :, None], columns[:, None]]


def _scaled(scenario: Scenario, channels: Complex, distortion: Real) -> Complex:
    return channels / np.sqrt(scenario.noise_w / scenario.antenna_power_w + distortion)[..., None]


def _has_fixed_diagonal(scenario: Scenario) -> bool:
    """Whether the power constraint already settles the diagonal's part of the mismatch."""
    return scenario.power_constraint == "per_antenna" and scenario.norm == "frobenius"


def _basis(scenario: Scenario, channels: Complex, reference: Complex) -> Complex:
    """The matrices that the radar's price is made of, (rows, J, n, n). Any choice gives a valid bound."""
    rows, count = len(channels), channels.shape[-1]
    if np.isinf(unit_reference(scenario)[1]):
        return np.zeros((rows, 0, count, count), complex)
    if count <= MOST_CHAINS_FULL_PRICE:
        basis = _hermitian_basis(count)[count if _has_fixed_diagonal(scenario) else 0 :]
        return np.broadcast_to(basis, (rows, *basis.shape))
    users = channels.mean(axis=1)
    users /= np.linalg.norm(users, axis=-1, keepdims=True) + 1e-300
    beams = len(scenario.target_angles_deg) * (scenario.mode == "tracking")
    size = min(scenario.users + beams, MOST_DIRECTIONS)
    directions = np.linalg.eigh(users.mT @ users.conj() + reference)[1][:, None, :, -size:]
    basis = directions @ _hermitian_basis(size) @ directions.conj().mT
    if _has_fixed_diagonal(scenario):
        return basis * (1 - np.eye(count))
    return np.concatenate([basis, np.broadcast_to(np.eye(count), (rows, 1, count, count))], axis=1)


@cache
def _hermitian_basis(size: int) -> Complex:
    """(size^2, size, size), with the diagonal matrices first."""
    units = np.eye(size * size, dtype=complex).reshape(size, size, size, size)
    upper = units[np.triu_indices(size, 1)]
    return np.concatenate([units[np.diag_indices(size)], upper + upper.mT, 1j * (upper - upper.mT)])
