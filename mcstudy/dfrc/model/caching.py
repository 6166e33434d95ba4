"""Keep an array that depends on a few fields of a scenario, since a sweep asks for it again and again."""

from collections.abc import Callable
from functools import lru_cache, wraps
from operator import attrgetter
from types import SimpleNamespace
from typing import Any, TypeVar

from numpy.typing import NDArray

from mcstudy.dfrc.model.parameters import Parameters

Array = TypeVar("Array", bound=NDArray[Any])


def kept_by(*fields: str) -> Callable[[Callable[[Parameters], Array]], Callable[[Parameters], Array]]:
    """Cache a function of a scenario by two or more of its `fields`. The array is read-only.

    The function sees those fields alone, so one left out raises an error and cannot give a stale value.
    """
    values_of = attrgetter(*fields)

    def decorate(function: Callable[[Any], Array]) -> Callable[[Parameters], Array]:
        @lru_cache(maxsize=8)
        def computed(*values: Any) -> Array:
            array = function(SimpleNamespace(**dict(zip(fields, values, strict=True))))
            array.flags.writeable = False
            return array

        @wraps(function)
        def kept(scenario: Parameters) -> Array:
            return computed(*values_of(scenario))

        return kept

    return decorate
