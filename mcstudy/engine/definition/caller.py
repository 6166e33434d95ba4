"""Solve cells: the inner loop, and all that a worker needs to know of a study."""

import functools
import itertools
import math
import time
import traceback
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcstudy.engine.definition import rng_lint
from mcstudy.engine.definition.axes import Axis, as_array, one_at_a_time
from mcstudy.engine.definition.cell_block import CellBlock, compact
from mcstudy.engine.definition.cell_warnings import CellWarning, Recorder
from mcstudy.engine.definition.collector import Collector
from mcstudy.engine.definition.declaration import Values, declaration_of
from mcstudy.engine.definition.derivation import Derived
from mcstudy.engine.definition.isolation import Isolation
from mcstudy.engine.definition.layout import Indices, describe_cell
from mcstudy.engine.definition.schema import Schema
from mcstudy.errors import InputError
from mcstudy.status import DONE, FAILED, SKIPPED

_MESSAGE_LENGTH = 1000


def generator(seed: int, draw: int) -> np.random.Generator:
    """The random numbers of one draw, shared by every grid point."""
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(0, draw))))


@dataclass(frozen=True)
class Outcome:
    """The solved cells, the time they took, the traceback of the first that failed, and their warnings."""

    block: CellBlock
    seconds: float
    traceback: str
    warnings: list[CellWarning]


