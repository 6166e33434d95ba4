"""Arithmetic on lanes: small helpers, the logarithm and the matrix product."""

import math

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


@compiled
def product(out: LaneArray, a: LaneArray, b: LaneArray) -> None:
    """out = a b^H, in tiles that fill the registers. Most of the kernel's time is spent here."""
    rows, columns = len(a), len(b)
    zero = pair(0, 0)
    for i in range(0, rows - 1, 2):
        for j in range(0, columns - 1, 2):
            top_left = top_right = low_left = low_right = zero
            for k in range(a.shape[1]):
                top, low, left, right = a[i, k], a[i + 1, k], b[j, k], b[j + 1, k]
                top_left, top_right = add_product(top_left, top, left), add_product(top_right, top, right)
                low_left, low_right = add_product(low_left, low, left), add_product(low_right, low, right)
            out[i, j], out[i, j + 1] = top_left, top_right
            out[i + 1, j], out[i + 1, j + 1] = low_left, low_right
        if columns % 2:
            j, top, low = columns - 1, zero, zero
            for k in range(a.shape[1]):
                top, low = add_product(top, a[i, k], b[j, k]), add_product(low, a[i + 1, k], b[j, k])
            out[i, j], out[i + 1, j] = top, low
    if rows % 2:
        i = rows - 1
        for j in range(0, columns, 2):
            following, left, right = min(j + 1, columns - 1), zero, zero
            for k in range(a.shape[1]):
                left, right = (
                    add_product(left, a[i, k], b[j, k]),
                    add_product(right, a[i, k], b[following, k]),
                )
            out[i, j], out[i, following] = left, right
