"""Solve a sample of the stored cells again, and compare. Nothing is written."""

import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcstudy.engine.definition.caller import Outcome
from mcstudy.engine.definition.cell_block import CellBlock
from mcstudy.engine.definition.layout import Indices, Labels, Layout, describe_cell
from mcstudy.engine.definition.limits import whole_number
from mcstudy.engine.definition.study import Definition
from mcstudy.engine.execution.workers import Workers, usable_cores
from mcstudy.engine.provenance import staleness
from mcstudy.engine.provenance.fingerprint import fingerprint, needs_first_edition
from mcstudy.engine.storage import regrouping
from mcstudy.engine.storage.ledger import Ledger
from mcstudy.engine.storage.on_disk import OnDisk
from mcstudy.errors import InputError, suggestion
from mcstudy.status import DONE
from mcstudy.version import __version__

_TIMING = re.compile(r"(^|_)((solver?|run|cpu|wall|exec|compute)_?time|elapsed|timings?)($|_)", re.IGNORECASE)
_ANY_TIME = re.compile(
    r"time|duration|stamp|latency|clock|took|(^|_)(d?t|[mun]?s|secs?|seconds)$", re.IGNORECASE
)
_UNITS = ("s", "ms", "us", "µs", "ns")
_SPARE_CANDIDATES = 4000
_Key = tuple[int, str]
"""A cell's number, and its draw and labels in words, with one label of each whole axis."""
_Values = dict[str, Any] | str
"""The outputs at one key, or why its cell failed."""


@dataclass(frozen=True)
class Tolerance:
    """Numbers agree if they are equal, or less than `absolute + relative * |stored|` apart."""

    relative: float = 0.0
    absolute: float = 0.0

    def __post_init__(self) -> None:
        for value in (self.relative, self.absolute):
            if not 0 <= value < math.inf:
                raise InputError(f"A tolerance must be a number, zero or more, not {value!r}.")


@dataclass
class Verdict:
    """How many cells were compared, a line for each output that differs, and what else a user should know."""

    cells: int
    differences: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def verify(
    study: Definition,
    path: Path,
    *,
    cells: int,
    tolerance: Tolerance,
    ignore: Collection[str],
    workers: int | None,
) -> Verdict:
    """Compare up to `cells` of the done cells at `path` with what the study gives now."""
    whole_number("--cells", cells, least=1)
    workers = whole_number("--workers", usable_cores() if workers is None else workers, least=1)
    on_disk = OnDisk(path)
    target = on_disk.target()
    labels = target.layout.axes | target.layout.whole
    study = _on_stored_axes(study, labels, path)
    caller = study.checked_caller()
    ledger = _stored_cells(on_disk, study)
    layout, outputs, chosen = ledger.layout, ledger.outputs or {}, sample_done(ledger, cells)
    if not len(chosen):
        raise InputError(f"'{path}' holds no done cell of this study's grid.")
    for name in set(ignore) - outputs.keys():
        raise InputError(f"'{path}' has no output {name!r}. {suggestion(name, outputs)}")
    stored: dict[_Key, _Values] = {}
    for slab in layout.slabs(ledger.cell_bytes):
        if len(part := chosen[(chosen >= slab.start) & (chosen < slab.stop)]):
            stored |= _by_key(ledger.read(slab.start, slab.stop).take(part - slab.start), part, layout)
    scopes, modules = fingerprint(caller, with_first_edition=needs_first_edition(target.header.fingerprint))
    verdict = Verdict(len(chosen))
    header, versions = target.header, (target.header.version, __version__)
    if change := staleness.unaccepted([header.fingerprint], scopes, header.history, [labels], versions):
        verdict.notes.append(f"Since the result was computed, {staleness.in_words(change)}.")
    verdict.notes += [f"'{each}' is damaged: some cells cannot be read." for each in set(on_disk.damaged)]
    with Workers(caller, modules, min(workers, verdict.cells)) as pool:
        pool.guarded = True  # A crash is then a failed cell.
        timings = {name for name in outputs if _TIMING.search(name)}
        fresh = _solve(pool, chosen, layout)
        found = _differences(stored, fresh, {*ignore, *timings}, tolerance)
        again = _solve(pool, np.unique([key[0] for key, _ in found]), layout)
    # An output that differs even between two fresh solves is a timing, or does not follow `rng`.
    unsteady = {name for _, name in found.keys() & _differences(again, fresh, (), Tolerance()).keys() if name}
    timings |= {
        name for name in unsteady if _ANY_TIME.search(name) or outputs[name].attrs.get("units") in _UNITS
    }
    verdict.notes += _notes(timings, unsteady - timings)
    verdict.differences = [
        f"In the cell {key[1]}: {text}." for (key, name), text in found.items() if name not in timings
    ]
    return verdict


def _stored_cells(on_disk: OnDisk, study: Definition) -> Ledger:
    """The stored cells on the study's axes, less those that it skips."""
    target, skipped = on_disk.target(), study.caller.skipped
    layout = replace(study.layout(range(1)), draws=target.layout.draws)
    quota = None if skipped is None else np.where(skipped, 0, len(layout.draws))
    ledger = Ledger(on_disk.path, layout, target.header, None, quota)
    regrouping.place_all(ledger, on_disk)
    return ledger


