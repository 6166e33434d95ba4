"""Solve cells: the inner loop, and all that a worker needs to know of a study."""

import copy
import functools
import math
import time
import traceback
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcstudy.engine.definition.axes import Axis
from mcstudy.engine.definition.cell_block import CellBlock, compact
from mcstudy.engine.definition.collector import Collector
from mcstudy.engine.definition.declaration import declaration_of
from mcstudy.engine.definition.layout import Indices, describe_cell
from mcstudy.engine.definition.schema import Schema
from mcstudy.errors import InputError
from mcstudy.status import DONE, FAILED

_MESSAGE_LENGTH = 1000


def generator(seed: int, draw: int) -> np.random.Generator:
    """The random numbers of one draw, shared by every grid point."""
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(0, draw))))


@dataclass(frozen=True)
class Outcome:
    """The solved cells, the time they took, and the traceback of the first that failed."""

    block: CellBlock
    seconds: float
    traceback: str


@dataclass(frozen=True)
class Caller:
    """A function with its parameters. `schema` is the declared one, if any."""

    function: Callable[..., Any]
    axes: list[Axis]
    whole: list[Axis]
    fixed: dict[str, Any]
    seed: int
    takes_draw: bool
    schema: Schema | None

    def values(self) -> dict[str, list[Any]]:
        """Every parameter, with the values that it takes."""
        axes = {axis.name: list(axis.values) for axis in (*self.axes, *self.whole)}
        return axes | {name: [value] for name, value in self.fixed.items()}

    def prepare(self) -> None:
        """Call the function's `prepare`, if it declares one."""
        if (prepare := declaration_of(self.function).prepare) is not None:
            prepare(self.values())

    def shared_arguments(self) -> dict[str, Any]:
        """The arguments that are the same in every cell."""
        return self.fixed | {axis.name: np.array(axis.values) for axis in self.whole}

    def solve(
        self,
        draws: Indices,
        index: Indices,
        *,
        budget_s: float = math.inf,
        failed: Mapping[int, str] | None = None,
        before_cell: Callable[[], object] | None = None,
    ) -> Outcome:
        """Solve cells in order until `budget_s` is spent, and one at least.

        `draws` is (n,) and `index` is (n, axes). Rows in `failed` get that message instead of a call.
        """
        whole = {axis.name: axis.labels for axis in self.whole}
        collector = Collector(self.schema, [*whole, *(axis.name for axis in self.axes)], whole)
        call, messages, first_traceback, row = self._bound(), dict(failed or {}), "", 0
        start = time.perf_counter()
        for row, (rng, arguments) in enumerate(
            zip(self._generators(draws), self._points(draws, index), strict=True)
        ):
            if before_cell:
                before_cell()
            if row in messages:
                continue
            try:
                result = call(rng, **arguments)
            except (Exception, SystemExit) as error:
                messages[row] = _message(error)
                first_traceback = first_traceback or _traceback(error)
            else:
                try:
                    collector.add(result)
                except InputError as error:
                    cell = self._describe(draws[row], index[row])
                    raise InputError(f"In the cell {cell}: {str(error).rstrip('.')}.") from None
            if time.perf_counter() - start > budget_s:
                break
        block = self._block(draws[: row + 1], index[: row + 1], collector, messages)
        return Outcome(block, time.perf_counter() - start, first_traceback)

    def _block(
        self, draws: Indices, index: Indices, collector: Collector, messages: dict[int, str]
    ) -> CellBlock:
        messages = {row: message for row, message in messages.items() if row < len(draws)}
        status = np.full(len(draws), DONE, np.int8)
        status[list(messages)] = FAILED
        index, axes = compact(index, {axis.name: axis.labels for axis in self.axes})
        whole = {axis.name: axis.labels for axis in self.whole}
        values = collector.arrays(status == DONE)
        return CellBlock(draws, index, axes, whole, status, collector.schema, values, messages)

    def _bound(self) -> Callable[..., Any]:
        """The function with its shared arguments. No cell may see what another did to a list or an array."""
        shared = self.shared_arguments()
        taken = {axis.name: axis.objects().values() for axis in self.axes} | {
            n: [v] for n, v in shared.items()
        }
        mutable = [
            name
            for name, values in taken.items()
            if any(isinstance(value, list | dict | set | np.ndarray) for value in values)
        ]
        if not mutable:
            return functools.partial(self.function, **shared)

        def call(rng: np.random.Generator, /, **point: Any) -> Any:
            arguments = shared | point
            return self.function(rng, **arguments | {name: private(arguments[name]) for name in mutable})

        return call

    def _generators(self, draws: Indices) -> Iterator[np.random.Generator]:
        """Rewind the draw's generator for each cell, which costs a tenth of building it."""
        current = None
        seeds: Any = None
        for draw in draws.tolist():
            if draw != current or seeds.n_children_spawned:
                current, rng = draw, generator(self.seed, draw)
                bits = rng.bit_generator
                seeds, state = bits.seed_seq, bits.state
            else:
                bits.state = state
            yield rng

    def _points(self, draws: Indices, index: Indices) -> Iterator[dict[str, Any]]:
        names = [axis.name for axis in self.axes]
        columns = [map(axis.values.__getitem__, index[:, n].tolist()) for n, axis in enumerate(self.axes)]
        if self.takes_draw:
            names.append("draw")
        # The draws come last, and `zip` drops them unless they have a name.
        return (dict(zip(names, row, strict=False)) for row in zip(*columns, draws.tolist(), strict=True))

    def _describe(self, draw: int, positions: Indices) -> str:
        labels = {
            axis.name: axis.labels[position] for axis, position in zip(self.axes, positions, strict=True)
        }
        return describe_cell({"draw": int(draw), **labels})


def private(value: Any) -> Any:
    """A copy of a container for one cell. An array above 64 kB is given as a read-only view instead."""
    if isinstance(value, np.ndarray) and value.nbytes > 2**16:
        view = value.view()
        view.flags.writeable = False
        return view
    return copy.deepcopy(value) if isinstance(value, list | dict | set | np.ndarray) else value


def _message(error: BaseException) -> str:
    text = f"{type(error).__name__}: {error}"[:_MESSAGE_LENGTH]
    return text.replace("\0", " ").encode(errors="backslashreplace").decode()


def _traceback(error: BaseException) -> str:
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals is globals():
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames))
