"""The figure crb, as the logarithm of the mean Cramer-Rao bound over its ceiling.

The Fisher matrix F is linear in Y = B^H R B, where B is an orthonormal basis of the steering vectors and
their derivatives. Python tabulates the coefficients for unknowns in which white signals give F = I, which
keeps F well conditioned in single precision. A Hermitian matrix H is packed as the real matrix Re H - Im H.
"""

from typing import NamedTuple

from mcstudy.dfrc.solvers.kernel.algebra import TINY, log, product
from mcstudy.dfrc.solvers.kernel.blocks import Block, transposed
from mcstudy.dfrc.solvers.kernel.compiling import compiled, inlined
from mcstudy.dfrc.solvers.kernel.lanes import Lanes, maximum, pair, splat
from mcstudy.dfrc.solvers.kernel.projection import Projection, lift, project

_RIDGE = 1e-6
"""The least pivot, as a share of its diagonal entry: where single precision ends."""


class Estimation(NamedTuple):
    """The coefficients and the scratch arrays of the bound on A angles among U unknowns."""

    basis: Projection
    table: Block  # plain numbers: F's lower triangle from the packed Y, (U (U + 1) / 2, P P)
    angles: Block  # plain numbers: the bound is the sum of c^T F^-1 c over the rows c, (A, U)
    projected: Block  # conj(Y), then the derivative in Y, (P, P)
    packed: Block  # the same, packed, (P P,)
    fisher: Block  # F and then its inverse, with F's diagonal in an extra row, (U + 1, U)
    solved: Block  # F^-1 c, (A, U)


@inlined
def _invert(matrix: Block) -> None:
    """Gauss-Jordan in place. A positive definite matrix needs no pivoting."""
    size = matrix.shape[1]
    for i in range(size):
        matrix[size, i] = matrix[i, i]
    for pivot in range(size):
        inverse = 1 / maximum(matrix[pivot, pivot], _RIDGE * matrix[size, pivot] + 1e-12)
        matrix[pivot, pivot] = 1
        for j in range(size):
            matrix[pivot, j] *= inverse
        for i in range(size):
            if i != pivot:
                factor, matrix[i, pivot] = matrix[i, pivot], 0
                for j in range(size):
                    matrix[i, j] -= factor * matrix[pivot, j]


@inlined
def _fill_fisher(estimation: Estimation, covariance: Block) -> None:
    basis, table, _, projected, packed, fisher, _ = estimation
    size = len(projected)
    project(basis, covariance)
    product(projected, basis.images, basis.vectors, False)
    for u in range(size):
        for v in range(size):
            packed[u * size + v] = projected[u, v].real + projected[u, v].imag
    for i in range(fisher.shape[1]):
        for j in range(i + 1):
            row, total = table[i * (i + 1) // 2 + j], splat(0)
            for u in range(size):
                part = splat(0)  # Short sums run side by side, where one long sum would wait for each term.
                for k in range(u * size, (u + 1) * size):
                    part += row[k] * packed[k]
                total += part
            fisher[i, j] = fisher[j, i] = total


@inlined
def _fill_slope(estimation: Estimation, factor: Lanes, slope: Block) -> None:
    """`factor` times the derivative in R of tr(F sum_c x_c x_c^T), with the x_c in `solved`."""
    basis, table, _, projected, packed, fisher, solved = estimation
    size = len(projected)
    for k in range(len(packed)):
        packed[k] = 0
    for i in range(fisher.shape[1]):
        for j in range(i + 1):
            row, weight = table[i * (i + 1) // 2 + j], splat(0)
            for angle in range(len(solved)):
                weight += solved[angle, i] * solved[angle, j]
            weight *= factor if i != j else 0.5 * factor
            for k in range(len(packed)):
                packed[k] += row[k] * weight
    for u in range(size):
        for v in range(size):
            entry, opposite = packed[u * size + v], packed[v * size + u]
            projected[u, v] = pair(entry + opposite, opposite - entry)
    product(transposed(basis.images), transposed(basis.vectors), projected, False)
    lift(basis, slope)


@compiled
def log_bound(estimation: Estimation, covariance: Block, slope: Block) -> Lanes:
    """log(CRB / ceiling). `slope`, (n, n), gets its derivative in R."""
    angles, inverse, solved = estimation.angles, estimation.fisher, estimation.solved
    _fill_fisher(estimation, covariance)
    _invert(inverse)
    bound = splat(0)
    for angle in range(len(angles)):
        for i in range(angles.shape[1]):
            total = splat(0)
            for j in range(angles.shape[1]):
                total += angles[angle, j] * inverse[i, j]
            solved[angle, i] = total
            bound += angles[angle, i] * total
    bound = maximum(bound, TINY)
    _fill_slope(estimation, -1 / bound, slope)
    return log(bound)
