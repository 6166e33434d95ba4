"""A study as a dask-backed Dataset, whose cells are solved when they are asked for."""

import sys
import threading
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mcstudy.engine.definition import schema
from mcstudy.engine.definition.caller import Caller
from mcstudy.engine.definition.cell_block import CellBlock
from mcstudy.engine.definition.cell_warnings import CellWarning, Relay
from mcstudy.engine.definition.layout import Indices, Layout
from mcstudy.engine.definition.study import Definition
from mcstudy.engine.execution.batching import FIRST_CELLS, EarlyStopError
from mcstudy.engine.execution.task import Payload, pack
from mcstudy.engine.provenance.header import header_of
from mcstudy.engine.storage.netcdf import output_attrs, status_attrs
from mcstudy.engine.storage.paths import FORMAT_VERSION
from mcstudy.errors import InputError
from mcstudy.status import SKIPPED

_MOST_TASKS = 4096
_relays: dict[str, Relay] = {}


def lazy_dataset(study: Definition, reports: Sequence[str] = ()) -> xr.Dataset:
    """The Dataset that a run would give, with one task for each cell or, in a large study, box of cells."""
    caller, layout = study.checked_caller(), study.layout()
    header, modules = header_of(study, reports)
    relay = Relay()
    outputs = caller.schema or _probe(caller, layout, relay)
    study.check_size(outputs)
    blocks = _blocks(_Solver(caller, outputs, modules, relay), layout)
    dims = (*layout.dims, *layout.whole)
    variables = {
        name: xr.Variable((*dims, *variable.sizes), _array(blocks, name, variable, layout))
        for name, variable in (outputs | {"status": schema.Variable("int8")}).items()
    }
    variables = {name: each.transpose(*layout.result_dims, ...) for name, each in variables.items()}
    coords = {dim: labels for variable in outputs.values() for dim, labels in variable.coords.items()}
    grid = layout.axes | layout.whole
    labelled = {name: grid[name] for name in layout.result_dims[1:]} | coords
    axes = {name: (name, labels, header.axis_attrs.get(name)) for name, labels in labelled.items()}
    attrs = {"format_version": FORMAT_VERSION, **header.attrs}
    dataset = xr.Dataset(variables, {"draw": layout.draws, **axes}, attrs)
    for name in outputs:
        dataset[name].attrs = output_attrs(name, outputs)
    dataset["status"].attrs = status_attrs(*[SKIPPED] * (caller.skipped is not None))
    return dataset


class _Solver:
    """Solves a box of cells. The study is prepared before the first box, or before it leaves this process."""

    def __init__(self, caller: Caller, outputs: schema.Schema, modules: set[str], relay: Relay) -> None:
        self._caller, self._outputs, self._modules, self._relay = caller, outputs, modules, relay
        self._lock, self._token = threading.Lock(), uuid.uuid4().hex
        self._prepared = caller.schema is None
        self._payload: Payload | None = None

    def __call__(self, *box: Indices) -> NDArray[Any]:
        self._prepare()
        return _solve_box(self._caller, self._outputs, self._relay.show, *box)

    def __dask_tokenize__(self) -> str:
        return self._token

    def __reduce__(self) -> tuple[Any, ...]:
        self._prepare()
        self._payload = self._payload or pack(self._caller, self._modules)
        return partial, (_solve_packed, self._payload, self._outputs, self._topic())

    def _topic(self) -> str:
        """The name under which dask's current client, if there is one, now listens for warnings."""
        with suppress(KeyError, ValueError):
            client = sys.modules["distributed"].Client.current()
            client.subscribe_topic(self._token, lambda event: self._relay.show([CellWarning(*event[1])]))
            return self._token
        return ""

    def _prepare(self) -> None:
        with self._lock:
            if not self._prepared:
                self._caller.prepare()
                self._prepared = True


def _solve_packed(payload: Payload, outputs: schema.Schema, topic: str, *box: Indices) -> NDArray[Any]:
    caller = payload.open()
    assert caller is not None
    return _solve_box(caller, outputs, partial(_send_warnings, payload, topic), *box)


