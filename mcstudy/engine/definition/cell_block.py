"""A batch of cells that carries its own labels, so that it can be placed in any later grid."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcstudy.engine.definition.layout import Indices, Labels
from mcstudy.engine.definition.schema import Schema
from mcstudy.status import DONE, FAILED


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
