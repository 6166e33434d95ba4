"""Axes that a function takes whole: the arrays that it gets, and its outputs for an array of one value."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcstudy.engine.definition.schema import Schema


def as_array(values: Sequence[Any]) -> NDArray[Any]:
    """One entry for each value. Values that NumPy would refuse, or turn into text, stay objects."""
    try:
        array = np.array(values)
    except ValueError:
        array = None
    if array is None or (array.dtype.kind == "U" and not all(isinstance(each, str) for each in values)):
        return np.fromiter(values, object, len(values))
    return array


def one_at_a_time(
    function: Callable[..., Any], whole: Sequence[str], single: Collection[str], schema: Schema | None
) -> Callable[..., Any]:
    """`function`, which takes the names in `whole` as arrays, as a function of one value of each in `single`.

    That is how a whole axis is solved when `derived` or `skip` makes each of its values a cell of its own.
    """
    first = tuple(0 if name in single else slice(None) for name in whole)

    def without_single(name: str, value: Any) -> Any:
        if hasattr(value, "dims"):
            return value.isel({dim: 0 for dim in single if dim in value.dims}, drop=True)
        inner = len(schema[name].shape) if schema and name in schema else 0
        if np.ndim(value) < len(whole) + inner:
            return value
        array = np.asarray(value)
        return array[first] if all(array.shape[whole.index(each)] == 1 for each in single) else value

    def call(rng: np.random.Generator, /, **arguments: Any) -> Any:
        result = function(rng, **arguments | {name: as_array([arguments[name]]) for name in single})
        if not isinstance(result, Mapping):
            return result
        return {name: without_single(name, value) for name, value in result.items()}

    return call
