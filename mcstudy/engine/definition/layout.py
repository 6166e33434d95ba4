"""Where each cell lies in a result.

A cell is one call of the function: one draw at one grid point. Cells are numbered in C order over `draw`
and the axes that are not vectorised.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcstudy.engine.definition import limits

Indices = NDArray[np.int64]
Labels = dict[str, list[Any]]


@dataclass(frozen=True)
class Slab:
    """The cells from `start` up to `stop`, which form the box `region`."""

    start: int
    stop: int
    region: tuple[slice, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(part.stop - part.start for part in self.region)


@dataclass(frozen=True, eq=False)
class Layout:
    """Ascending draw numbers, the labels of the axes that span cells, and those of the whole axes."""

    draws: Indices
    axes: Labels
    whole: Labels
    leading: tuple[str, ...] = ()
    """The axes that a result shows first: all of `axes`, with any whole ones that stand among them."""

    @property
    def dims(self) -> tuple[str, ...]:
        return ("draw", *self.axes)

    @property
    def leading_dims(self) -> tuple[str, ...]:
        return ("draw", *(self.leading or self.axes))

    @property
    def result_dims(self) -> tuple[str, ...]:
        """The order that users see. In a block, every whole axis comes last."""
        return tuple(dict.fromkeys((*self.leading_dims, *self.whole)))

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.draws), *map(len, self.axes.values()))

    @property
    def whole_shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.whole.values()))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def positions(self) -> dict[str, dict[Any, int]]:
        """For each axis, the position of each label."""
        return {
            name: {label: position for position, label in enumerate(labels)}
            for name, labels in (self.axes | self.whole).items()
        }

    def same_as(self, other: "Layout") -> bool:
        """Whether both have the same draws and labels, in the same order."""
        labels = [[*each.axes.items(), each.result_dims, *each.whole.items()] for each in (self, other)]
        return labels[0] == labels[1] and np.array_equal(self.draws, other.draws)

    def split(self, cells: Indices) -> tuple[Indices, Indices]:
        """The draw numbers (n,) and the positions on each axis (n, axes) of numbered cells."""
        index = np.stack(np.unravel_index(cells, self.shape), axis=1).astype(np.int64, copy=False)
        return self.draws[index[:, 0]], index[:, 1:]

    def labels_of(self, cell: int) -> dict[str, Any]:
        """The draw and the labels of one numbered cell."""
        draws, index = self.split(np.array([cell]))
        labels = {name: self.axes[name][position] for name, position in zip(self.axes, index[0], strict=True)}
        return {"draw": int(draws[0]), **labels}

    def sample(self, count: int, skipped: NDArray[np.bool_] | None = None) -> Indices:
        """Up to `count` cells from all over the grid, always the same ones, and none at a skipped point."""
        points = None if skipped is None else np.flatnonzero(~skipped)
        size = self.size if points is None else len(self.draws) * len(points)
        others = np.random.default_rng(0).choice(size - 1, min(count, size) - 1, replace=False) + 1
        cells = np.concatenate([[0], others]).astype(np.int64)
        if points is None:
            return cells
        return cells // len(points) * math.prod(self.shape[1:]) + points[cells % len(points)]

    def slab_shape(self, cell_bytes: int) -> tuple[int, ...]:
        """The largest box of consecutive cells that fits the slab size, and one cell at least."""
        room = max(1, limits.SLAB_BYTES // (cell_bytes + 8 * len(self.shape)))
        shape = []
        for size in reversed(self.shape):
            shape.append(max(1, min(size, room)))
            room //= size
        return tuple(reversed(shape))

    def slabs(self, cell_bytes: int) -> Iterator[Slab]:
        """Boxes of bounded size that cover all cells in order."""
        steps, start = self.slab_shape(cell_bytes), 0
        counts = [-(-size // step) for size, step in zip(self.shape, steps, strict=True)]
        for corner in np.ndindex(*counts):
            region = tuple(
                slice(number * step, min((number + 1) * step, size))
                for number, step, size in zip(corner, steps, self.shape, strict=True)
            )
            stop = start + math.prod(part.stop - part.start for part in region)
            yield Slab(start, stop, region)
            start = stop


def describe_cell(labels: dict[str, Any]) -> str:
    """A cell as `draw=3, tau=7.0`."""
    return ", ".join(f"{name}={label!r}" for name, label in labels.items())
