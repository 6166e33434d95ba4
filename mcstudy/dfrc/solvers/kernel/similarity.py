"""The distance of the transmit covariance from the radar's reference, and its gradient.

Covariances are divided by L P_ant. Under the Frobenius norm the matrices cover the n active chains.
Under the spectral norm they cover all N, with the active ones first.
"""

from typing import NamedTuple

from mcstudy.dfrc.solvers.kernel.algebra import TINY, add_scaled, power, product, scaled
from mcstudy.dfrc.solvers.kernel.compiling import compiled, inlined
from mcstudy.dfrc.solvers.kernel.lanes import LaneArray, Lanes, pair, splat, sqrt


class Radar(NamedTuple):
    """The reference of a batch, and the scratch arrays of the distance."""

    reference: LaneArray  # U
    normal: LaneArray  # R - U, then the derivative of the distance in R
    scratch: LaneArray  # three more matrices, for the spectral norm


@compiled
def _normalise(out: LaneArray, matrix: LaneArray) -> Lanes:
    """Return the Frobenius norm of `matrix`, and put the matrix divided by it in `out`."""
    total = splat(TINY)
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            total += power(matrix[i, j])
    norm = sqrt(total)
    inverse = 1 / norm
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            out[i, j] = scaled(matrix[i, j], inverse)
    return norm


@compiled
def _schatten_ratio(normal: LaneArray, scratch: LaneArray, squarings: int) -> Lanes:
    """The Schatten p-norm of E = `normal`, whose Frobenius norm is 1, for p = 2^(squarings + 1).

    It bounds the spectral norm from above, within a factor N^(1/p), and is smooth. `normal` becomes its
    gradient, which is E^(p - 1) scaled so that its inner product with E is the norm.
    """
    error, raised, spare = scratch[0], scratch[1], scratch[2]
    _normalise(error, normal)
    _normalise(raised, normal)
    norm = splat(1)
    for done in range(squarings):
        product(spare, raised, raised)
        factor = _normalise(raised, spare)
        for _ in range(done + 1):
            factor = sqrt(factor)
        norm *= factor
        product(spare, normal, raised)
        _normalise(normal, spare)
    inner = splat(TINY)
    for i in range(len(normal)):
        for j in range(len(normal)):
            inner += normal[i, j].real * error[i, j].real + normal[i, j].imag * error[i, j].imag
    for i in range(len(normal)):
        for j in range(len(normal)):
            normal[i, j] = scaled(normal[i, j], norm / inner)
    return norm


@inlined
def distance(radar: Radar, beams: LaneArray, distortion: LaneArray, squarings: int) -> Lanes:
    """||R - U|| for `beams`, (L S, n), and `distortion`, (L, n). No squarings give the Frobenius norm."""
    normal, (symbols, chains) = radar.normal, distortion.shape
    product(normal, beams.T, beams.T)
    for i in range(chains):
        diagonal = normal[i, i].real
        for symbol in range(symbols):
            diagonal += distortion[symbol, i]
        normal[i, i] = pair(diagonal, 0)
    for i in range(len(normal)):
        for j in range(len(normal)):
            sent = normal[i, j] if max(i, j) < chains else pair(0, 0)
            normal[i, j] = add_scaled(scaled(sent, splat(1 / symbols)), radar.reference[i, j], splat(-1))
    norm = _normalise(normal, normal)
    return norm * _schatten_ratio(normal, radar.scratch, squarings) if squarings else norm


@inlined
def distance_slope(radar: Radar, beams: LaneArray, slope: LaneArray) -> None:
    """`slope` gets L/2 times the gradient of the last `distance` in the beams."""
    product(slope, beams, radar.normal.T[: beams.shape[1]])
