"""The limit max_crb: the logarithm of the angles' mean Cramer-Rao bound over its ceiling.

The Fisher matrix of T targets sees the covariance R only through Y = conj(B^H R B), where the 2 T columns of
B are the steering vectors and their derivatives. It is linear in Y, with coefficients that Python tabulates.
"""

from typing import NamedTuple

from mcstudy.dfrc.solvers.kernel.algebra import TINY, add_product, conjugate, log, product
from mcstudy.dfrc.solvers.kernel.blocks import Block, transposed
from mcstudy.dfrc.solvers.kernel.compiling import compiled, inlined
from mcstudy.dfrc.solvers.kernel.lanes import Lanes, maximum, pair, splat

_RIDGE = 1e-6
"""The least pivot, as a share of its diagonal entry: where single precision ends."""


class Estimation(NamedTuple):
    """The coefficients and the scratch arrays of the bound. Without the limit, all are empty."""

    table: Block  # F_ij = Re sum_uv Y_uv conj(table_ijuv); plain numbers, (3 T, 3 T, 2 T, 2 T)
    lit: Block  # (2 T, n)
    projected: Block  # Y, (2 T, 2 T)
    fisher: Block  # F and then its inverse, with F's diagonal in an extra row, (3 T + 1, 3 T)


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


@compiled
def log_bound(estimation: Estimation, probes: Block, covariance: Block, slope: Block) -> Lanes:
    """log(CRB / max_crb). `slope`, (n, n), gets its derivative in R. `probes` is B transposed."""
    table, lit, projected, fisher = estimation
    unknowns, size, targets = len(table), len(probes), len(probes) // 2
    product(lit, probes, transposed(covariance), False)
    product(projected, lit, probes, False)
    for i in range(unknowns):
        for j in range(i + 1):
            total = splat(0)
            for u in range(size):
                for v in range(size):
                    entry = table[i, j, u, v]
                    total += projected[u, v].real * entry.real + projected[u, v].imag * entry.imag
            fisher[i, j] = fisher[j, i] = total
    _invert(fisher)
    bound = splat(TINY)
    for target in range(targets):
        bound += maximum(fisher[target, target], 0)

    for u in range(size):
        for v in range(size):
            projected[u, v] = pair(0, 0)
    for i in range(unknowns):
        for j in range(unknowns):
            weight = splat(0)
            for target in range(targets):
                weight -= fisher[i, target] / bound * fisher[j, target]
            for u in range(size):
                for v in range(size):
                    entry, known = table[i, j, u, v], projected[u, v]
                    projected[u, v] = pair(known.real + weight * entry.real, known.imag + weight * entry.imag)
    for u in range(size):
        for chain in range(len(covariance)):
            mixed = pair(0, 0)
            for v in range(size):
                mixed = add_product(mixed, probes[v, chain], conjugate(projected[u, v]))
            lit[u, chain] = mixed
    product(slope, transposed(probes), transposed(lit), False)
    return log(bound * (1 / targets))
