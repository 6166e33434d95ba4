"""Arithmetic on lanes: small helpers, the logarithm and the matrix product."""

import math

from mcstudy.dfrc.solvers.kernel.blocks import Block
from mcstudy.dfrc.solvers.kernel.compiling import compiled, inlined
from mcstudy.dfrc.solvers.kernel.lanes import (
    Lanes,
    exponent,
    mantissa,
    maximum,
    minimum,
    pair,
    splat,
    swap,
    where,
)

TINY = 1e-30
"""Added to divisors, so that idle chains and empty lanes give 0 and not NaN."""
LOG_2 = math.log(2)


@inlined
def power(z: Lanes) -> Lanes:
    """|z|^2."""
    return z.real * z.real + z.imag * z.imag


@inlined
def scaled(z: Lanes, factor: Lanes) -> Lanes:
    return pair(z.real * factor, z.imag * factor)


@inlined
def add_scaled(total: Lanes, z: Lanes, factor: Lanes) -> Lanes:
    return pair(total.real + z.real * factor, total.imag + z.imag * factor)


@inlined
def add_product(total: Lanes, a: Lanes, b: Lanes) -> Lanes:
    """total + a conj(b), in four fused multiply-adds."""
    return pair(
        total.real + a.real * b.real + a.imag * b.imag, total.imag + a.imag * b.real - a.real * b.imag
    )


@inlined
def conjugate(z: Lanes) -> Lanes:
    return pair(z.real, 0 - z.imag)


@inlined
def inner(a: Lanes, b: Lanes) -> Lanes:
    """Re(a conj(b))."""
    return a.real * b.real + a.imag * b.imag


@inlined
def magnitude(value: Lanes) -> Lanes:
    return maximum(value, 0 - value)


@inlined
def log(value: Lanes) -> Lanes:
    """The natural logarithm to single precision, by the series of 2 artanh((m - 1) / (m + 1))."""
    fraction = mantissa(value)
    high = fraction > math.sqrt(2)
    fraction = where(high, 0.5 * fraction, fraction)
    t = (fraction - 1) / (fraction + 1)
    square = t * t
    series = t * (2 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7))))
    return series + LOG_2 * (exponent(value) + where(high, 1, 0))


@inlined
def exp(value: Lanes) -> Lanes:
    """The exponential of a value from -4 to 0, as the fourth power of a series. Less counts as -4."""
    total, value = splat(1), maximum(value, -4)
    for term in range(10, 0, -1):
        total = 1 + total * value * (0.25 / term)
    return (total * total) * (total * total)


@inlined
def team_sum(value: Lanes, team: int) -> Lanes:
    """The sum over each run of `team` lanes (1, 2, 4 or 8), in every lane of the run."""
    if team > 1:
        value += swap(value, 1)
    if team > 2:
        value += swap(value, 2)
    if team > 4:
        value += swap(value, 4)
    return value


@inlined
def dot(a: Block, b: Block) -> Lanes:
    """Re tr(a b^H) for two complex matrices of one shape."""
    real = imag = splat(0)
    for i in range(len(a)):
        row_real = row_imag = splat(0)
        for j in range(a.shape[1]):
            row_real += a[i, j].real * b[i, j].real
            row_imag += a[i, j].imag * b[i, j].imag
        real, imag = real + row_real, imag + row_imag
    return real + imag


@inlined
def mirror(matrix: Block) -> None:
    """Fill a Hermitian matrix from its lower triangle."""
    for i in range(len(matrix)):
        for j in range(i):
            matrix[j, i] = conjugate(matrix[i, j])


@inlined
def add_matrix(total: Block, matrix: Block, factor: Lanes, fresh: bool) -> None:
    """total += factor matrix, from zero if `fresh`. `matrix` may have more rows and columns."""
    for i in range(len(total)):
        for j in range(len(total)):
            total[i, j] = add_scaled(pair(0, 0) if fresh else total[i, j], matrix[i, j], factor)


@inlined
def pace(multiplier: Lanes) -> Lanes:
    """What multiplies a constraint's penalty, so that a large multiplier takes steps in proportion."""
    return minimum(maximum(multiplier, 1), 30)


