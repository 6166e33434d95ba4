"""The sum capacity of the broadcast channel under one constraint tr(B X) <= budget, least over B.

By uplink-downlink duality it is the greatest log det(I + diag(q) G) over uplink powers q >= 0 that sum to the
budget, where G_kj = h_k^H B^-1 h_j. No scheme has a higher sum rate, on any channel sample. That holds for
RSMA too: the common rate is at most user 1's, and dirty-paper coding can give user 1 both the common stream
and its own without the others hearing either.
"""

import numpy as np

from mcstudy.dfrc.bounds import newton
from mcstudy.dfrc.bounds.newton import Rows, Step, flat
from mcstudy.dfrc.bounds.regions import Regions
from mcstudy.dfrc.model.arrays import Complex, Real

CURVATURE = 1.6
"""At fixed q, the Hessian in B lies between 1 and 2 times tr(X dB B^-1 dB), which is far cheaper."""


def bound(regions: Regions, precision: float) -> tuple[Real, Real, Real]:
    """For each region: a verified bound on the sum rate, `verify`'s users' rates, and the dual point."""
    count, samples, users, size = regions.channels.shape
    snr = regions.powers.sum(axis=1) * (abs(regions.channels) ** 2).sum(axis=3).max(axis=2).mean(axis=1)
    snr = np.maximum(snr, 1e-30)
    budget = min(users, size) * snr / (1 + snr)
    even = np.tile((budget / regions.powers.sum(axis=1))[:, None], len(regions.diagonals))
    start = np.hstack([np.zeros((count, regions.basis.shape[1])), even])
    dual, rate = _Dual(regions, np.full((count, samples, users), 0.5)), np.log1p(snr)
    points, _, _ = newton.minimise(dual, start, budget / size / 3, precision * rate / size, 0.0)
    rows = np.arange(count)
    gram = _gram(regions.channels, newton.inverse(regions.matrix(rows, points)))[1]
    return *verify(regions, points, _uplink_powers(gram, dual.uplink, sweeps=30)), points


def verify(regions: Regions, points: Real, uplink: Real) -> tuple[Real, Real]:
    """Bounds that hold for any dual `points` and any `uplink` powers, (rows, M, K), however they were found.

    The first, (rows,), is on the sum rate. The second, (rows, K), is on the rate of a user who is alone, and
    the greatest of these also bounds any time sharing between lone users. Both are 0 for an empty region.
    """
    rows, size = np.arange(len(points)), regions.channels.shape[-1]
    radar_prices, power_prices = regions.split(points)
    budget = regions.radar_budget(rows, radar_prices, np.zeros(len(rows)))
    budget += regions.power_budget(rows, power_prices)
    values, vectors = np.linalg.eigh(regions.matrix(rows, points))
    shift = newton.shift_to_definite(values)
    budget = np.maximum(budget + 2 * size * shift, 0)
    whitened = regions.channels @ (vectors.conj() / np.sqrt(values + shift[:, None])[:, None])[:, None]
    alone = np.log1p(budget[:, None] * (abs(whitened) ** 2).sum(axis=3).mean(axis=1))

    # log det(A) <= tr(Y A) - n - log det(Y) for any Y > 0. This Y makes it an equality at the given powers.
    columns = np.linalg.qr(whitened.mT, mode="r")
    axes, singular, _ = np.linalg.svd(columns * np.sqrt(np.nan_to_num(uplink).clip(0))[:, :, None])
    gains = singular**2
    slopes = (abs(axes.conj().mT @ columns) ** 2 / (1 + gains[..., None])).sum(axis=2)
    rates = (np.log1p(gains) - gains / (1 + gains)).sum(axis=2) + budget[:, None] * slopes.max(axis=2)
    return np.fmin(rates.mean(axis=1), alone.sum(axis=1)), alone


def _gram(channels: Complex, inverse: Complex) -> tuple[Complex, Complex]:
    """B^-1 h_k as rows, (rows, M, K, n), and G, (rows, M, K, K)."""
    filtered = (channels.reshape(len(channels), -1, channels.shape[-1]) @ inverse.mT).reshape(channels.shape)
    return filtered, channels.conj() @ filtered.mT


def _coupled(gram: Complex, uplink: Real) -> Complex:
    """I + q^1/2 G q^1/2."""
    roots = np.sqrt(uplink)
    return np.eye(gram.shape[-1]) + roots[..., None] * gram * roots[..., None, :]


def _uplink_powers(gram: Complex, start: Real, sweeps: int) -> Real:
    """Maximise log det(I + diag(q) G) - sum(q), by water-filling one user at a time."""
    uplink = np.moveaxis(start, -1, 0).copy()
    slopes = np.moveaxis(gram, (-2, -1), (0, 1)).copy()

    def add_power(user: int, change: Real) -> None:
        slopes[...] -= slopes[:, user, None] * (
            slopes[user] * (change / (1 + change * slopes[user, user].real))
        )

    for user, power in enumerate(uplink):
        add_power(user, power)
    for _ in range(sweeps):
        before = uplink.copy()
        for user, power in enumerate(uplink):
            change = np.clip(1 - 1 / np.maximum(slopes[user, user].real, 1e-300), -power, 1 - power)
            add_power(user, change)
            power += change
        if not np.any(abs(uplink - before) > 1e-4 * uplink.max(axis=0)):
            break
    return np.moveaxis(uplink, 0, -1)


