"""One axis of the grid: the labels that the result shows, and the values that the function gets.

A whole axis is a vectorised one: all its values reach one call, as an array.
"""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence, Set, Sized
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcstudy.engine.definition import limits
from mcstudy.engine.definition.schema import Schema
from mcstudy.errors import InputError, suggestion

Label = bool | int | float | str
_DIGITS = 12


@dataclass(frozen=True)
class Axis:
    """Labels of one type, without repeats, and the value that each stands for."""

    name: str
    labels: list[Any]
    values: list[Any]

    def position(self, label: Any) -> int:
        """Where a label, or a function that it stands for, lies on the axis."""
        wanted = _plain(getattr(label, "__name__", label) if callable(label) else label)
        if isinstance(wanted, Label) and wanted in self.labels:
            return self.labels.index(wanted)
        hint = (
            suggestion(label, map(str, self.labels)) if isinstance(label, str) else f"It has {self.brief()}."
        )
        raise InputError(f"The axis {self.name!r} has no value {label!r}. {hint}")

    def objects(self) -> dict[Any, Any]:
        """The values that are not their own labels, by label."""
        return {
            label: value for label, value in zip(self.labels, self.values, strict=True) if label is not value
        }

    def brief(self) -> str:
        """The labels on one short line."""
        shown = self.labels if len(self.labels) <= 8 else [*self.labels[:3], "...", self.labels[-1]]
        return ", ".join(map(str, shown))


def make_axis(name: str, given: Any) -> Axis:
    """Check and normalise what a user wrote for an axis: a sequence, or a dict from label to value."""
    items = _items(name, given)
    if isinstance(given, Mapping):
        labels, values = _labels(name, items), list(given.values())
    else:
        labels = _labels(
            name, [getattr(item, "__name__", item) if callable(item) else item for item in items]
        )
        values = [item if callable(item) else label for item, label in zip(items, labels, strict=True)]
    if len(set(labels)) < len(labels):
        repeated = Counter(labels).most_common(1)[0][0]
        raise InputError(f"The axis {name!r} holds {repeated!r} more than once.")
    return Axis(name, labels, values)


def _items(name: str, given: Any) -> list[Any]:
    if (
        isinstance(given, str | bytes | Set)
        or not isinstance(given, Iterable)
        or getattr(given, "ndim", 1) != 1
    ):
        raise InputError(
            f"The axis {name!r} must be a list, a 1-D array or a dict of labelled values, not {given!r}. "
            "A single value belongs in `fixed`."
        )
    size = len(given) if isinstance(given, Sized) else 0
    if size <= limits.AXIS_VALUES:
        source = np.asarray(given) if hasattr(given, "__array__") else given
        items = list(islice(source, limits.AXIS_VALUES + 1))
        size = len(items)
    if size > limits.AXIS_VALUES:
        raise InputError(
            f"The axis {name!r} is too large: {size:,} values make "
            f"{limits.format_bytes(9 * size)} or more for each draw. The limit is {limits.AXIS_VALUES:,}."
        )
    if not items:
        raise InputError(f"The axis {name!r} is empty.")
    return items


def _plain(item: Any) -> Any:
    """A Python scalar, with floats rounded so that 3 * 0.05 is found as 0.15."""
    if isinstance(item, np.float32 | np.float16):
        return float(str(item))
    if isinstance(item, float):
        return float(f"{item:.{_DIGITS}g}") + 0.0
    return item.item() if isinstance(item, np.generic) and item.dtype.kind not in "mM" else item


def _labels(name: str, items: Sequence[Any]) -> list[Any]:
    labels = [_plain(item) for item in items]
    for label in labels:
        if not isinstance(label, Label) or not _storable(label):
            raise InputError(
                f"The axis {name!r} cannot use {label!r} as a label: use real numbers, strings, bools or "
                "functions, or write the axis as a dict {label: value}."
            )
    kinds = {next(kind for kind in (bool, int, float, str) if isinstance(label, kind)) for label in labels}
    if kinds in ({float}, {int, float}):
        return _snap_zero([float(label) for label in labels])
    if len(kinds) > 1:
        found = " and ".join(sorted(kind.__name__ for kind in kinds))
        raise InputError(f"The axis {name!r} mixes {found} values: {labels[:8]!r}. Use one type for an axis.")
    return labels


def _storable(label: Label) -> bool:
    if isinstance(label, str):
        return "\0" not in label and label.encode(errors="replace").decode() == label
    return not math.isnan(label) if isinstance(label, float) else abs(label) < 2**63


def _snap_zero(labels: list[float]) -> list[float]:
    """On an evenly spaced axis, replace the 2e-16 that `arange(-1, 1, 0.1)` gives by 0."""
    if len(labels) < 3 or not np.isfinite(labels).all():
        return labels
    steps = np.diff(np.sort(labels))
    if not np.allclose(steps, steps[0], rtol=1e-6, atol=0):
        return labels
    return [0.0 if abs(label) < 1e-9 * steps[0] else label for label in labels]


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
