"""The most that one symbol can earn, rate less the radar's charge, while its interferences lie in a box.

On a box each -log(interference) is under its secant, and each w log(level) is under a tangent of any slope a.
What remains is linear in the streams' covariances, and power prices that leave no stream a profit bound it.
A dual point is the power prices, then the slopes a, then the moves of the weights.
"""

from typing import NamedTuple

import numpy as np

from mcstudy.dfrc.bounds import newton
from mcstudy.dfrc.bounds.forms import Form
from mcstudy.dfrc.bounds.newton import Rows, Step, flat
from mcstudy.dfrc.bounds.regions import Regions
from mcstudy.dfrc.model.arrays import Complex, Real

ONLY = np.zeros(1, np.intp)
"""The rows of a `Regions` that holds one region."""


class Boxes(NamedTuple):
    weights: Real
    """(rows, J): the kind of symbol."""
    low: Real
    high: Real
    """(rows, I): the logarithms of the interferences' limits."""

    def take(self, rows: Rows) -> "Boxes":
        return Boxes(*(part[rows] for part in self))

    def secants(self) -> tuple[Real, Real]:
        """Slopes c and offsets d, (rows, I), such that -log(x) <= d - c x on the box."""
        width = self.high - self.low
        ratio = width / np.expm1(width)
        return ratio * np.exp(-self.low), ratio - self.low


class Derivatives(NamedTuple):
    gradient: Real
    hessian: Real


