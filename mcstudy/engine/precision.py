"""How many draws each grid point needs for the 95% intervals of chosen outputs to be narrow enough."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcstudy import intervals
from mcstudy.engine.definition.cell_block import CellBlock
from mcstudy.engine.definition.layout import Indices
from mcstudy.engine.definition.schema import Schema
from mcstudy.engine.storage.ledger import Ledger
from mcstudy.errors import InputError, suggestion
from mcstudy.status import DONE


@dataclass(frozen=True)
class Widths:
    """How the intervals compare with their targets."""

    worst: NDArray[np.float64]
    """At each grid point, the greatest ratio of a relative width to its target."""
    intervals: int
    missed: int
    undefined: int
    """How many of the missed have no relative width at all."""
    skewed: int
    """How many of the missed rest on draws so skewed that no width is trusted."""
    empty: int
    """How many of the missed are at points where no draw counts. These ask for no more draws."""

    def __str__(self) -> str:
        undefined = "the draws are all equal or too few, or their mean is 0 or infinite"
        causes = {
            f"cannot be judged, as {undefined}": self.undefined,
            "cannot be trusted yet, as their draws are skewed": self.skewed,
            "cannot be given, as no feasible draw there has a value": self.empty,
        }
        narrow = f"{self.intervals - self.missed:,} of {self.intervals:,} intervals are narrow enough"
        return "; ".join([narrow, *(f"{count:,} {cause}" for cause, count in causes.items() if count)])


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
    """Compare the interval that `summary` gives with its target, at every grid point and inner position.

    A point with no draw that counts misses its target. It asks for more draws only if its cells were solved
    without the output. Skewed draws ask for more, however narrow their interval.
    """
    assert ledger.outputs is not None
    points = ledger.layout.shape[1:]
    worst, judged, skewed, empty = np.zeros(points), [], 0, 0
    for name, target in targets.items():
        moments, lacking, solved = _moments(ledger, name)
        is_share = ledger.outputs[name].dtype == "bool"
        ratio = intervals.relative_width(moments, is_share=is_share) / target
        skews = abs(intervals.skew(moments)) * (not is_share)
        ratio = np.maximum(ratio, skews / intervals.MOST_SKEW)  # It too falls as 1 / sqrt(draws).
        counted = (moments.draws > 0) | _padded(lacking, np.ndim(ratio))
        worst = np.maximum(worst, np.where(counted, ratio, 0).reshape(*points, -1).max(axis=-1))
        judged.append(ratio[counted])
        inner = tuple(range(len(points) + len(ledger.layout.whole_shape), np.ndim(counted)))
        is_empty = ~counted.any(axis=inner)  # Gaps along an inner dimension are only padding.
        skewed, empty = (
            skewed + int((skews > 0).sum()),
            empty + int((is_empty & _padded(solved, is_empty.ndim)).sum()),
        )
    ratios = np.concatenate(judged)
    missed, undefined = int((ratios > 1).sum()), int(np.isinf(ratios).sum())
    return Widths(worst, len(ratios) + empty, missed + empty, undefined, skewed, empty)


def next_quota(quota: Indices, widths: Widths, most: int, *, per_point: bool) -> Indices:
    """Width falls as 1 / sqrt(draws). Grow by a tenth at least, and at most fourfold on a rough estimate."""
    worst = widths.worst if per_point else widths.worst.max()
    factor = np.clip(1.05 * np.minimum(worst, 2) ** 2, 1.1, 4)
    return np.where(worst > 1, np.minimum(np.ceil(quota * factor), most), quota).astype(np.int64)


def _moments(ledger: Ledger, name: str) -> tuple[intervals.Moments, NDArray[np.bool_], NDArray[np.bool_]]:
    """The moments, pooled slab by slab, the points where a cell lacks the output, and those solved."""
    assert ledger.outputs is not None
    layout = ledger.layout
    shape = (*layout.shape[1:], *layout.whole_shape, *ledger.outputs[name].shape)
    total = intervals.Moments(
        np.zeros(shape), np.full(shape, np.nan), np.full(shape, np.nan), np.zeros(shape)
    )
    lacking, solved = (np.zeros(layout.shape[1:], bool) for _ in range(2))
    for slab, block in ledger.slabs():
        values, place = _counted_values(block, name), slab.region[1:]
        new = intervals.moments(np.moveaxis(values.reshape(slab.shape + values.shape[1:]), 0, -1))
        pooled = intervals.pooled(intervals.Moments(*(part[place] for part in total)), new)
        for part, value in zip(total, pooled, strict=True):
            part[place] = value
        lacking[place] |= block.lacking(name).reshape(slab.shape).any(axis=0)
        solved[place] |= block.finished.reshape(slab.shape).any(axis=0)
    return total, lacking, solved


def _counted_values(block: CellBlock, name: str) -> NDArray[np.float64]:
    """An output, with NaN where the cell is not done, lacks it, or is not `feasible`."""
    values = block.values[name].astype(float)
    counts = _padded((block.status == DONE) & ~block.lacking(name), values.ndim)
    feasible = (block.schema or {}).get("feasible")
    if name != "feasible" and feasible is not None and feasible.storage.kind in "biuf" and not feasible.sizes:
        counts = counts & _padded(block.values["feasible"] == 1, values.ndim)
    return np.where(counts, values, np.nan)


def _padded(mask: NDArray[np.bool_], ndim: int) -> NDArray[np.bool_]:
    return mask.reshape(mask.shape + (1,) * (ndim - mask.ndim))
