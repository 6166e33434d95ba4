"""A batch of cells that carries its own labels, and where its rows belong in a layout.

Cells are matched by label, never by position, so a block can be placed in any later grid.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcstudy.engine.definition.layout import Indices, Labels, Layout
from mcstudy.engine.definition.schema import Schema
from mcstudy.status import DONE, FAILED, PENDING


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
    lacks: dict[str, NDArray[np.bool_]] = field(default_factory=dict)
    """For an output of `schema`, the rows that were solved without it. Their values are blank."""
    pinned: dict[str, Any] = field(default_factory=dict)
    """For an axis that has become a fixed value, the label of the rows that still count, or None."""

    @property
    def finished(self) -> NDArray[np.bool_]:
        """The rows for which the function was called."""
        return (self.status == DONE) | (self.status == FAILED)

    def lacking(self, output: str) -> NDArray[np.bool_]:
        """The done rows that have no value of an output."""
        return (self.status == DONE) & self.lacks.get(output, output not in (self.schema or ()))

    def take(self, rows: Indices) -> "CellBlock":
        """The block of some rows."""
        messages = {new: self.messages[old] for new, old in enumerate(rows.tolist()) if old in self.messages}
        values = {name: array[rows] for name, array in self.values.items()}
        lacks = {name: mask[rows] for name, mask in self.lacks.items()}
        index, axes = compact(self.index[rows], self.axes)
        return CellBlock(
            self.draws[rows], index, axes, self.whole, self.status[rows], self.schema, values, messages, lacks
        )

    def with_axes(self, labels: dict[str, Any]) -> "CellBlock":
        """The same cells, at one label of each of some new axes."""
        index = np.pad(self.index, [(0, 0), (0, len(labels))])
        return replace(self, index=index, axes=self.axes | {name: [label] for name, label in labels.items()})

    def split(self, names: Collection[str]) -> "CellBlock":
        """The same values with some whole axes as ordinary ones, so with a row for each of their labels."""
        moved = {name: labels for name, labels in self.whole.items() if name in names}
        if not moved:
            return self
        shape = tuple(map(len, moved.values()))
        parts, places = math.prod(shape), [1 + list(self.whole).index(name) for name in moved]
        positions = np.tile(np.indices(shape).reshape(len(shape), parts).T, (len(self.draws), 1))
        values = {}
        for name, array in self.values.items():
            array = np.moveaxis(array, places, range(1, 1 + len(moved)))
            values[name] = array.reshape(len(array) * parts, *array.shape[1 + len(moved) :])
        return CellBlock(
            self.draws.repeat(parts),
            np.hstack([self.index.repeat(parts, axis=0), positions]),
            self.axes | moved,
            {name: labels for name, labels in self.whole.items() if name not in moved},
            self.status.repeat(parts),
            self.schema,
            values,
            {row * parts + part: text for row, text in self.messages.items() for part in range(parts)},
            {name: mask.repeat(parts) for name, mask in self.lacks.items()},
            self.pinned,
        )


def compact(index: Indices, axes: Labels) -> tuple[Indices, Labels]:
    """The same rows with only the labels that they use."""
    new_index, new_axes = np.empty_like(index), {}
    for number, (name, labels) in enumerate(axes.items()):
        used, new_index[:, number] = np.unique(index[:, number], return_inverse=True)
        new_axes[name] = [labels[position] for position in used.tolist()]
    return new_index, new_axes


def covers(block: CellBlock, layout: Layout) -> bool:
    """Whether each row has every label of the layout's whole axes. Only such a block can be placed."""
    return all(set(labels) <= set(block.whole.get(name, ())) for name, labels in layout.whole.items())


def left_out(block: CellBlock, layout: Layout, status: NDArray[np.int8]) -> NDArray[np.bool_]:
    """The finished rows that a result with this layout and status would not hold in full."""
    cells = cells_in(block, layout)
    held = (cells >= 0) & ((status[cells] == DONE) | (status[cells] == block.status))
    held &= all(set(block.whole[name]) <= set(labels) for name, labels in layout.whole.items())
    return block.finished & ~held


def copy_rows(block: CellBlock, places: Indices, target: CellBlock) -> None:
    """Copy finished rows to their places in `target`, if those are pending or failed."""
    rows = np.flatnonzero((places >= 0) & (places < len(target.status)) & block.finished)
    rows = rows[takes_result(target.status[places[rows]])]
    target.status[places[rows]] = block.status[rows]
    done = rows[block.status[rows] == DONE]
    for name, array in target.values.items() if len(done) else ():
        if name in block.values:
            values = _along(block, name, done, target.whole)
            shared = tuple(map(slice, map(min, values.shape[1:], array.shape[1:])))
            array[(places[done], *shared)] = values[(slice(None), *shared)]
        if (lacking := block.lacking(name)[done]).any():
            target.lacks.setdefault(name, np.zeros(len(array), bool))[places[done]] = lacking
    for row in rows[block.status[rows] == FAILED].tolist():
        target.messages[int(places[row])] = block.messages[row]
    target.messages = {row: text for row, text in target.messages.items() if target.status[row] == FAILED}


def takes_result(status: NDArray[np.int8]) -> NDArray[np.bool_]:
    """The cells that are pending or failed. The first done value stays, and a cell not wanted gets none."""
    return (status == PENDING) | (status == FAILED)


def cells_in(block: CellBlock, layout: Layout) -> Indices:
    """Each row's cell number in `layout`, or -1 if it is outside."""
    cells = np.searchsorted(layout.draws, block.draws).clip(max=len(layout.draws) - 1)
    inside = layout.draws[cells] == block.draws
    columns = dict(zip(block.axes, block.index.T, strict=True))
    for name, labels in layout.axes.items():
        lookup = np.array([layout.positions[name].get(label, -1) for label in block.axes[name]])
        positions = lookup[columns[name]]
        inside &= positions >= 0
        cells = cells * len(labels) + positions
    for name, wanted in block.pinned.items():
        inside &= np.array([label == wanted for label in block.axes[name]])[columns[name]]
    return np.where(inside, cells, -1)


def _along(block: CellBlock, name: str, rows: Indices, whole: Labels) -> NDArray[Any]:
    """Rows of one output, with the whole axes cut and ordered as in `whole`."""
    array = block.values[name][rows]
    for number, (axis, labels) in enumerate(block.whole.items(), start=1):
        if labels != whole[axis]:
            positions = {label: position for position, label in enumerate(labels)}
            array = array.take([positions[label] for label in whole[axis]], axis=number)
    order = [1 + list(block.whole).index(axis) for axis in whole]
    return np.moveaxis(array, order, range(1, 1 + len(order)))
