"""Solve a sample of the stored cells again, and compare. Nothing is written."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mcstudy.engine.definition.caller import Caller, Outcome
from mcstudy.engine.definition.cell_block import CellBlock
from mcstudy.engine.definition.layout import Labels, describe_cell
from mcstudy.engine.definition.limits import whole_number
from mcstudy.engine.definition.schema import Schema
from mcstudy.engine.definition.study import Definition
from mcstudy.engine.execution.shipping import Parcel, pack
from mcstudy.engine.execution.workers import Workers, usable_cores
from mcstudy.engine.provenance import staleness
from mcstudy.engine.provenance.agreement import Tolerance, disagreement
from mcstudy.engine.provenance.fingerprint import fingerprint
from mcstudy.engine.storage.on_disk import OnDisk
from mcstudy.engine.storage.sampling import sample_done
from mcstudy.errors import InputError, suggestion
from mcstudy.status import DONE

_TIMING = re.compile(r"(^|_)((solver?|run|cpu|wall|exec|compute)_?time|elapsed|timings?)($|_)", re.IGNORECASE)
_ANY_TIME = re.compile(
    r"time|duration|stamp|latency|clock|took|(^|_)(d?t|[mun]?s|secs?|seconds)$", re.IGNORECASE
)
_UNITS = ("s", "ms", "us", "µs", "ns")
_Key = tuple[Any, ...]
"""A draw, and a label of each axis in the study's order."""
_Values = dict[str, Any] | str
"""The outputs at one key, or why its cell failed."""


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
    stored, outputs = _sample(on_disk, study, cells)
    for name in set(ignore) - outputs.keys():
        raise InputError(f"'{path}' has no output {name!r}. {suggestion(name, outputs)}")
    scopes, modules = fingerprint(caller)
    verdict = Verdict(len(_cells(stored, study)))
    if change := staleness.unaccepted([target.header.fingerprint], scopes, target.header.history, [labels]):
        verdict.notes.append(f"The study has changed: {staleness.in_words(change)}.")
    verdict.notes += [f"'{each}' is damaged: some cells cannot be read." for each in set(on_disk.damaged)]
    count, parcel = min(workers, verdict.cells), partial(_parcel, caller, modules)
    with Workers(parcel, count=count, scheduler=None, time_limit_s=None, code=()) as pool:
        pool.guarded = True  # A crash is then a failed cell.
        timings = {name for name in outputs if _TIMING.search(name)}
        fresh = _solve(pool, stored, study)
        found = _differences(stored, fresh, {*ignore, *timings}, tolerance)
        again = _solve(pool, {key for key, _ in found}, study)
    # An output that differs even between two fresh solves is a timing, or does not follow `rng`.
    unsteady = {name for _, name in found.keys() & _differences(again, fresh, (), Tolerance()).keys() if name}
    timings |= {
        name for name in unsteady if _ANY_TIME.search(name) or outputs[name].attrs.get("units") in _UNITS
    }
    verdict.notes += _notes(timings, unsteady - timings)
    verdict.differences = [
        f"In the cell {describe_cell(dict(zip(('draw', *study.axes), key, strict=True)))}: {text}."
        for (key, name), text in found.items()
        if name not in timings
    ]
    return verdict


def _sample(on_disk: OnDisk, study: Definition, cells: int) -> tuple[dict[_Key, _Values], Schema]:
    blocks = sample_done(on_disk, study.layout(range(1)), study.caller.skipped, cells)
    stored = {
        key: values for block in blocks for key, values in _by_key(block, study) if _is_solved(key, study)
    }
    if not stored:
        raise InputError(f"'{on_disk.path}' holds no done cell of this study's grid.")
    return stored, {name: output for block in blocks for name, output in (block.schema or {}).items()}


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


def _parcel(caller: Caller, modules: set[str]) -> Parcel:
    parcel = pack(caller, modules)
    caller.prepare()
    return parcel


def _by_key(block: CellBlock, study: Definition) -> Iterator[tuple[_Key, _Values]]:
    """With a key for each label of the whole axes, since these may have been others when it was stored."""
    block = block.split(block.whole)
    lacking = {name: block.lacking(name) for name in block.values}
    for row, (draw, positions) in enumerate(zip(block.draws.tolist(), block.index.tolist(), strict=True)):
        labels = {name: block.axes[name][at] for name, at in zip(block.axes, positions, strict=True)}
        values = {name: array[row] for name, array in block.values.items() if not lacking[name][row]}
        key = (draw, *(labels[name] for name in study.axes))
        yield key, values if block.status[row] == DONE else block.messages[row]


def _cell(key: _Key, study: Definition) -> tuple[int, ...]:
    labels = dict(zip(study.axes, key[1:], strict=True))
    return key[0], *(axis.labels.index(labels[axis.name]) for axis in study.caller.axes)


def _cells(keys: Collection[_Key], study: Definition) -> list[tuple[int, ...]]:
    return sorted({_cell(key, study) for key in keys})


def _is_solved(key: _Key, study: Definition) -> bool:
    """Whether the study still has this key, and does not skip it."""
    if any(label not in axis.labels for label, axis in zip(key[1:], study.axes.values(), strict=True)):
        return False
    return study.caller.skipped is None or not study.caller.skipped[_cell(key, study)[1:]]


def _solve(pool: Workers, keys: Collection[_Key], study: Definition) -> dict[_Key, _Values]:
    cells = np.array(_cells(keys, study), np.int64).reshape(-1, 1 + len(study.caller.axes))
    waiting = [part for part in np.array_split(cells, 4 * pool.threads()) if len(part)]
    found: dict[_Key, _Values] = {}
    while waiting:
        futures = [(part, pool.submit(part[:, 0], part[:, 1:], with_parcel=True)) for part in waiting]
        waiting = []
        for part, future in futures:
            if not isinstance(reply := future.result(), Outcome):
                raise reply
            pool.relay.show(reply.warnings)
            found.update(_by_key(reply.block, study))
            waiting += [rest] if len(rest := part[len(reply.block.draws) :]) else []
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
