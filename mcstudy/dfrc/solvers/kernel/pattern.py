"""The figure pattern_error, as its logarithm over its ceiling.

An array has few degrees of freedom, so its gains g toward a few chosen angles fix the whole beampattern. The
mean squared error is then g^T Q g, however many points the pattern has.
"""

from typing import NamedTuple

from mcstudy.dfrc.solvers.kernel.algebra import TINY, add_product, conjugate, log, power, scaled
from mcstudy.dfrc.solvers.kernel.blocks import Block
from mcstudy.dfrc.solvers.kernel.compiling import compiled, inlined
from mcstudy.dfrc.solvers.kernel.lanes import Lanes, pair, splat
from mcstudy.dfrc.solvers.kernel.projection import Projection, gain, lift, project

LEAST_ERROR = 1e-5
"""Added to the error and to its ceiling of 1, so that a perfect match has a finite logarithm."""


class Pattern(NamedTuple):
    """The coefficients and the scratch arrays of the error, in units of its ceiling."""

    directions: Projection  # the r chosen angles, then the targets, scaled by their cross terms' weight
    root: Block  # plain numbers: Q = root^T root, (r, r)
    gains: Block  # g, then the error's derivative in it; and root g, (2, r)
    cross: Block  # a_q^H R a_p between the targets, with 0 on the diagonal, (T, T)


@inlined
def _shape_error(pattern: Pattern) -> Lanes:
    root, gains, residuals, error = pattern.root, pattern.gains[0], pattern.gains[1], splat(0)
    for i in range(len(root)):
        residuals[i] = 0
    for j in range(len(root)):
        toward, gains[j] = gain(pattern.directions, j), 0
        for i in range(j + 1):  # The root is upper triangular.
            residuals[i] += root[i, j] * toward
    for i in range(len(root)):
        error += residuals[i] * residuals[i]
        for j in range(i, len(root)):
            gains[j] += 2 * root[i, j] * residuals[i]
    return error


@inlined
def _cross_error(pattern: Pattern) -> Lanes:
    (vectors, images), first, error = pattern.directions, len(pattern.root), splat(0)
    for p in range(len(pattern.cross)):
        for q in range(p):
            total = pair(0, 0)
            for chain in range(vectors.shape[1]):
                total = add_product(total, images[first + p, chain], vectors[first + q, chain])
            pattern.cross[p, q], pattern.cross[q, p] = total, conjugate(total)
            error += power(total)
    return error


@compiled
def log_error(pattern: Pattern, covariance: Block, slope: Block) -> Lanes:
    """log(error / ceiling). `slope`, (n, n), gets its derivative in R."""
    (vectors, images), first, trace = pattern.directions, len(pattern.root), splat(TINY)
    for chain in range(len(covariance)):
        trace += covariance[chain, chain].real
    project(pattern.directions, covariance)
    error = (_shape_error(pattern) + _cross_error(pattern)) / (trace * trace)
    factor = 1 / ((error + LEAST_ERROR) * trace * trace)
    for u in range(first):
        for chain in range(len(covariance)):
            images[u, chain] = scaled(vectors[u, chain], factor * pattern.gains[0, u])
    for p in range(len(pattern.cross)):
        for chain in range(len(covariance)):
            total = pair(0, 0)
            for q in range(len(pattern.cross)):
                total = add_product(total, vectors[first + q, chain], pattern.cross[q, p])
            images[first + p, chain] = scaled(total, factor)
    lift(pattern.directions, slope)
    for chain in range(len(covariance)):
        slope[chain, chain] = pair(slope[chain, chain].real - 2 * error * factor * trace, 0)
    return log((error + LEAST_ERROR) * (1 / (1 + LEAST_ERROR)))
