"""What a run and `mcstudy status` say of an output. Reading it does not disturb a run."""

import json
import textwrap
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcstudy.engine.definition.layout import describe_cell
from mcstudy.engine.definition.schema import has_feasibility
from mcstudy.engine.progress import say
from mcstudy.engine.storage import regrouping
from mcstudy.engine.storage.checkpoint import PLAN
from mcstudy.engine.storage.ledger import Ledger
from mcstudy.engine.storage.locks import is_locked
from mcstudy.engine.storage.netcdf import mask_name
from mcstudy.engine.storage.on_disk import OnDisk
from mcstudy.engine.storage.paths import checkpoint_folder
from mcstudy.engine.storage.result_reader import ResultFile
from mcstudy.engine.storage.tally import Extent
from mcstudy.status import DONE

_SHOWN_FAILURES = 5


def read_status(path: Path) -> Ledger:
    """The status of each cell that the latest run asked for. Read again if that run ends meanwhile."""
    while True:
        before = _stamp(path)
        stored = OnDisk(path)
        layout, header, quota = stored.target()
        ledger = Ledger(path, layout, header, None, quota)
        regrouping.place_all(ledger, stored, adopt=stored.plan is None)
        if _stamp(path) == before:
            return ledger


def status_lines(path: Path) -> list[str]:
    """What `mcstudy status` prints."""
    running = is_locked(path)
    if running and not any(_stamp(path)):
        return [f"{path}: starting"]
    ledger = read_status(path)
    layout, counts = ledger.layout, ledger.counts()
    unfinished = counts.pending or (checkpoint_folder(path) / PLAN).exists()
    state = (
        "running" if running else "unfinished; run the study again to continue" if unfinished else "finished"
    )
    lengths = dict(zip((*layout.dims, *layout.whole), layout.shape + layout.whole_shape, strict=True))
    sizes = ((name, lengths[name]) for name in layout.result_dims)
    lines = [f"{path}: {state}", f"Grid: {', '.join(f'{name} ({size:,})' for name, size in sizes)}"]
    lines += [f"Cells: {counts}", *lacking_lines(ledger), *failure_lines(ledger)]
    fixed = json.loads(ledger.header.attrs.get("fixed", "{}"))
    lines += [
        f"Fixed: {name} = {textwrap.shorten(_as_text(value), 200, placeholder=' ...')}"
        for name, value in fixed.items()
    ]
    return lines + [
        f"Accepted on {entry['time']}: {'; '.join(entry['changes'])}" for entry in ledger.header.history
    ]


def _as_text(value: Any) -> str:
    """A listed value. An object reads as its call, without the fields that are None."""
    if isinstance(value, dict):
        fields = (
            f"{key}={_as_text(each)}" for key, each in value.items() if key != "type" and each is not None
        )
        return f"{value.get('type', '')}({', '.join(fields)})"
    return f"[{', '.join(map(_as_text, value))}]" if isinstance(value, list) else str(value)


def failure_lines(ledger: Ledger) -> list[str]:
    """A few failed cells with different messages, and what to do about them."""
    lines = [
        f"Failed at {describe_cell(cell)}: {message}" for cell, message in ledger.examples()[:_SHOWN_FAILURES]
    ]
    advice = "`mcstudy replay` reruns one cell, and `mcstudy run --retry-failed` all that failed."
    return [*lines, advice] if lines else []


def lacking_lines(ledger: Ledger) -> list[str]:
    """Which done cells lack which outputs, and how to tell them in the result."""
    groups: dict[Extent, list[str]] = {}
    for name, extent in ledger.tally.lacking.items():
        groups.setdefault(extent, []).append(name)
    return [
        f"{extent.cells:,} of {ledger.counts().done:,} done cells, in draws {extent.first} to {extent.last}, "
        f"lack {', '.join(map(repr, names))}: they were solved without. They hold NaN or no text there, and "
        f"`{mask_name(names[0])}` marks them. --restart solves every cell again."
        for extent, names in groups.items()
    ]


def _stamp(path: Path) -> tuple[int, bool]:
    return path.stat().st_mtime_ns if path.exists() else 0, (checkpoint_folder(path) / PLAN).exists()


def explain_infeasible_points(result: ResultFile, *, quiet: bool) -> None:
    """Say which constraint fails most where no draw is feasible, from the bits of the output `violations`.

    A sweep may well pass the edge of what is feasible, so this is a warning only if no point is feasible.
    """
    outputs = result.outputs or {}
    violations = outputs.get("violations")
    names = violations.attrs.get("flag_meanings", "").split() if violations and not violations.sizes else []
    if not names or not has_feasibility(outputs):
        return
    feasible, infeasible, *broken = _counts(result, len(names))
    grid = result.layout.axes | result.layout.whole
    has_no_feasible_draw, worst = (feasible == 0) & (np.max(broken, axis=0) > 0), np.argmax(broken, axis=0)
    sentences = []
    for bit in np.unique(worst[has_no_feasible_draw]):
        points = has_no_feasible_draw & (worst == bit)
        first = {name: grid[name][at] for name, at in zip(grid, np.argwhere(points)[0], strict=True)}
        where = f" at {points.sum():,} of {points.size:,} grid points, such as {describe_cell(first)}"
        sentences.append(
            f"No draw is feasible{where if grid else ''}. The constraint that fails most there is "
            f"{names[bit]}, in {broken[bit][points].sum():,} of {infeasible[points].sum():,} draws."
        )
    if sentences and not feasible.any():
        warnings.warn(" ".join(sentences), stacklevel=1)
    elif sentences:
        say("\n".join(sentences), quiet=quiet)


def _counts(result: ResultFile, bits: int) -> NDArray[np.int64]:
    """(2 + bits, *grid): the feasible draws, the infeasible ones, and those of them with each bit set."""
    layout, outputs = result.layout, result.outputs or {}
    result = replace(result, outputs={name: outputs[name] for name in ("feasible", "violations")})
    counts = np.zeros((2 + bits, *layout.shape[1:], *layout.whole_shape), np.int64)
    for slab in result.slabs():
        block = result.read(slab)
        values = {name: array.reshape(len(array), -1) for name, array in block.values.items()}
        done = ((block.status == DONE) & ~block.lacking("feasible"))[:, None]
        feasible = done & (values["feasible"] == 1)
        infeasible = done & ~feasible & ~block.lacking("violations")[:, None]
        broken = (infeasible & (values["violations"].astype(np.int64) >> bit & 1 == 1) for bit in range(bits))
        for row, mask in enumerate((feasible, infeasible, *broken)):
            counts[row, ...][slab.region[1:]] += mask.reshape(slab.shape + layout.whole_shape).sum(axis=0)
    return counts
