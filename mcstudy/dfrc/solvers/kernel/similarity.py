"""The limit tau: the distance of the transmit covariance R from the radar's reference U.

Covariances are divided by L P_ant, and cover the n active chains. Under the spectral norm in tracking mode,
U has one more row and column for each target, which stand for all the idle chains of its beam. A user's own
U has no such structure, so under that norm it is kept whole, with the idle chains last.
"""

from mcstudy.dfrc.solvers.kernel.algebra import TINY, add_scaled, dot, exp, log, mirror, product, scaled
from mcstudy.dfrc.solvers.kernel.blocks import Block
from mcstudy.dfrc.solvers.kernel.compiling import compiled, inlined
from mcstudy.dfrc.solvers.kernel.lanes import Lanes, pair, splat, sqrt


@compiled
def _normalise(out: Block, matrix: Block) -> Lanes:
    """Return the Frobenius norm of `matrix`, and put the matrix divided by it in `out`."""
    norm = sqrt(dot(matrix, matrix) + TINY)
    inverse = 1 / norm
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            out[i, j] = scaled(matrix[i, j], inverse)
    return norm


@compiled
def _schatten_norm(scratch: Block, squarings: int) -> Lanes:
    """The Schatten p-norm of E = scratch[0], for p = 2^squarings + 2. E becomes its gradient.

    It bounds the spectral norm from above, within a factor N^(1/p), and is smooth. The gradient is E^(p - 1),
    scaled so that its inner product with E is the norm.
    """
    error, raised, spare = scratch[0], scratch[1], scratch[2]
    size = _normalise(error, error)
    logarithm, order = splat(0), 2.0**squarings + 2
    for done in range(squarings):
        product(spare, raised if done else error, raised if done else error, True)
        mirror(spare)
        logarithm = 2 * logarithm + log(_normalise(raised, spare))
    product(spare, error, raised, True)
    mirror(spare)
    rest = dot(spare, error) + TINY
    norm = exp((logarithm + log(rest)) * (1 / order))
    for i in range(len(error)):
        for j in range(len(error)):
            error[i, j] = scaled(spare[i, j], norm / rest)
    return size * norm


@inlined
def distance(covariance: Block, reference: Block, scratch: Block, squarings: int) -> tuple[Lanes, Lanes]:
    """||R - U||, and the factor that makes scratch[0] its derivative in R. No squarings mean Frobenius."""
    error, chains = scratch[0], len(covariance)
    for i in range(len(error)):
        for j in range(len(error)):
            sent = covariance[i, j] if max(i, j) < chains else pair(0, 0)
            error[i, j] = add_scaled(sent, reference[i, j], splat(-1))
    if squarings:
        return _schatten_norm(scratch, squarings), splat(1)
    norm = sqrt(dot(error, error) + TINY)
    return norm, 1 / norm
