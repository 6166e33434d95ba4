"""The radar's price that makes the best box earn least.

Its dual is the best time sharing between the boxes whose mean covariance meets tau. A point holds the radar
prices, a ceiling on every box's value, and then each box's own dual point.
"""

import numpy as np

from mcstudy.dfrc.bounds import newton
from mcstudy.dfrc.bounds.boxes import ONLY, Dual
from mcstudy.dfrc.bounds.newton import Rows, Step, flat
from mcstudy.dfrc.model.arrays import Complex, Real

CEILING_WEIGHT = 8.0
"""Of the barrier that keeps a box under the ceiling, against 1 for each of its other barriers."""


def reprice(
    dual: Dual, prices: Real, points: Real, scale: float, tolerance: float
) -> tuple[Real, Real, float]:
    """Better radar `prices`, the boxes' points for them, and the rate of a time sharing that meets tau.

    That rate is an estimate, which only tells the search when to stop; it is -inf if there is none.
    `scale` is the size of a power price.
    """
    joint, rows = _Joint(dual), np.arange(len(points))
    points = dual.inside(points, 0.1 * scale)
    values = dual.value(rows, points)
    ceiling = values.max() + scale
    first = 1 / np.sum(CEILING_WEIGHT / (ceiling - values))
    degree = len(points) * (dual.degree + CEILING_WEIGHT)
    start = np.r_[prices, ceiling, points.ravel()][None]
    found, weight, centred = newton.minimise(joint, start, first, tolerance / degree, 0.0, steps=100)

    prices, ceiling, points = joint.unpack(found)
    shares = weight * CEILING_WEIGHT / (ceiling - dual.value(rows, points))
    excess = shares @ dual.excesses(points, weight / shares).sum(axis=1)
    rate = ceiling + dual.region.radar_budget(ONLY, prices[None], np.zeros(1))[0] - excess - tolerance
    return prices, points, rate if centred[0] else -np.inf


class _Joint:
    def __init__(self, dual: Dual) -> None:
        self.dual, self.region, self.basis = dual, dual.region, dual.region.basis[0]
        self.boxes = np.arange(len(dual.constants))

    def unpack(self, point: Real) -> tuple[Real, float, Real]:
        """The parts of `point`, (1, size). This sets the boxes' radar price too."""
        count = len(self.basis)
        self.dual.price = newton.combine(point[:, :count], self.basis[None])[0]
        return point[0, :count], point[0, count], point[0, count + 1 :].reshape(len(self.boxes), -1)

    def merit(self, rows: Rows, points: Real, weight: Real) -> Real:
        prices, ceiling, own = self.unpack(points)
        barriers = self.dual.barrier(self.boxes, own, self.dual.matrices(self.boxes, own))
        barriers -= CEILING_WEIGHT * np.log(ceiling - self.dual.value(self.boxes, own))
        return ceiling + self.region.radar_budget(ONLY, prices[None], weight) + weight * barriers.sum()

    def step(self, rows: Rows, points: Real, weight: Real) -> Step:
        """The boxes meet only in the prices and the ceiling, so their own variables are eliminated first."""
        dual, merit = self.dual, self.merit(rows, points, weight)
        prices, ceiling, own = self.unpack(points)
        inverses = newton.inverse(dual.matrices(self.boxes, own))
        of_value, of_barrier = dual.derivatives(self.boxes, own, inverses)
        slacks = (ceiling - dual.value(self.boxes, own))[:, None]
        shares = weight * CEILING_WEIGHT / slacks

        own_gradient = shares * of_value.gradient + weight * of_barrier.gradient
        pull = (shares / slacks * of_value.gradient)[..., None]
        own_hessian = shares[..., None] * of_value.hessian + weight * of_barrier.hessian
        own_hessian += pull * of_value.gradient[:, None]
        coupling = np.concatenate([weight * self._coupling(inverses), -pull], axis=2)

        slope, curvature = self.region.ball.derivatives(ONLY, prices[None], weight)
        charges = flat(self.basis) @ flat(inverses.sum(axis=(0, 1)))
        gradient = np.r_[self.region.centre_charges[0] + slope[0] - weight * charges, 1 - shares.sum()]
        hessian = np.pad(curvature[0] + weight * self._curvature(inverses), (0, 1))
        hessian[-1, -1] = np.sum(shares / slacks)

        solved = newton.solve(own_hessian, np.concatenate([coupling, own_gradient[..., None]], axis=2))
        eliminated = np.tensordot(coupling, solved, ((0, 1), (0, 1)))
        shared = -newton.solve(hessian - eliminated[:, :-1], gradient[:, None] - eliminated[:, -1:])[:, 0]
        direction = np.r_[shared, -(solved @ np.r_[shared, 1]).ravel()]
        value = ceiling + self.region.radar_budget(ONLY, prices[None], 0 * weight)
        return Step(direction[None], np.r_[gradient, own_gradient.ravel()][None], merit, value)

    def _coupling(self, inverses: Complex) -> Real:
        """The barrier's second derivatives in a box's variables and the prices, (boxes, variables, J)."""
        images = self.dual.images(inverses).mT
        outers = flat(images[..., :, None] * images[..., None, :].conj())
        coefficients = self.dual.coefficients.reshape(len(self.dual.coefficients), -1)
        return coefficients @ outers.reshape(len(inverses), coefficients.shape[1], -1) @ flat(self.basis).T

    def _curvature(self, inverses: Complex) -> Real:
        """sum tr(Z E_i Z E_j) over the `inverses` Z of all boxes and streams."""
        size = inverses.shape[-1]
        entries, basis = inverses.reshape(-1, size * size), self.basis.reshape(-1, size * size)
        products = (entries.T @ entries).reshape(size, size, size, size).transpose(1, 2, 3, 0)
        return (basis @ products.reshape(size * size, -1) @ basis.T).real
