"""Checks on single values. Each returns the value as a plain Python type, or names what is wrong with it."""

import math
from collections.abc import Sequence
from functools import cache
from numbers import Real
from typing import Any

import numpy as np

from mcstudy.errors import InputError, suggestion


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


def count(name: str, value: Any, most: float = math.inf) -> int:
    """`value` as an int from 1 to `most`."""
    if _is_real(value):
        result = float(value)
        if result.is_integer() and 1 <= result <= most:
            return int(result)
    limits = "of at least 1" if most == math.inf else f"from 1 to {most}"
    raise InputError(f"{name} must be a whole number {limits}, not {plain(value)!r}.")


def choice(name: str, value: Any, options: Sequence[str]) -> str:
    if isinstance(value, str) and value in options:
        return str(value)
    raise InputError(f"{name} cannot be {plain(value)!r}. {suggestion(value, options)}")


def flag(name: str, value: Any) -> bool:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise InputError(f"{name} must be True or False, not {plain(value)!r}.")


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