class Dual:
    """The dual problems of `boxes` on one chain set, at one `price` matrix for the radar."""

    def __init__(self, region: Regions, form: Form, boxes: Boxes, price: Complex) -> None:
        self.region, self.form, self.boxes, self.price = region, form, boxes, price
        levels, streams, heard = form.levels.shape
        prices, size = region.diagonals.shape
        self.prices, self.slopes = slice(prices), slice(prices, prices + levels)
        self.degree = streams * size + levels + form.moves.any(axis=0).sum() + region.inequalities.sum()

        # A stream's matrix is price + sum_v (point @ coefficients + offsets) v v^H. The antennas count as v.
        self.vectors = np.vstack([form.vectors, np.eye(size)])
        self.outers = flat(self.vectors[:, :, None] * self.vectors[:, None].conj())
        self.coefficients = np.zeros((prices + levels + len(form.moves), streams, heard + size))
        self.coefficients[self.prices, :, heard:] = region.diagonals[:, None]
        self.coefficients[self.slopes, :, :heard] = -form.levels
        secant_slopes, secant_offsets = boxes.secants()
        self.offsets = np.zeros((len(boxes.low), streams, heard + size))
        self.offsets[..., :heard] = np.tensordot(secant_slopes, form.interferences, 1)
        self.constants = (secant_offsets - secant_slopes).sum(axis=1)

        identity = np.eye(len(self.coefficients))
        self.to_slopes, self.to_weights = identity[self.slopes], form.moves.T @ identity[prices + levels :]
        self.to_signed = identity[self.prices][region.inequalities]

    def start(self) -> Real:
        """Points with the tangents at each level's scale, and no price on power yet."""
        points = np.zeros((len(self.constants), len(self.coefficients)))
        strengths = self.form.levels.max(axis=1) @ (abs(self.form.vectors) ** 2).sum(axis=1)
        points[:, self.slopes] = (self.boxes.weights + 0.01) / (1 + strengths)
        return points

    def inside(self, points: Real, margin: float) -> Real:
        """`points` with the least power prices of their shape that leave each stream a loss of `margin`."""
        points, rows = points.copy(), np.arange(len(points))
        points[:, self.slopes.stop :] *= 0.95
        lowest = np.linalg.eigvalsh(self.matrices(rows, points)).min(axis=(1, 2))
        points[:, self.prices] += (margin - lowest)[:, None]
        points[:, self.prices] = np.where(
            self.region.inequalities, np.maximum(points[:, self.prices], margin), points[:, self.prices]
        )
        return points

    def verify(self, points: Real) -> Real:
        """The bound of each box, for any `points`. A profit that a stream still makes is charged in full."""
        rows, size = np.arange(len(points)), len(self.price)
        shift = newton.shift_to_definite(np.linalg.eigvalsh(self.matrices(rows, points))).max(axis=1)
        budget = self.region.power_budget(ONLY, points[:, self.prices]) + 2 * size * shift
        return np.nan_to_num(budget + self._tangents(rows, points), nan=np.inf, posinf=np.inf)

    def excesses(self, points: Real, weight: Real) -> Real:
        """How far each secant is above -log(interference), (rows, I), for the covariances at the centres."""
        inverses = newton.inverse(self.matrices(np.arange(len(points)), points))
        powers = weight[:, None, None] * (flat(inverses) @ self.outers[: len(self.form.vectors)].T)
        interferences = 1 + np.tensordot(powers, self.form.interferences, ((1, 2), (1, 2)))
        slopes, offsets = self.boxes.secants()
        return offsets - slopes * interferences + np.log(interferences)

    def matrices(self, rows: Rows, points: Real) -> Complex:
        """The net cost of each stream's covariance, (rows, S, n, n), which must be positive semidefinite."""
        variables, streams, vectors = self.coefficients.shape
        scales = (points @ self.coefficients.reshape(variables, -1)).reshape(-1, streams, vectors)
        sums = (scales + self.offsets[rows]).reshape(-1, vectors) @ self.outers
        return sums.view(complex).reshape(-1, streams, *self.price.shape) + self.price

    def _weights(self, rows: Rows, points: Real) -> Real:
        return self.boxes.weights[rows] + points @ self.to_weights.T

    def _tangents(self, rows: Rows, points: Real) -> Real:
        """The tangents and secants where nothing is sent: w log(x) <= a x - w + w log(w / a)."""
        weights, slopes = self._weights(rows, points), points[:, self.slopes]
        return (slopes + weights * (np.log(weights) - np.log(slopes) - 1)).sum(axis=1) + self.constants[rows]

    def value(self, rows: Rows, points: Real) -> Real:
        return self._tangents(rows, points) + points[:, self.prices] @ self.region.powers[0]

    def barrier(self, rows: Rows, points: Real, matrices: Complex) -> Real:
        positive = np.hstack([points[:, self.slopes], self._weights(rows, points), points @ self.to_signed.T])
        return -np.log(positive).sum(axis=1) - newton.log_det(matrices).sum(axis=1)

    def derivatives(self, rows: Rows, points: Real, inverses: Complex) -> tuple[Derivatives, Derivatives]:
        """Of the value, and of the barrier."""
        weights, slopes = self._weights(rows, points), points[:, self.slopes]
        gradient = (1 - weights / slopes) @ self.to_slopes + np.log(weights / slopes) @ self.to_weights
        gradient[:, self.prices] += self.region.powers[0]
        by_slope, by_weight = self.to_slopes / slopes[..., None], self.to_weights / weights[..., None]
        relative = by_slope - by_weight
        of_value = Derivatives(gradient, relative.mT @ (weights[..., None] * relative))

        logs = np.hstack([by_slope, by_weight, self.to_signed / (points @ self.to_signed.T)[..., None]])
        products = self.vectors.conj() @ self.images(inverses)
        coefficients = self.coefficients.reshape(len(self.coefficients), -1)
        traces = np.einsum("bsaa->bsa", products.real).reshape(len(rows), -1)
        squares = (products.real**2 + products.imag**2) @ self.coefficients.transpose(1, 2, 0)
        hessian = coefficients @ squares.reshape(len(rows), -1, len(coefficients)) + logs.mT @ logs
        return of_value, Derivatives(-traces @ coefficients.T - logs.sum(axis=1), hessian)

    def images(self, inverses: Complex) -> Complex:
        """Each stream's inverse matrix times each v, as columns: (rows, S, n, A + n)."""
        return (inverses.reshape(-1, len(self.price)) @ self.vectors.T).reshape(*inverses.shape[:3], -1)

    def merit(self, rows: Rows, points: Real, weight: Real) -> Real:
        return self.value(rows, points) + weight * self.barrier(rows, points, self.matrices(rows, points))

    def step(self, rows: Rows, points: Real, weight: Real) -> Step:
        matrices, value = self.matrices(rows, points), self.value(rows, points)
        of_value, of_barrier = self.derivatives(rows, points, newton.inverse(matrices))
        gradient = of_value.gradient + weight[:, None] * of_barrier.gradient
        hessian = of_value.hessian + weight[:, None, None] * of_barrier.hessian
        direction = -newton.solve(hessian, gradient[..., None])[..., 0]
        return Step(direction, gradient, value + weight * self.barrier(rows, points, matrices), value)
