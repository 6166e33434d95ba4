"""Whether a stored output and the same output, solved again, agree."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcstudy.errors import InputError


@dataclass(frozen=True)
class Tolerance:
    """Numbers agree if they are equal, or less than `absolute + relative * |stored|` apart."""

    relative: float = 0.0
    absolute: float = 0.0

    def __post_init__(self) -> None:
        for value in (self.relative, self.absolute):
            if not 0 <= value < math.inf:
                raise InputError(f"A tolerance must be a number, zero or more, not {value!r}.")


def disagreement(stored: Any, fresh: Any, tolerance: Tolerance) -> str | None:
    """How two values of one output differ, as a clause, or None. NaN agrees with NaN."""
    if fresh is None:
        return "is no longer returned"
    old, new = np.asarray(stored), np.asarray(fresh)
    if old.shape != new.shape:
        if old.ndim != new.ndim or old.dtype.kind not in "fc":
            return f"had the shape {old.shape} and now has {new.shape}"
        old, new = (_padded(each, np.maximum(old.shape, new.shape)) for each in (old, new))
    are_numbers = old.dtype.kind in "iufc" and new.dtype.kind in "iufc"
    same = np.asarray(old == new if are_numbers else old.astype(object) == new.astype(object))
    if are_numbers:
        with np.errstate(all="ignore"):
            gap, size = np.abs(old.astype(complex) - new), np.abs(old.astype(complex))
            is_near = np.isfinite(gap) & (gap < tolerance.absolute + tolerance.relative * size)
        same = same | is_near | (np.isnan(old) & np.isnan(new))
    if same.all():
        return None
    place = np.unravel_index(np.argmin(same), same.shape)
    text = f"was {old.item(*place)!r:.80} and is now {new.item(*place)!r:.80}"
    if are_numbers and np.isfinite(gap[place]) and size[place]:
        text += f" (a relative difference of {float(gap[place]) / float(size[place]):.1e})"
    return f"at {list(map(int, place))} {text}" if place else text


def _padded(array: NDArray[Any], shape: Any) -> NDArray[Any]:
    """A result pads with NaN where an inner dimension has gained labels."""
    widths = [(0, size - own) for size, own in zip(shape, array.shape, strict=True)]
    return np.pad(
        array.astype(np.result_type(array, float)) if array.dtype.kind in "iu" else array,
        widths,
        constant_values=np.nan,
    )
