"""The state of an output, read without its values and without disturbing a run."""

from pathlib import Path

from mcstudy.engine.definition.layout import describe_cell
from mcstudy.engine.storage import regrouping
from mcstudy.engine.storage.checkpoint import PLAN
from mcstudy.engine.storage.ledger import Ledger
from mcstudy.engine.storage.locks import is_locked
from mcstudy.engine.storage.netcdf import mask_name
from mcstudy.engine.storage.on_disk import OnDisk
from mcstudy.engine.storage.paths import checkpoint_folder
from mcstudy.engine.storage.tally import Extent
from mcstudy.status import SKIPPED, UNNEEDED

_SHOWN_FAILURES = 5


def read_status(path: Path) -> Ledger:
    """The status of each cell that the latest run asked for. Read again if that run ends meanwhile."""
    while True:
        before = _stamp(path)
        stored = OnDisk(path)
        layout, header, quota = stored.target()
        ledger = Ledger(path, layout, header, None, quota)
        for piece, block in stored.blocks(values=False):
            if stored.plan is None and piece.path == path:
                ledger.adopt(block, SKIPPED, UNNEEDED)
            if regrouping.fits(block, layout) and not ledger.tally.objection_to_stored(block):
                regrouping.place(ledger, piece, block)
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
    return lines + [
        f"Accepted on {entry['time']}: {'; '.join(entry['changes'])}" for entry in ledger.header.history
    ]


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