@dataclass(frozen=True)
class Caller:
    """A function with its parameters."""

    function: Callable[..., Any]
    axes: list[Axis]
    whole: list[Axis]
    fixed: dict[str, Any]
    seed: int
    takes_draw: bool
    schema: Schema | None = None
    """The declared outputs, if any."""
    derived: dict[str, Derived] = field(default_factory=dict)
    rule_inputs: frozenset[str] = frozenset()
    withheld: frozenset[str] = frozenset()
    """The names that only `derived` and `skip` use."""
    skipped: NDArray[np.bool_] | None = None
    """Which points of `axes` are skipped, if any are."""
    as_arrays: tuple[str, ...] = ()
    """The names that the function takes as arrays. Those that are not in `whole` come one value at a time."""
    context: dict[str, Any] = field(default_factory=dict)
    """The keywords that the function's declaration adds to every call."""

    def values(self) -> Values:
        """Every parameter of the function, with the values that it takes where it is not skipped."""
        values = Values({name: [value] for name, value in self.fixed.items()})
        values |= {axis.name: list(axis.values) for axis in (*self.axes, *self.whole)}
        for number, axis in enumerate(self.axes) if self.skipped is not None else ():
            unused = np.moveaxis(np.asarray(self.skipped), number, 0).all(tuple(range(1, len(self.axes))))
            values[axis.name] = list(itertools.compress(axis.values, np.ravel(~unused)))
        values |= {name: derived.distinct() for name, derived in self.derived.items()}
        for name in self.withheld:
            del values[name]
        values.derived, values.inputs = frozenset(self.derived) - self.withheld, self.rule_inputs
        return values

    def prepare(self) -> None:
        """Call the function's `prepare`, if it declares one."""
        if (prepare := declaration_of(self.function).prepare) is not None:
            prepare(self.values())

    def shared_arguments(self) -> dict[str, Any]:
        """The arguments that are the same in every cell."""
        fixed = {name: value for name, value in self.fixed.items() if name not in self.withheld}
        return self.context | fixed | {axis.name: as_array(axis.values) for axis in self.whole}

    def grid_points(self) -> Iterator[dict[str, Any]]:
        """The arguments at each grid point that is not skipped, less `draw`."""
        shared, shape = self.shared_arguments(), [len(axis.labels) for axis in self.axes]
        positions: Iterator[Any] = itertools.product(*map(range, shape))
        if self.skipped is not None:
            positions = itertools.compress(positions, (not skipped for skipped in self.skipped.flat))
        while batch := list(itertools.islice(positions, 4096)):
            index = np.array(batch, np.int64).reshape(len(batch), len(shape))
            yield from (shared | point for point in _rows(self._columns(index, None), len(index)))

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
        messages, first_traceback, row = dict(failed or {}), "", 0
        uncalled = {*messages, *self._skipped_rows(index)}
        columns = self._columns(index, draws if self.takes_draw else None)
        isolation = Isolation(self._partial_keywords(columns) | self.shared_arguments(), columns)
        global_state = rng_lint.global_state()
        recorder = Recorder(lambda: self._describe(draws[row], index[row]))
        with recorder.active(), isolation.active(self.function):
            call, start = isolation.bind(self._callable()), time.perf_counter()
            for row, (rng, arguments) in enumerate(
                zip(self._generators(draws), _rows(columns, len(index)), strict=True)
            ):
                if before_cell:
                    before_cell()
                if row in uncalled:
                    continue
                try:
                    try:
                        result = call(rng, **arguments)
                    except Exception as error:
                        if not isolation.copies_after(error):
                            raise
                        call = isolation.bind(self._callable())
                        result = call(generator(self.seed, int(draws[row])), **arguments)
                except (Exception, SystemExit) as error:
                    messages[row] = _message(error)
                    first_traceback = first_traceback or _traceback(error)
                    if isinstance(error, UserWarning):  # A filter has turned it into an error.
                        recorder.add(error, type(error), "", 0)
                else:
                    try:
                        collector.add(result)
                    except InputError as error:
                        cell = self._describe(draws[row], index[row])
                        raise InputError(f"In the cell {cell}: {str(error).rstrip('.')}.") from None
                if time.perf_counter() - start > budget_s:
                    break
            recorder.cell = lambda: ""  # The generator is looked at once for the whole batch.
            rng_lint.warn_if_used_since(global_state)
        block = self._block(draws[: row + 1], index[: row + 1], collector, messages)
        return Outcome(block, time.perf_counter() - start, first_traceback, list(recorder.found.values()))

    def _skipped_rows(self, index: Indices) -> list[int]:
        return [] if self.skipped is None else np.flatnonzero(self.skipped[tuple(index.T)]).tolist()

    def _block(
        self, draws: Indices, index: Indices, collector: Collector, messages: dict[int, str]
    ) -> CellBlock:
        messages = {row: message for row, message in messages.items() if row < len(draws)}
        status = np.full(len(draws), DONE, np.int8)
        status[list(messages)] = FAILED
        status[self._skipped_rows(index)] = SKIPPED
        index, axes = compact(index, {axis.name: axis.labels for axis in self.axes})
        whole = {axis.name: axis.labels for axis in self.whole}
        values = collector.arrays(status == DONE)
        return CellBlock(draws, index, axes, whole, status, collector.schema, values, messages)

    def _callable(self) -> Callable[..., Any]:
        single = set(self.as_arrays) - {axis.name for axis in self.whole}
        return one_at_a_time(self.function, self.as_arrays, single, self.schema) if single else self.function

    def _partial_keywords(self, columns: Collection[str]) -> dict[str, Any]:
        """The keywords of a `functools.partial` are fixed values by another route."""
        keywords = self.function.keywords if isinstance(self.function, functools.partial) else {}
        return {name: value for name, value in keywords.items() if name not in columns}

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

    def _columns(self, index: Indices, draws: Indices | None) -> dict[str, list[Any]]:
        """The arguments that differ between the rows of `index`."""
        positions = {axis.name: index[:, number] for number, axis in enumerate(self.axes)}
        columns = {
            axis.name: list(map(axis.values.__getitem__, positions[axis.name].tolist())) for axis in self.axes
        }
        for name, derived in self.derived.items():
            rows = (np.zeros(len(index), int), *(positions[dim] for dim in derived.rule.dims))
            columns[name] = derived.values[None][rows].tolist()
        if draws is not None:
            columns["draw"] = draws.tolist()
        return {name: column for name, column in columns.items() if name not in self.withheld}

    def _describe(self, draw: int, positions: Indices) -> str:
        labels = {
            axis.name: axis.labels[position] for axis, position in zip(self.axes, positions, strict=True)
        }
        return describe_cell({"draw": int(draw), **labels})


def _rows(columns: dict[str, list[Any]], count: int) -> Iterator[dict[str, Any]]:
    rows = zip(*columns.values(), strict=True) if columns else itertools.repeat((), count)
    return map(dict, map(zip, itertools.repeat(list(columns)), rows))


def _message(error: BaseException) -> str:
    text = f"{type(error).__name__}: {error}"[:_MESSAGE_LENGTH]
    return text.replace("\0", " ").encode(errors="backslashreplace").decode()


def _traceback(error: BaseException) -> str:
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals.get("__package__") == __package__:
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames))