class _Dual:
    """budget(B) + mean over the samples of max_q (log det(I + diag(q) G) - sum(q)), which is convex in B."""

    def __init__(self, regions: Regions, uplink: Real) -> None:
        self.regions, self.uplink = regions, uplink

    def _expand(self, rows: Rows, points: Real, weight: Real) -> tuple[Real, Real, Complex, Real]:
        """The merit, the objective, B^-1 and the uplink powers."""
        regions = self.regions
        radar_prices, power_prices = regions.split(points)
        matrix = regions.matrix(rows, points)
        inverse = newton.inverse(matrix)
        gram = _gram(regions.channels[rows], inverse)[1]
        uplink = _uplink_powers(gram, self.uplink[rows], sweeps=8)
        value = (newton.log_det(_coupled(gram, uplink)) - uplink.sum(axis=2)).mean(axis=1)
        value += np.vecdot(power_prices, regions.powers[rows])
        barrier = newton.log_det(matrix) + np.log(power_prices[:, regions.inequalities]).sum(axis=1)
        merit = value + regions.radar_budget(rows, radar_prices, weight) - weight * barrier
        return merit, value + regions.radar_budget(rows, radar_prices, 0 * weight), inverse, uplink

    def merit(self, rows: Rows, points: Real, weight: Real) -> Real:
        return self._expand(rows, points, weight)[0]

    def step(self, rows: Rows, points: Real, weight: Real) -> Step:
        regions, basis, diagonals = self.regions, self.regions.basis[rows], self.regions.diagonals
        merit, value, inverse, uplink = self._expand(rows, points, weight)
        self.uplink[rows] = uplink
        covariance, response = self._downlink(rows, inverse, uplink)
        interior = weight[:, None, None] * inverse

        charged = covariance + interior
        gradient = -np.hstack(
            [np.vecdot(flat(basis), flat(charged)[:, None]), np.einsum("bii->bi", charged.real) @ diagonals.T]
        )
        left = CURVATURE * covariance + interior
        images = left[:, None] @ basis @ inverse[:, None]
        mixed = np.einsum("bjii->bji", images.real) @ diagonals.T
        corner = diagonals @ (left * inverse.conj()).real @ diagonals.T
        hessian = np.block([[flat(images) @ flat(basis).mT, mixed], [mixed.mT, corner]]) + response

        radar_prices, power_prices = regions.split(points)
        count = basis.shape[1]
        slope, curvature = regions.ball.derivatives(rows, radar_prices, weight)
        reciprocals = np.where(regions.inequalities, 1 / power_prices, 0)
        gradient[:, :count] += regions.centre_charges[rows] + slope
        gradient[:, count:] += regions.powers[rows] - weight[:, None] * reciprocals
        hessian[:, :count, :count] += curvature
        hessian[:, count:, count:] += (weight[:, None] * reciprocals**2)[:, None] * np.eye(len(diagonals))
        return Step(-newton.solve(hessian, gradient[..., None])[..., 0], gradient, merit, value)

    def _downlink(self, rows: Rows, inverse: Complex, uplink: Real) -> tuple[Complex, Real]:
        """The covariance X that reaches the capacity, and the curvature that the powers' response adds."""
        channels, basis = self.regions.channels[rows], self.regions.basis[rows]
        count, samples, users, size = channels.shape
        filtered, gram = _gram(channels, inverse)
        roots = np.sqrt(uplink)[..., None]
        # Row k is sqrt(q_k) (B + sum_j q_j h_j h_j^H)^-1 h_k: a user's receive filter, or 0 if it is silent.
        solved = newton.inverse(_coupled(gram, uplink))
        filters = (solved.conj() @ (roots * filtered)).reshape(count, -1, size)
        covariance = filters.mT @ (roots * filtered).conj().reshape(count, -1, size) / samples

        images = (basis.reshape(count, -1, size) @ filters.mT).reshape(count, -1, size, samples * users)
        by_radar = np.einsum("bjnr,brn->brj", images, filters.conj()).real
        pulls = np.concatenate([by_radar, abs(filters) ** 2 @ self.regions.diagonals.T], axis=2)
        stiffness = abs(np.eye(users) - solved) ** 2 * (1 + 1e-6 * np.eye(users)) + 1e-30 * np.eye(users)
        moves = newton.inverse(stiffness) @ pulls.reshape(count, samples, users, -1)
        return covariance, pulls.mT @ moves.reshape(pulls.shape) / samples
