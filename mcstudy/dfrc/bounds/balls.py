"""The radar constraint as a ball of covariances X, and the most that a price matrix can charge on it.

A price is sum_j y_j E_j over a basis of Hermitian matrices. Its charge tr(price X) is at most the charge on
the ball's centre plus a dual norm, the `reach`. A barrier `weight` smooths that norm; 0 gives it exactly.
"""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from mcstudy.dfrc.bounds.newton import Rows, combine, flat
from mcstudy.dfrc.model.arrays import Complex, Real


class Ball(Protocol):
    def reach(self, rows: Rows, prices: Real, weight: Real) -> Real:
        """The greatest tr(price (X - centre)) on the ball."""

    def derivatives(self, rows: Rows, prices: Real, weight: Real) -> tuple[Real, Real]:
        """The gradient and the Hessian of `reach`."""


def _smooth_size(sizes: NDArray[np.floating], weight: Real) -> Real:
    """|x| as a barrier on its epigraph smooths it."""
    root = np.hypot(sizes, weight)
    return root - weight * np.log(weight + root + 1e-300)


class FrobeniusBall:
    """||X - centre||_F <= radius."""

    def __init__(self, basis: Complex, radius: Real) -> None:
        self.gram = radius[:, None, None] ** 2 * (flat(basis) @ flat(basis).mT)

    def _pull(self, rows: Rows, prices: Real) -> tuple[Real, Real]:
        pull = np.vecdot(self.gram[rows], prices[:, None])
        return pull, np.sqrt(abs(np.vecdot(pull, prices)))

    def reach(self, rows: Rows, prices: Real, weight: Real) -> Real:
        return _smooth_size(self._pull(rows, prices)[1], weight)

    def derivatives(self, rows: Rows, prices: Real, weight: Real) -> tuple[Real, Real]:
        pull, size = self._pull(rows, prices)
        root = np.hypot(size, weight)[:, None, None]
        total = root + weight[:, None, None]
        gradient = pull[:, None] / total
        return gradient[:, 0], self.gram[rows] / total - gradient.mT * gradient / root


class SpectralBall:
    """centre - width <= X <= centre + width, in the semidefinite order."""

    def __init__(self, basis: Complex, width: Complex) -> None:
        values, vectors = np.linalg.eigh(width)
        root = (vectors * np.sqrt(values.clip(0))[:, None])[:, None]
        self.scaled = root.conj().mT @ basis @ root

    def _price(self, rows: Rows, prices: Real) -> Complex:
        return combine(prices, self.scaled[rows])

    def reach(self, rows: Rows, prices: Real, weight: Real) -> Real:
        return _smooth_size(np.linalg.eigvalsh(self._price(rows, prices)), weight[:, None]).sum(axis=1)

    def derivatives(self, rows: Rows, prices: Real, weight: Real) -> tuple[Real, Real]:
        values, vectors = np.linalg.eigh(self._price(rows, prices))
        turned = vectors.conj().mT[:, None] @ self.scaled[rows] @ vectors[:, None]
        roots = np.hypot(values, weight[:, None])
        slopes = values / (roots + weight[:, None])
        # The divided differences of the slopes, in a form that holds for equal eigenvalues too.
        curvatures = (1 - slopes[:, :, None] * slopes[:, None]) / (roots[:, :, None] + roots[:, None])
        gradient = np.einsum("bjii,bi->bj", turned.real, slopes)
        return gradient, flat(turned * curvatures[:, None]) @ flat(turned).mT
