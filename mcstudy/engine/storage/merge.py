"""Join the results of one study, such as the shares of an array job."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mcstudy.engine.definition import limits
from mcstudy.engine.definition.layout import Layout
from mcstudy.engine.provenance import staleness
from mcstudy.engine.provenance.fingerprint import Fingerprint
from mcstudy.engine.provenance.header import Header
from mcstudy.engine.storage import paths
from mcstudy.engine.storage.ledger import Counts, Ledger
from mcstudy.engine.storage.on_disk import OnDisk
from mcstudy.errors import InputError


def merge(inputs: Sequence[Path], output: Path) -> Counts:
    """Write every draw and label of the inputs to `output`. What is already at `output` is one more input.

    A cell given twice counts once, a done cell outranks a failed one, and a cell that none has is pending.
    """
    same = {path.resolve(): path for path in inputs} | {output.resolve(): output}
    for path in inputs:
        OnDisk(path).target()
    with paths.locked(output):
        exists = output.exists() or paths.checkpoint_folder(output).exists()
        sources = [OnDisk(path) for path in same.values() if path != output or exists]
        ledger = Ledger(output, _joined_layout(sources), _joined_header(sources), None)
        for source in sources:
            _place(source, ledger)
        ledger.is_published = False
        ledger.publish()
    return ledger.counts()


def _place(source: OnDisk, ledger: Ledger) -> None:
    header = ledger.header
    for piece, block in source.blocks():
        change = staleness.unaccepted([piece.fingerprint], header.fingerprint, header.history)
        if cause := ledger.mismatch(block) or (change and staleness.in_words(change)):
            raise InputError(f"'{source.path}' holds cells of a different study: {cause}.")
        ledger.place(piece, block)
    if source.damaged:
        raise InputError(
            f"'{source.damaged[0]}' is damaged, or still being written. Run its study to the end first."
        )


def _joined_layout(sources: list[OnDisk]) -> Layout:
    layouts = [source.target()[0] for source in sources]
    first = layouts[0]
    for source, layout in zip(sources, layouts, strict=True):
        whole = [{name: set(labels) for name, labels in each.whole.items()} for each in (first, layout)]
        kinds = [
            {name: isinstance(labels[0], str) for name, labels in each.axes.items()}
            for each in (first, layout)
        ]
        if kinds[0] != kinds[1] or whole[0] != whole[1]:
            raise InputError(
                f"'{sources[0].path}' and '{source.path}' are different studies: they differ in their axes "
                f"({[*first.axes, *first.whole]} and {[*layout.axes, *layout.whole]}) "
                "or in the values of a whole axis."
            )
    axes = {
        name: list(dict.fromkeys(label for each in layouts for label in each.axes[name]))
        for name in first.axes
    }
    joined = Layout(np.unique(np.concatenate([layout.draws for layout in layouts])), axes, first.whole)
    limits.check_size(len(joined.draws), joined.size // len(joined.draws), 9)
    return joined


def _joined_header(sources: list[OnDisk]) -> Header:
    """The input with the longest record of accepted changes stands for the study."""
    headers = sorted(
        ((source.target()[1], source.path) for source in sources), key=lambda pair: -len(pair[0].history)
    )
    history = staleness.joined(header.history for header, _ in headers)
    fingerprint: Fingerprint = {}
    for header, path in headers:
        if change := staleness.unaccepted([header.fingerprint], fingerprint, history):
            raise InputError(
                f"'{path}' and '{headers[0][1]}' are different studies: {staleness.in_words(change)}."
            )
        fingerprint = header.fingerprint | fingerprint
    attrs = {name: text for name, text in headers[0][0].attrs.items() if name != "precision"}
    return replace(headers[0][0], attrs=attrs, fingerprint=fingerprint, history=history)
