"""The users' SINR floors as linear constraints, and the beams that meet them.

If the rows of B span the channels h_k^H, the users see a stream of covariance S_j only through
Q_j = B S_j B^H. Those small matrices are the unknowns here, so that only S itself grows with the array.
"""

import cvxpy as cp
import numpy as np

from mcstudy.dfrc.model import utility
from mcstudy.dfrc.model.arrays import Complex
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.convex import hermitian

DISTINCT = 1e-3
"""Channels of unit norm with no singular value under this are themselves the rows of B."""


class Users:
    """Those with a floor and a channel. Their channels have unit norm, and powers are in units of P_ant."""

    def __init__(self, scenario: Scenario, channels: Complex) -> None:
        floors, gains = np.array(utility.floors(scenario)), np.linalg.norm(channels, axis=1)
        self.served = np.flatnonzero((floors > 0) & (gains > 0))
        self._rows = self._basis = channels[self.served].conj() / gains[self.served, None]
        self._noise = scenario.noise_w / scenario.antenna_power_w / gains[self.served] ** 2
        self._sinrs = np.expm1(np.log(2) * floors[self.served].clip(max=500))
        self._hear_radar = scenario.radar_interferes
        count = len(self.served)
        # SCS is precise only on numbers near 1, so each Q_j is in units of what its users can expect of it.
        self._bearable = np.minimum(1, 1 / self._sinrs)
        if not self._hear_radar:  # The radar may then take nearly all that reaches a user.
            self._bearable = np.minimum(self._bearable, 1e3 * self._noise)
        powers = self._bearable * np.where(np.eye(count + 1, count), self._sinrs, 1)
        powers[-1] = self._bearable if self._hear_radar else 1
        self._units, self._mixing = np.sqrt(powers), np.eye(count, dtype=complex)
        left, values, right = np.linalg.svd(self._rows, full_matrices=False)
        if np.count_nonzero(values > DISTINCT) < count:
            kept = values > 1e-9
            self._basis, self._mixing = right[kept], (left * values)[:, kept]
            self._units = np.ones((count + 1, kept.sum()))
        self._blocks = [cp.Variable((len(self._basis),) * 2) for _ in powers] if count else []
        """Q_j of each user's stream, and then of all radar streams together."""

    def within_reach(self) -> bool:
        """Whether each floor could be met with all power, and nobody else to serve."""
        return bool(np.all(self._sinrs * self._noise <= self._rows.shape[1]))

    def floors(
        self, signal: cp.Expression, distortion: cp.Expression, unit: cp.Expression, margin: float
    ) -> list[cp.Constraint]:
        """The Q_j add up to B S B^H, and each user's own power is its SINR times all else that it hears."""
        if not self._blocks:
            return []
        pairs = hermitian.outer(self._basis.conj()[:, None], self._basis.conj()[None])
        whole = hermitian.traces((1 - 1j) * pairs, signal)  # Re((1 - j) z) = Re z + Im z
        parts = [cp.multiply(np.outer(u, u), q) for u, q in zip(self._units, self._blocks, strict=True)]
        powers = [
            hermitian.traces(hermitian.outer(self._mixing.conj(), self._mixing.conj()), q) for q in parts
        ]
        own = cp.hstack([power[k] for k, power in enumerate(powers[:-1])])
        others = sum(powers if self._hear_radar else powers[:-1]) - own
        noise = unit * self._noise + abs(self._rows) ** 2 @ distortion
        return [
            *(hermitian.real_form(block) >> 0 for block in self._blocks),
            whole == sum(parts),
            (own / self._sinrs - (1 + margin) * (others + noise)) / self._bearable >= margin,
        ]

    def beams(self, root: Complex) -> Complex:
        """W, (chains, served + chains), with W W^H = S = root root^H, and the users' beams first.

        User k's beam is the part of rank one of Q_k that has all of its power at user k. The rest of Q_k
        joins the radar streams. A rotation of `root` then sends these parts.
        """
        if not self._blocks:
            return root
        count, basis = len(self.served), self._basis
        roots = [hermitian.factor(hermitian.value(block)) for block in self._blocks]
        roots = [units[:, None] * each for units, each in zip(self._units, roots, strict=True)]
        wanted = np.zeros((len(basis), count + len(root)), complex)
        for k, each in enumerate(roots[:-1]):
            along = self._mixing[k] @ each
            along /= np.linalg.norm(along) or 1
            wanted[:, k] = each @ along.conj()
            each -= np.outer(wanted[:, k], along)
        wanted[:, count : count + len(basis)] = hermitian.factor(np.hstack(roots) @ np.hstack(roots).conj().T)
        padded = np.pad(root, ((0, 0), (count, 0)))
        left, _, right = np.linalg.svd((basis @ padded).conj().T @ wanted)
        rotated = padded @ left @ right
        return rotated + np.linalg.pinv(basis) @ (wanted - basis @ rotated)