def _send_warnings(payload: Payload, topic: str, found: list[CellWarning]) -> None:
    """To the client. A worker that has no way back to it shows them itself."""
    if topic:
        from distributed import get_worker

        with suppress(ValueError):
            for each in found:
                get_worker().log_event(topic, tuple(each))
            return
    _relays.setdefault(payload.token, Relay()).show(found)


def _solve_box(
    caller: Caller, outputs: schema.Schema, warn: Callable[[list[CellWarning]], None], *box: Indices
) -> NDArray[Any]:
    """The block and the shape of a box, wrapped as the single element of a dask chunk."""
    cells = np.stack(np.meshgrid(*box, indexing="ij"), axis=-1).reshape(-1, len(box))
    outcome = caller.solve(cells[:, 0], cells[:, 1:])
    warn(outcome.warnings)
    block = outcome.block
    if block.schema is not None:
        if change := schema.between_cells(outputs, block.schema):
            raise InputError(f"Between cells, {change}.")
        if change := schema.difference(outputs, schema.joined(outputs, block.schema)):
            raise InputError(
                f"Between cells, {change}. A lazy result keeps the types of its first cell: "
                "return the wider type from every cell, or use `run`."
            )
        block.values = {
            name: array.astype(outputs[name].storage, copy=False) for name, array in block.values.items()
        }
    chunk = np.empty((1,) * len(box), object)
    chunk[(0,) * len(box)] = (block, tuple(map(len, box)))
    return chunk


def _extract(chunk: NDArray[Any], output: str, variable: schema.Variable) -> NDArray[Any]:
    block: CellBlock = chunk.item()[0]
    whole_shape = tuple(map(len, block.whole.values()))
    shape = chunk.item()[1] + whole_shape
    if output == "status":
        return block.status.repeat(int(np.prod(whole_shape))).reshape(shape)
    return block.values[output].reshape(shape + variable.shape) if block.values else variable.blank(shape)


def _blocks(solver: _Solver, layout: Layout) -> Any:
    """Draws are grouped first, since a slice usually keeps them all."""
    room, counts = _MOST_TASKS, []
    for size in (*layout.shape[1:], layout.shape[0]):
        counts.append(max(1, min(size, room)))
        room //= counts[-1]
    arguments: list[Any] = []
    for number, (size, count) in enumerate(zip(layout.shape, [counts[-1], *counts[:-1]], strict=True)):
        arguments += [da.arange(size, chunks=-(-size // count), dtype=np.int64), (number,)]
    index = tuple(range(len(layout.shape)))
    meta = np.empty((0,) * len(index), object)
    return da.blockwise(
        solver, index, *arguments, name=f"solve-{uuid.uuid4().hex}", meta=meta, align_arrays=False
    )


def _array(blocks: Any, name: str, variable: schema.Variable, layout: Layout) -> Any:
    new_axes = dict(enumerate(layout.whole_shape + variable.shape, start=blocks.ndim))
    index = tuple(range(blocks.ndim))
    meta = np.empty((0,) * (blocks.ndim + len(new_axes)), variable.storage)
    extract = partial(_extract, output=name, variable=variable)
    key = f"output-{uuid.uuid4().hex}"
    return da.blockwise(extract, (*index, *new_axes), blocks, index, new_axes=new_axes, name=key, meta=meta)


def _probe(caller: Caller, layout: Layout, relay: Relay) -> schema.Schema:
    """Learn the outputs from one cell, or from the next if it fails."""
    caller.prepare()
    for cell in layout.sample(FIRST_CELLS, caller.skipped).reshape(-1, 1):
        outcome = caller.solve(*layout.split(cell))
        relay.show(outcome.warnings)
        if outcome.block.schema is not None:
            return outcome.block.schema
    raise EarlyStopError(
        f"The first cells all failed, so the outputs are unknown.\n{outcome.traceback.rstrip()}"
    )
