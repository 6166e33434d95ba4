"""A batch of cells that carries its own labels, so that it can be placed in any later grid."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcstudy.engine.definition.layout import Indices, Labels, Layout
from mcstudy.engine.definition.schema import Schema
from mcstudy.status import DONE, PENDING


@dataclass(eq=False)
class CellBlock:
    """n cells. Cell i is draw `draws[i]` at the labels `axes[name][index[i, a]]` of each axis a.

    `values` holds (n, *whole, *inner) for each output, and `messages` the cause of each failed row.
    `schema` is None while no cell has shown what the outputs are.
    """

    draws: Indices
    index: Indices
    axes: Labels
    whole: Labels
    status: NDArray[np.int8]
    schema: Schema | None = None
    values: dict[str, NDArray[Any]] = field(default_factory=dict)
    messages: dict[int, str] = field(default_factory=dict)

    def cells_in(self, layout: Layout) -> Indices:
        """Each row's cell number in `layout`, or -1 if it is outside or lacks a value of a whole axis."""
        if any(not set(labels) <= set(self.whole[name]) for name, labels in layout.whole.items()):
            return np.full(len(self.draws), -1)
        return self._numbers(layout)

    def left_out_of(self, layout: Layout, status: NDArray[np.int8]) -> NDArray[np.bool_]:
        """The finished rows that a result with this layout and status would not hold in full."""
        cells = self._numbers(layout)
        held = (cells >= 0) & ((status[cells] == DONE) | (status[cells] == self.status))
        held &= all(set(self.whole[name]) <= set(labels) for name, labels in layout.whole.items())
        return (self.status != PENDING) & ~held

    def _numbers(self, layout: Layout) -> Indices:
        cells = np.searchsorted(layout.draws, self.draws).clip(max=len(layout.draws) - 1)
        inside = layout.draws[cells] == self.draws
        for name, labels in layout.axes.items():
            lookup = np.array([layout.positions[name].get(label, -1) for label in self.axes[name]])
            positions = lookup[self.index[:, list(self.axes).index(name)]]
            inside &= positions >= 0
            cells = cells * len(labels) + positions
        return np.where(inside, cells, -1)

    def take(self, rows: Indices) -> "CellBlock":
        """The block of some rows."""
        messages = {new: self.messages[old] for new, old in enumerate(rows.tolist()) if old in self.messages}
        values = {name: array[rows] for name, array in self.values.items()}
        index, axes = compact(self.index[rows], self.axes)
        return CellBlock(
            self.draws[rows], index, axes, self.whole, self.status[rows], self.schema, values, messages
        )

    def along(self, name: str, rows: Indices, whole: Labels) -> NDArray[Any]:
        """Rows of one output, with the whole axes cut and ordered as in `whole`."""
        array = self.values[name][rows]
        for number, (axis, labels) in enumerate(self.whole.items(), start=1):
            if labels != whole[axis]:
                positions = {label: position for position, label in enumerate(labels)}
                array = array.take([positions[label] for label in whole[axis]], axis=number)
        order = [1 + list(self.whole).index(axis) for axis in whole]
        return np.moveaxis(array, order, range(1, 1 + len(order)))


def compact(index: Indices, axes: Labels) -> tuple[Indices, Labels]:
    """The same rows with only the labels that they use."""
    new_index, new_axes = np.empty_like(index), {}
    for number, (name, labels) in enumerate(axes.items()):
        used, new_index[:, number] = np.unique(index[:, number], return_inverse=True)
        new_axes[name] = [labels[position] for position in used.tolist()]
    return new_index, new_axes
