"""Add draws in rounds until the 95% intervals of chosen outputs are narrow enough."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcstudy.engine.definition.schema import Schema
from mcstudy.engine.storage.ledger import Ledger
from mcstudy.errors import InputError, suggestion
from mcstudy.status import DONE


@dataclass(frozen=True)
class Widths:
    """The worst ratio of an interval's relative width to its target, and how many intervals miss it."""

    worst: float
    missed: int
    intervals: int


def check_targets(targets: Any, outputs: Schema | None) -> None:
    """Refuse targets that are not positive, or that name no real-valued output."""
    if not isinstance(targets, Mapping) or not targets:
        raise InputError(f"precision must be a dict such as {{'rate': 0.05}}, not {targets!r}.")
    for name, width in targets.items():
        if isinstance(width, bool) or not isinstance(width, Real) or not 0 < float(width) < math.inf:
            raise InputError(f"The relative width for {name!r} must be a positive number, not {width!r}.")
        if outputs is not None and name not in outputs:
            raise InputError(f"The study has no output {name!r} to measure. {suggestion(name, outputs)}")
        if outputs is not None and outputs[name].storage.kind not in "biuf":
            raise InputError(f"The output {name!r} is {outputs[name]}, which has no interval.")


def measure(ledger: Ledger, targets: Mapping[str, float]) -> Widths:
    """Compare 2 t s / (sqrt(n) |mean|) with its target, at every grid point and inner position.

    Draws count if they are done, finite and, where the study has a bool output `feasible`, feasible. A point
    with no such draw has no interval and is passed over. One draw, or a mean of zero, misses the target.
    """
    from scipy.special import stdtrit

    ratios = []
    for name, target in targets.items():
        count, mean, squares = _moments(ledger, name)
        count, mean, squares = count[count > 0], mean[count > 0], squares[count > 0]
        with np.errstate(all="ignore"):
            width = 2 * stdtrit(count - 1, 0.975) * np.sqrt(squares / (count - 1) / count) / abs(mean)
        ratios.append(np.where(np.isnan(width), np.inf, width / target))
    ratio = np.concatenate(ratios)
    return Widths(float(ratio.max(initial=0)), int((ratio > 1).sum()), len(ratio))


def next_draws(draws: int, widths: Widths, most: int) -> int:
    """Width falls as 1 / sqrt(draws). Grow by a tenth at least, and at most fourfold on a rough estimate."""
    factor = min(max(1.05 * min(widths.worst, 2) ** 2, 1.1), 4)
    return min(math.ceil(draws * factor), most)


def _moments(ledger: Ledger, name: str) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """The count, mean and sum of squared deviations over draws, pooled slab by slab (Chan's update)."""
    assert ledger.outputs is not None
    layout, feasible = ledger.layout, ledger.outputs.get("feasible")
    shape = (1, *layout.shape[1:], *layout.whole_shape, *ledger.outputs[name].shape)
    count, mean, squares = np.zeros(shape), np.zeros(shape), np.zeros(shape)
    for slab, block in ledger.slabs():
        values = block.values[name].astype(float)
        usable = np.isfinite(values) & _padded(block.status == DONE, values.ndim)
        if name != "feasible" and feasible is not None and feasible.dtype == "bool" and not feasible.sizes:
            usable &= _padded(block.values["feasible"], values.ndim)
        values, usable = (array.reshape(slab.shape + array.shape[1:]) for array in (values, usable))
        new_count = usable.sum(axis=0, keepdims=True)
        new_mean = values.sum(axis=0, keepdims=True, where=usable) / np.maximum(new_count, 1)
        place = (slice(None), *slab.region[1:])
        shift, weight = new_mean - mean[place], new_count / np.maximum(count[place] + new_count, 1)
        squares[place] += (np.where(usable, values - new_mean, 0) ** 2).sum(axis=0, keepdims=True)
        squares[place] += shift**2 * count[place] * weight
        mean[place] += shift * weight
        count[place] += new_count
    return count, mean, squares


def _padded(mask: NDArray[np.bool_], ndim: int) -> NDArray[np.bool_]:
    return mask.reshape(mask.shape + (1,) * (ndim - mask.ndim))
