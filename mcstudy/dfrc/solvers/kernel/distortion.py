"""The real DAC: antennas that carry the same streams have correlated distortion.

With C = W W^H and c_ij = C_ij / sqrt(C_ii C_jj), the distortion's covariance is
D_ij = sqrt(D_ii D_jj) (f(Re c_ij) + j f(Im c_ij)). f is odd, and has a cusp at 1, so Python tabulates it
against (1 - |c|)^(1/4), once for each pair of resolutions.
"""

from typing import NamedTuple

from mcstudy.dfrc.solvers.kernel.algebra import (
    TINY,
    add_scaled,
    inner,
    magnitude,
    mirror,
    product,
    scaled,
    team_sum,
)
from mcstudy.dfrc.solvers.kernel.blocks import Block, transposed
from mcstudy.dfrc.solvers.kernel.compiling import compiled, inlined
from mcstudy.dfrc.solvers.kernel.lanes import Lanes, look_up, maximum, pair, splat, sqrt, where, whole_part

INTERVALS = 1024
"""Each table has this many, and INTERVALS + 2 entries."""
_NEAREST = 1e-7
"""How near to the cusp single precision can tell."""


class Coupling(NamedTuple):
    """The tables and the scratch arrays of the correlated distortion; empty on the diagonal model."""

    tables: Block  # plain numbers, one table after the other
    starts: Block  # where the table of each pair of chains starts, (n, n)
    matrices: Block  # D, (J, n, n)
    # Below the diagonal, dD_ij / dC_ij part by part; above it, dD_ij / d log sqrt(C_ii C_jj); on it, 1 /
    # C_ii.
    slopes: Block  # (J, n, n)
    passed: Block  # (K B, n)
    by_matrix: Block  # (n, n)


@inlined
def _correlation(tables: Block, start: Lanes, c: Lanes) -> tuple[Lanes, Lanes]:
    """f(c) and its derivative."""
    gap = maximum(1 - magnitude(c), _NEAREST)
    place = INTERVALS * sqrt(sqrt(gap))
    below = whole_part(place)
    low = look_up(tables, start + below)
    rise = look_up(tables, start + below + 1) - low
    value = low + (place - below) * rise
    return where(c < 0, 0 - value, value), -0.25 * rise * place / gap


@compiled
def couple(coupling: Coupling, symbol: int, signal: Block, distortion: Block) -> None:
    """Fill one symbol's D and its derivatives, from the lower triangle of C and D's diagonal."""
    matrix, slopes = coupling.matrices[symbol], coupling.slopes[symbol]
    for i in range(len(matrix)):
        matrix[i, i], slopes[i, i] = pair(distortion[i], 0), pair(1 / (signal[i, i].real + 1e-12), 0)
        for j in range(i):
            inverse = sqrt(slopes[i, i].real * slopes[j, j].real)
            size, c = sqrt(distortion[i] * distortion[j] + TINY), scaled(signal[i, j], inverse)
            real, by_real = _correlation(coupling.tables, coupling.starts[i, j], c.real)
            imag, by_imag = _correlation(coupling.tables, coupling.starts[i, j], c.imag)
            matrix[i, j] = scaled(pair(real, imag), size)
            slopes[i, j] = scaled(pair(by_real, by_imag), size * inverse)
            slopes[j, i] = scaled(pair(real - c.real * by_real, imag - c.imag * by_imag), size)
    mirror(matrix)


@compiled
def set_coupled_noise(coupling: Coupling, symbol: int, channels: Block, noise: Block, floor: Lanes) -> None:
    """noise = floor + h^H D h."""
    product(coupling.passed, channels, transposed(coupling.matrices[symbol]), False)
    for row in range(len(noise)):
        total = splat(0)
        for chain in range(channels.shape[1]):
            total += inner(coupling.passed[row, chain], channels[row, chain])
        noise[row] = floor + maximum(total, 0)


@compiled
def add_coupled_slope(
    coupling: Coupling,
    symbol: int,
    channels: Block,
    by_noise: Block,
    by_utility: Lanes,
    team: int,
    slope: Block,
) -> None:
    """`slope` is the radar terms' derivative in one symbol's covariance. Add what C does through D off its
    diagonal, to them and to the rates."""
    slopes, by_matrix = coupling.slopes[symbol], coupling.by_matrix
    for row in range(len(channels)):
        for chain in range(len(slope)):
            coupling.passed[row, chain] = scaled(channels[row, chain], by_noise[row])
    product(by_matrix, transposed(coupling.passed), transposed(channels), True)
    for i in range(len(slope)):
        for j in range(i):
            amplitudes = pair(team_sum(by_matrix[i, j].real, team), team_sum(by_matrix[i, j].imag, team))
            outer = add_scaled(slope[i, j], amplitudes, by_utility)
            through = pair(outer.real * slopes[i, j].real, outer.imag * slopes[i, j].imag)
            slope[i, j] = add_scaled(slope[i, j], through, splat(1))
            by_size = inner(outer, slopes[j, i])
            slope[i, i] = add_scaled(slope[i, i], slopes[i, i], by_size)
            slope[j, j] = add_scaled(slope[j, j], slopes[j, j], by_size)
    mirror(slope)
