"""The figure pattern_error, as its logarithm over its ceiling.

The beampattern sees R only through its sums over the pairs of elements that lie the same way apart. On a
uniform line these lags are R's diagonals. The mean squared error is a quadratic form in the sums, however
many points the pattern has.
"""

from typing import NamedTuple

import numpy as np

from mcstudy.dfrc.solvers.kernel.algebra import TINY, add_product, conjugate, log, mirror, power, scaled
from mcstudy.dfrc.solvers.kernel.blocks import Block, view
from mcstudy.dfrc.solvers.kernel.compiling import compiled, inlined
from mcstudy.dfrc.solvers.kernel.lanes import WIDTH, Lanes, pair, splat
from mcstudy.dfrc.solvers.kernel.projection import Projection, lift, project

LEAST_ERROR = 1e-5
"""Added to the error and to its ceiling of 1, so that a perfect match has a finite logarithm."""


class Pattern(NamedTuple):
    """The coefficients and the scratch arrays of the error, in units of its ceiling."""

    targets: Projection  # the steering vectors, scaled by their cross terms' weight
    root: Block  # plain numbers: the shape's error is |root sums|^2, (r, 2 C)
    lags: Block  # which of the C lags each pair of chains has, below the diagonal and on it, (n, n)
    sums: Block  # each lag's real and imaginary part, then the error's derivative in them, (2 C,)
    residuals: Block  # root sums, (r,)
    cross: Block  # a_q^H R a_p between the targets, with 0 on the diagonal, (T, T)


@inlined
def _exchange(pattern: Pattern, matrix: Block, collect: bool) -> None:
    """Add the lower triangle of `matrix` to the sums, or half the sums to it. Each lane has its own lags."""
    size, single = len(matrix), np.float32(0)
    sums = view(pattern.sums, 0, (len(pattern.sums) // 2, 2, WIDTH), single)
    for i in range(size):
        for j in range(i + 1):
            weight = np.float32(0.5 if i == j or not collect else 1)
            entry, lags = view(matrix[i], j, (2, WIDTH), single), view(pattern.lags[i], j, (WIDTH,), single)
            for lane in range(WIDTH):
                total = sums[int(lags[lane])]
                target, source = (total, entry) if collect else (entry, total)
                target[0, lane] += weight * source[0, lane]
                target[1, lane] += weight * source[1, lane]


@inlined
def _shape_error(pattern: Pattern, covariance: Block) -> Lanes:
    root, sums, residuals, error = pattern.root, pattern.sums, pattern.residuals, splat(0)
    for k in range(len(sums)):
        sums[k] = 0
    _exchange(pattern, covariance, True)
    for i in range(len(root)):
        real = imag = splat(0)
        for k in range(0, len(sums), 2):
            real, imag = real + root[i, k] * sums[k], imag + root[i, k + 1] * sums[k + 1]
        residuals[i] = real + imag
        error += residuals[i] * residuals[i]
    return error


@inlined
def _cross_error(pattern: Pattern, covariance: Block) -> Lanes:
    (vectors, images), error = pattern.targets, splat(0)
    project(pattern.targets, covariance)
    for p in range(len(vectors)):
        for q in range(p):
            total = pair(0, 0)
            for chain in range(vectors.shape[1]):
                total = add_product(total, images[p, chain], vectors[q, chain])
            pattern.cross[p, q], pattern.cross[q, p] = total, conjugate(total)
            error += power(total)
    return error


@inlined
def _fill_slope(pattern: Pattern, factor: Lanes, slope: Block) -> None:
    """`factor` times the derivative in R of both errors."""
    (vectors, images), sums = pattern.targets, pattern.sums
    for p in range(len(vectors)):
        for chain in range(len(slope)):
            total = pair(0, 0)
            for q in range(len(vectors)):
                total = add_product(total, vectors[q, chain], pattern.cross[q, p])
            images[p, chain] = scaled(total, factor)
    lift(pattern.targets, slope)
    for k in range(len(sums)):
        sums[k] = 0
    for i in range(len(pattern.root)):
        weight = 2 * factor * pattern.residuals[i]
        for k in range(len(sums)):
            sums[k] += pattern.root[i, k] * weight
    _exchange(pattern, slope, False)
    mirror(slope)


@compiled
def log_error(pattern: Pattern, covariance: Block, slope: Block) -> Lanes:
    """log(error / ceiling). `slope`, (n, n), gets its derivative in R."""
    trace = splat(TINY)
    for chain in range(len(covariance)):
        trace += covariance[chain, chain].real
    error = (_shape_error(pattern, covariance) + _cross_error(pattern, covariance)) / (trace * trace)
    factor = 1 / ((error + LEAST_ERROR) * trace * trace)
    _fill_slope(pattern, factor, slope)
    for chain in range(len(covariance)):
        slope[chain, chain] = pair(slope[chain, chain].real - 2 * error * factor * trace, 0)
    return log((error + LEAST_ERROR) * (1 / (1 + LEAST_ERROR)))
