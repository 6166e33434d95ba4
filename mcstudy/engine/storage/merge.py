"""Join the results of one study, such as the shares of an array job."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mcstudy.engine.definition import limits
from mcstudy.engine.definition.cell_block import CellBlock
from mcstudy.engine.definition.layout import Layout
from mcstudy.engine.provenance import staleness
from mcstudy.engine.provenance.fingerprint import Fingerprint
from mcstudy.engine.provenance.header import Header
from mcstudy.engine.storage import locks, paths, regrouping
from mcstudy.engine.storage.ledger import Ledger
from mcstudy.engine.storage.on_disk import OnDisk, shared_labels
from mcstudy.engine.storage.overview import read_status
from mcstudy.engine.storage.tally import Counts
from mcstudy.errors import InputError
from mcstudy.status import SKIPPED, UNNEEDED


def merge(inputs: Sequence[Path], output: Path) -> Counts:
    """Write every draw and label of the inputs to `output`. What is already at `output` is one more input.

    A cell given twice counts once, a done cell outranks a failed one, and a cell that none has is pending.
    """
    same = {path.resolve(): path for path in inputs} | {output.resolve(): output}
    for path in inputs:
        OnDisk(path).target()
    with locks.locked(output):
        exists = output.exists() or paths.checkpoint_folder(output).exists()
        sources = [OnDisk(path) for path in same.values() if path != output or exists]
        ledger = Ledger(output, _joined_layout(sources), _joined_header(sources), None)
        states = [read_status(source.path) for source in sources]
        _adopt(states, ledger, SKIPPED)
        for source in sources:
            _place(source, ledger)
        regrouping.gather(ledger)
        _adopt(states, ledger, UNNEEDED)
        ledger.notes = next(
            (each.result.notes for each in sources if each.path == output and each.result), {}
        )
        ledger.is_published = False
        ledger.publish()
    return ledger.counts()


def _adopt(states: list[Ledger], ledger: Ledger, code: int) -> None:
    """Take over the cells that the inputs have skipped, or have not needed."""
    for own in states:
        layout = own.layout
        for slab in layout.slabs(math.prod(layout.whole_shape)):
            cells = slab.start + np.flatnonzero(own.status[slab.start : slab.stop] == code)
            block = CellBlock(*layout.split(cells), layout.axes, layout.whole, own.status[cells])
            ledger.adopt(block.split(layout.whole.keys() - ledger.layout.whole.keys()), code)


def _place(source: OnDisk, ledger: Ledger) -> None:
    header, layout = ledger.header, ledger.layout
    for piece, block in source.blocks():
        if piece.path != source.path and not regrouping.fits(block, layout):
            continue  # Cells outside the input's own grid, from when it had other axes.
        shared = [shared_labels(block, layout)]
        change = staleness.unaccepted([piece.fingerprint], header.fingerprint, header.history, shared)
        cause = regrouping.other_axes(block, layout) or ledger.tally.objection_to_stored(block)
        if cause := cause or (staleness.in_words(change) if change else None):
            raise InputError(f"'{source.path}' holds cells of a different study: {cause}.")
        regrouping.place(ledger, piece, block)
    if source.damaged:
        raise InputError(
            f"'{source.damaged[0]}' is damaged, or still being written. Run its study to the end first."
        )


def _joined_layout(sources: list[OnDisk]) -> Layout:
    """An axis stays whole if every input has it so, with the same labels."""
    layouts = [source.target().layout for source in sources]
    grids = [layout.axes | layout.whole for layout in layouts]
    kinds = [{name: isinstance(labels[0], str) for name, labels in grid.items()} for grid in grids]
    for source, kind in zip(sources, kinds, strict=True):
        if kind != kinds[0]:
            raise InputError(
                f"'{sources[0].path}' and '{source.path}' are different studies: they differ in their axes "
                f"({list(kinds[0])} and {list(kind)})."
            )
    whole = {
        name: labels
        for name, labels in layouts[0].whole.items()
        if all(set(layout.whole.get(name, ())) == set(labels) for layout in layouts)
    }
    leading = _leading(sources, layouts, whole)
    axes = {
        name: list(dict.fromkeys(label for grid in grids for label in grid[name]))
        for name in leading
        if name not in whole
    }
    joined = Layout(np.unique(np.concatenate([layout.draws for layout in layouts])), axes, whole, leading)
    limits.check_size(len(joined.draws), joined.size // len(joined.draws), 9)
    return joined


def _leading(sources: list[OnDisk], layouts: list[Layout], whole: Collection[str]) -> tuple[str, ...]:
    """The inputs' order of axes. Only a result shows where a whole axis stands; a plan has them all last."""
    results = [source.result.layout for source in sources if source.result is not None]
    same_axes = [each for each in (*results, *layouts) if {*each.result_dims} == {*layouts[0].result_dims}]
    model = max(same_axes, key=lambda layout: len(layout.leading_dims))
    order = list(model.result_dims)
    while order[-1] in whole and order[-1] not in model.leading_dims:
        order.pop()
    return tuple(order[1:])


def _joined_header(sources: list[OnDisk]) -> Header:
    """The input with the longest record of accepted changes stands for the study."""
    headers = sorted(
        ((source.target().header, source.path) for source in sources), key=lambda pair: -len(pair[0].history)
    )
    history = staleness.joined(header.history for header, _ in headers)
    fingerprint: Fingerprint = {}
    for header, path in headers:
        versions = (header.version, headers[0][0].version)
        if change := staleness.unaccepted([header.fingerprint], fingerprint, history, versions=versions):
            raise InputError(
                f"'{path}' and '{headers[0][1]}' are different studies: {staleness.in_words(change)}."
            )
        fingerprint = header.fingerprint | fingerprint
    attrs = {name: text for name, text in headers[0][0].attrs.items() if name != "precision"}
    return replace(headers[0][0], attrs=attrs, fingerprint=fingerprint, history=history)
