"""Checks on single values. Each returns the value as a plain Python type, or names what is wrong with it."""

import math
from collections.abc import Sequence
from functools import cache
from numbers import Real
from typing import Any

import numpy as np

from mcstudy.errors import InputError, suggestion

MATRIX_TOLERANCE = 1e-6


def number(name: str, value: Any, interval: str) -> float:
    """`value` as a float inside `interval`, which is written as in mathematics: "(0, 1]"."""
    low, high = _edges(interval)
    if _is_real(value):
        result = float(value)
        above = result >= low if interval[0] == "[" else result > low
        below = result <= high if interval[-1] == "]" else result < high
        if above and below:
            return result
    raise InputError(f"{name} must be a number in {interval}, not {plain(value)!r}.")


def count(name: str, value: Any, most: float = math.inf, least: int = 1) -> int:
    """`value` as an int from `least` to `most`."""
    if _is_real(value):
        result = float(value)
        if result.is_integer() and least <= result <= most:
            return int(result)
    limits = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
    raise InputError(f"{name} must be a whole number {limits}, not {plain(value)!r}.")


def choice(name: str, value: Any, options: Sequence[str]) -> str:
    if isinstance(value, str) and value in options:
        return str(value)
    raise InputError(f"{name} cannot be {plain(value)!r}. {suggestion(value, options)}")


def flag(name: str, value: Any) -> bool:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise InputError(f"{name} must be True or False, not {plain(value)!r}.")


def finite_array(name: str, values: Any, dtype: type, wanted: str = "an array") -> np.ndarray:
    """A new array of `dtype`, float or complex, without NaN or infinity."""
    try:
        array = np.array(values, complex, order="C")
    except (TypeError, ValueError):
        raise InputError(f"{name} must be {wanted} of numbers, not {type(values).__name__}.") from None
    if not np.isfinite(array).all():
        first = tuple(int(index) for index in np.argwhere(~np.isfinite(array))[0])
        raise InputError(f"{name} must be finite, but there is NaN or infinity, first at index {first}.")
    if dtype is float and array.imag.any():
        raise InputError(f"{name} must be real, not complex.")
    return array.real.copy() if dtype is float else array


def covariance(name: str, value: Any) -> tuple[tuple[complex, ...], ...]:
    """`value` as the rows of a Hermitian, positive semidefinite matrix other than 0."""
    matrix = finite_array(name, value, complex, "a square matrix")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.any():
        raise InputError(
            f"{name} must be a square matrix other than 0, not this one of shape {matrix.shape}."
        )
    faults = {
        "Hermitian": abs(matrix - matrix.conj().T).max(),
        "positive semidefinite": -np.linalg.eigvalsh(matrix)[0],
    }
    for rule, fault in faults.items():
        if fault > MATRIX_TOLERANCE * abs(matrix).max():
            raise InputError(
                f"{name} must be {rule}, as a covariance matrix is, but it is off by {fault:.3g}."
            )
    return tuple(map(tuple, matrix.tolist()))


def is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim == 1)


def plain(value: Any) -> Any:
    """NumPy scalars as Python's own, so that messages quote 3 and not np.int64(3)."""
    return value.item() if isinstance(value, np.generic) else value


def _is_real(value: Any) -> bool:
    """The plain types come first, because asking an abstract class is slow."""
    return type(value) in (float, int) or (isinstance(value, Real) and not isinstance(value, bool))


@cache
def _edges(interval: str) -> tuple[float, ...]:
    return tuple(float(edge) for edge in interval[1:-1].split(","))
