"""Arithmetic on lanes: small helpers, the logarithm and the matrix product."""

import math

from numpy import uintp

from mcstudy.dfrc.solvers.kernel.compiling import compiled, inlined
from mcstudy.dfrc.solvers.kernel.lanes import LaneArray, Lanes, exponent, mantissa, pair, splat, swap, where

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
def dot(a: LaneArray, b: LaneArray) -> Lanes:
    """The inner product of two real vectors of even length."""
    even = odd = splat(0)
    for index in range(len(a) // 2):
        even += a[2 * index] * b[2 * index]
        odd += a[2 * index + 1] * b[2 * index + 1]
    return even + odd


@inlined
def _add_halves(by_real: Lanes, by_imag: Lanes, a: Lanes, b: Lanes) -> tuple[Lanes, Lanes]:
    """a Re(b) and a Im(b), summed apart: a narrow tile needs the extra sums to keep the multipliers busy."""
    return add_scaled(by_real, a, b.real), add_scaled(by_imag, a, b.imag)


@inlined
def _joined(by_real: Lanes, by_imag: Lanes) -> Lanes:
    return pair(by_real.real + by_imag.imag, by_real.imag - by_imag.real)


@compiled
def product(out: LaneArray, a: LaneArray, b: LaneArray) -> None:
    """out = a b^H, in tiles that fill the registers. Most of the kernel's time is spent here.

    The indices are unsigned, which spares the check for negative ones.
    """
    rows, columns, zero = len(a), len(b), pair(0, 0)
    last_row, last_column = uintp(rows - 1), uintp(columns - 1)
    for down in range(rows // 2):
        i, below = uintp(2 * down), uintp(2 * down + 1)
        for across in range(columns // 2):
            j, beside = uintp(2 * across), uintp(2 * across + 1)
            top_left = top_right = low_left = low_right = zero
            for k in range(a.shape[1]):
                top, low, left, right = a[i, k], a[below, k], b[j, k], b[beside, k]
                top_left, top_right = add_product(top_left, top, left), add_product(top_right, top, right)
                low_left, low_right = add_product(low_left, low, left), add_product(low_right, low, right)
            out[i, j], out[i, beside] = top_left, top_right
            out[below, j], out[below, beside] = low_left, low_right
        if columns % 2:
            first = second = (zero, zero)
            for k in range(a.shape[1]):
                first = _add_halves(first[0], first[1], a[i, k], b[last_column, k])
                second = _add_halves(second[0], second[1], a[below, k], b[last_column, k])
            out[i, last_column], out[below, last_column] = _joined(*first), _joined(*second)
    if rows % 2:
        for across in range((columns + 1) // 2):
            j, beside = uintp(2 * across), uintp(min(2 * across + 1, columns - 1))
            first = second = (zero, zero)
            for k in range(a.shape[1]):
                first = _add_halves(first[0], first[1], a[last_row, k], b[j, k])
                second = _add_halves(second[0], second[1], a[last_row, k], b[beside, k])
            out[last_row, j], out[last_row, beside] = _joined(*first), _joined(*second)
