"""A barrier method for many small convex problems at once, one in each row.

Nothing here has to be exact or to converge. It only proposes dual points, which are verified elsewhere.
"""

from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from mcstudy.dfrc.model.arrays import Complex, Mask, Real

Rows = NDArray[np.intp]
Number = TypeVar("Number", np.float64, np.complex128)

SHRINK = 6.0
"""The barrier's weight falls by this factor each time that a row is near its centre."""
NEAR_CENTRE = 0.7
AT_CENTRE = 0.05
"""Squared Newton decrements, in units of the barrier's weight."""
MOST_HALVINGS = 25


class Step(NamedTuple):
    direction: Real
    gradient: Real
    merit: Real
    """The objective plus the weighted barrier."""
    value: Real
    """The objective alone."""


class Problem(Protocol):
    def merit(self, rows: Rows, points: Real, weight: Real) -> Real:
        """The objective plus `weight` times the barrier; NaN or inf outside the domain."""

    def step(self, rows: Rows, points: Real, weight: Real) -> Step:
        """Newton's step on the merit."""


def minimise(
    problem: Problem,
    start: Real,
    first: Real | float,
    last: Real | float,
    enough: Real | float,
    steps: int = 60,
) -> tuple[Real, Real, Mask]:
    """Follow the central path from the barrier weight `first` to `last`, or until the value is `enough`.

    Returns the points, their barrier weights, and whether each is the centre for `last`.
    """
    points, count = start.copy(), len(start)
    weights, last, enough = (np.full(count, each) for each in (np.maximum(first, last), last, enough))
    rows, lengths, centred = np.arange(count), np.ones(count), np.zeros(count, bool)
    for _ in range(steps):
        step = problem.step(rows, points[rows], weights[rows])
        gain = -np.vecdot(step.direction, step.gradient)
        decrement, final = gain / weights[rows], weights[rows] <= last[rows]
        going = np.isfinite(gain) & (step.value > enough[rows])

        pending = np.flatnonzero(going)
        for _ in range(MOST_HALVINGS):
            if not len(pending):
                break
            moving = rows[pending]
            trials = points[moving] + lengths[moving, None] * step.direction[pending]
            wanted = step.merit[pending] - 0.1 * lengths[moving] * gain[pending] + 1e-3 * weights[moving]
            accepted = problem.merit(moving, trials, weights[moving]) <= wanted
            points[moving[accepted]] = trials[accepted]
            lengths[moving[~accepted]] *= np.where(decrement[pending[~accepted]] > 100, 0.25, 0.5)
            pending = pending[~accepted]
        going[pending] = False

        centred[rows] = final & (decrement < AT_CENTRE)
        lower = np.where(
            decrement < NEAR_CENTRE, np.maximum(weights[rows] / SHRINK, last[rows]), weights[rows]
        )
        # A step shortened as much as the weight has shrunk follows the tangent of the path.
        lengths[rows] = np.where(
            lower < weights[rows], lower / weights[rows], np.minimum(8 * lengths[rows], 1)
        )
        weights[rows] = lower
        rows = rows[going & ~centred[rows]]
        if not len(rows):
            break
    return points, weights, centred


def solve(hessians: Real, sides: Real) -> Real:
    """H^-1 times `sides`, (..., n, any), for semidefinite H whose variables differ widely in scale."""
    scales = 1 / np.sqrt(np.einsum("...ii->...i", hessians) + 1e-300)[..., None]
    scaled = np.nan_to_num(scales * hessians * scales.mT) + 1e-12 * np.eye(hessians.shape[-1])
    try:
        return scales * np.linalg.solve(scaled, scales * sides)
    except np.linalg.LinAlgError:
        return np.full(sides.shape, np.nan)


def log_det(matrices: Complex) -> Real:
    """Of Hermitian matrices (..., n, n); NaN for those that are not positive definite.

    NumPy's Cholesky factorisation would raise an error for the whole batch.
    """
    rest, total = np.moveaxis(matrices, (-2, -1), (0, 1)).copy(), np.zeros(matrices.shape[:-2])
    while len(rest):
        pivot = rest[0, 0].real
        total += np.log(pivot)
        rest = rest[1:, 1:] - rest[1:, :1] * (rest[:1, 1:] / pivot)
    return total


def inverse(matrices: NDArray[Number]) -> NDArray[Number]:
    """Of positive definite matrices (..., n, n), by elimination that runs along the whole batch at once."""
    work = np.moveaxis(matrices, (-2, -1), (0, 1)).copy()
    for index in range(len(work)):
        reciprocal = 1 / work[index, index].real
        column, row = work[:, index].copy(), work[index] * reciprocal
        work -= column[:, None] * row
        work[:, index], work[index], work[index, index] = -column * reciprocal, row, reciprocal
    return np.ascontiguousarray(np.moveaxis(work, (0, 1), (-2, -1)))


def flat(matrices: Complex) -> Real:
    """Hermitian matrices as real vectors, whose dot product is tr(A B)."""
    size = matrices.shape[-1]
    return np.ascontiguousarray(matrices).reshape(*matrices.shape[:-2], size * size).view(float)


def combine(coefficients: Real, matrices: Complex) -> Complex:
    """sum_j c_j E_j for coefficients (rows, J) and matrices (rows, J, n, n)."""
    size = matrices.shape[-1]
    return (coefficients[:, None] @ flat(matrices)).view(complex).reshape(-1, size, size)


def shift_to_definite(eigenvalues: NDArray[np.floating]) -> Real:
    """What to add to the diagonal of a matrix with these computed `eigenvalues` to be sure it is positive."""
    rounding = 8 * eigenvalues.shape[-1] * np.finfo(float).eps * abs(eigenvalues).max(axis=-1)
    return np.maximum(-eigenvalues.min(axis=-1), 0) + rounding + 1e-200