@inlined
def constrain(multiplier: Lanes, penalty: Lanes, excess: Lanes) -> tuple[Lanes, Lanes]:
    """The augmented Lagrangian's term for `excess` <= 0, and its derivative, which is the next multiplier."""
    updated = maximum(multiplier + penalty * excess, 0)
    return 0.5 * (updated + multiplier) * maximum(excess, (0 - multiplier) / penalty), updated


@inlined
def soft_minimum(values: Block, anchor: Block, sharpness: Lanes, weights: Block) -> Lanes:
    """min over `weights` on the simplex of weights . values + |weights - anchor|^2 / (2 sharpness).

    This equals min(values) once `anchor` holds the optimal multipliers. The projection on the simplex
    is Michelot's, which needs no sorting.
    """
    least, total = values[0], splat(0)
    for i in range(len(values)):
        least = minimum(least, values[i])
    for i in range(len(values)):
        weights[i] = anchor[i] - sharpness * (values[i] - least)
        total += weights[i]
    level = (total - 1) / len(values)
    for _ in range(len(values) - 1):
        total = count = splat(0)
        for i in range(len(values)):
            inside = weights[i] > level
            total, count = total + where(inside, weights[i], 0), count + where(inside, 1, 0)
        level = (total - 1) / count
    excess = distance = splat(0)
    for i in range(len(values)):
        weights[i] = maximum(weights[i] - level, 0)
        excess += weights[i] * (values[i] - least)
        distance += (weights[i] - anchor[i]) * (weights[i] - anchor[i])
    return least + excess + 0.5 * distance / sharpness


@inlined
def _add_halves(by_real: Lanes, by_imag: Lanes, a: Lanes, b: Lanes) -> tuple[Lanes, Lanes]:
    """a Re(b) and a Im(b), summed apart: a narrow tile needs the extra sums to keep the multipliers busy."""
    return add_scaled(by_real, a, b.real), add_scaled(by_imag, a, b.imag)


@inlined
def _joined(by_real: Lanes, by_imag: Lanes) -> Lanes:
    return pair(by_real.real + by_imag.imag, by_real.imag - by_imag.real)


@compiled
def product(out: Block, a: Block, b: Block, lower: bool) -> None:
    """out = a b^H, in tiles that fill the registers. Most of the kernel's time is spent here.

    With `lower`, only the lower triangle is sure to be filled.
    """
    rows, columns, zero = len(a), len(b), pair(0, 0)
    last_row, last_column = rows - 1, columns - 1
    for down in range(rows // 2):
        i, below = 2 * down, 2 * down + 1
        for across in range(down + 1 if lower else columns // 2):
            j, beside = 2 * across, 2 * across + 1
            top_left = top_right = low_left = low_right = zero
            for k in range(a.shape[1]):
                top, low, left, right = a[i, k], a[below, k], b[j, k], b[beside, k]
                top_left, top_right = add_product(top_left, top, left), add_product(top_right, top, right)
                low_left, low_right = add_product(low_left, low, left), add_product(low_right, low, right)
            out[i, j], out[i, beside] = top_left, top_right
            out[below, j], out[below, beside] = low_left, low_right
        if columns % 2 and not lower:
            first = second = (zero, zero)
            for k in range(a.shape[1]):
                first = _add_halves(first[0], first[1], a[i, k], b[last_column, k])
                second = _add_halves(second[0], second[1], a[below, k], b[last_column, k])
            out[i, last_column], out[below, last_column] = _joined(*first), _joined(*second)
    if rows % 2:
        for across in range((columns + 1) // 2):
            j, beside = 2 * across, min(2 * across + 1, last_column)
            first = second = (zero, zero)
            for k in range(a.shape[1]):
                first = _add_halves(first[0], first[1], a[last_row, k], b[j, k])
                second = _add_halves(second[0], second[1], a[last_row, k], b[beside, k])
            out[last_row, j], out[last_row, beside] = _joined(*first), _joined(*second)