def sample_done(ledger: Ledger, count: int) -> Indices:
    """Up to `count` done cells, always the same ones: first those with a new label, then at a new point."""
    rng, share = np.random.default_rng(0), (count + _SPARE_CANDIDATES) / max(ledger.counts().done, 1)
    candidates = []
    for slab in ledger.layout.slabs(1):
        done = slab.start + np.flatnonzero(ledger.status[slab.start : slab.stop] == DONE)
        candidates.append(done[rng.random(len(done)) < share])
    cells = rng.permutation(np.concatenate(candidates))
    index = ledger.layout.split(cells)[1]
    repeats = np.full(len(cells), 2)
    repeats[np.unique(cells % math.prod(ledger.layout.shape[1:]), return_index=True)[1]] = 1
    for positions in index.T:
        repeats[np.unique(positions, return_index=True)[1]] = 0
    return np.sort(cells[np.argsort(repeats, kind="stable")[:count]])


def _notes(timings: set[str], unsteady: set[str]) -> Iterator[str]:
    if timings:
        yield f"Timings are not compared: {', '.join(sorted(timings))}."
    for name in sorted(unsteady):
        yield (
            f"{name!r} also differs between two fresh solves. Does it take all its random numbers from "
            f"`rng`? If it is a timing, give --ignore {name}."
        )


def _on_stored_axes(study: Definition, labels: Labels, path: Path) -> Definition:
    """The study over the stored labels, which `--set` may have chosen. A label must still have its value."""
    if missing := [name for name in study.axes if name not in labels]:
        raise InputError(f"'{path}' has no axis {missing[0]!r}, so it is the result of another study.")
    known = {}
    for name, stored in labels.items():
        axis = study.axes.get(name)
        is_named = axis is not None and len(axis.objects()) == len(axis.labels)
        known[name] = [label for label in stored if not (axis and is_named) or label in axis.labels]
        if not known[name]:
            raise InputError(f"'{path}' holds none of the study's labels of {name!r}. Give the same --set.")
    return study.replace(None, **known)


def _by_key(block: CellBlock, cells: Indices, layout: Layout) -> dict[_Key, _Values]:
    block, found = block.split(block.whole), dict[_Key, _Values]()
    lacking = {name: block.lacking(name) for name in block.values}
    for row, cell in enumerate(cells.repeat(math.prod(layout.whole_shape)).tolist()):
        labels = {name: block.axes[name][at] for name, at in zip(block.axes, block.index[row], strict=True)}
        key = (cell, describe_cell({"draw": int(block.draws[row]), **labels}))
        values = {name: array[row] for name, array in block.values.items() if not lacking[name][row]}
        found[key] = values if block.status[row] == DONE else block.messages[row]
    return found


def _solve(pool: Workers, cells: Indices, layout: Layout) -> dict[_Key, _Values]:
    waiting = [part for part in np.array_split(cells, 4 * pool.threads()) if len(part)]
    found: dict[_Key, _Values] = {}
    while waiting:
        futures = [(part, pool.submit(*layout.split(part), with_payload=True)) for part in waiting]
        waiting = []
        for part, future in futures:
            if not isinstance(reply := future.result(), Outcome):
                raise reply
            pool.relay.show(reply.warnings)
            solved, rest = np.split(part, [len(reply.block.draws)])
            found |= _by_key(reply.block, solved, layout)
            waiting += [rest] if len(rest) else []
    return found


def _differences(
    old: dict[_Key, _Values], new: dict[_Key, _Values], ignore: Collection[str], tolerance: Tolerance
) -> dict[tuple[_Key, str], str]:
    """A clause for each key and output that differ. A cell that fails now has the output ""."""
    found = {}
    for key, before in old.items():
        after = new[key]
        if isinstance(after, str):
            found[key, ""] = f"it was done, and now fails with {after.rstrip('.')}"
        elif not isinstance(before, str):
            for name in (name for name in before if name not in ignore):
                if text := disagreement(before[name], after.get(name), tolerance):
                    found[key, name] = f"the output {name!r} {text}"
    return found


def disagreement(stored: Any, fresh: Any, tolerance: Tolerance) -> str | None:
    """How two values of one output differ, as a clause, or None. NaN agrees with NaN."""
    if fresh is None:
        return "is no longer returned"
    old, new = np.asarray(stored), np.asarray(fresh)
    if old.shape != new.shape:
        if old.ndim != new.ndim or old.dtype.kind not in "fc":
            return f"had the shape {old.shape} and now has {new.shape}"
        old, new = (_padded(each, np.maximum(old.shape, new.shape)) for each in (old, new))
    are_numbers = old.dtype.kind in "iufc" and new.dtype.kind in "iufc"
    same = np.asarray(old == new if are_numbers else old.astype(object) == new.astype(object))
    if are_numbers:
        with np.errstate(all="ignore"):
            gap, size = np.abs(old.astype(complex) - new), np.abs(old.astype(complex))
            is_near = np.isfinite(gap) & (gap < tolerance.absolute + tolerance.relative * size)
        same = same | is_near | (np.isnan(old) & np.isnan(new))
    if same.all():
        return None
    place = np.unravel_index(np.argmin(same), same.shape)
    text = f"was {old.item(*place)!r:.80} and is now {new.item(*place)!r:.80}"
    if are_numbers and np.isfinite(gap[place]) and size[place]:
        text += f" (a relative difference of {float(gap[place]) / float(size[place]):.1e})"
    return f"at {list(map(int, place))} {text}" if place else text


def _padded(array: NDArray[Any], shape: Any) -> NDArray[Any]:
    """A result pads with NaN where an inner dimension has gained labels."""
    widths = [(0, size - own) for size, own in zip(shape, array.shape, strict=True)]
    return np.pad(
        array.astype(np.result_type(array, float)) if array.dtype.kind in "iu" else array,
        widths,
        constant_values=np.nan,
    )
