"""The state of an output, read without its values and without disturbing a run."""

from pathlib import Path

from mcstudy.engine.checkpoint import PLAN
from mcstudy.engine.files import checkpoint_folder, is_locked
from mcstudy.engine.layout import describe_cell
from mcstudy.engine.pieces import Stored
from mcstudy.engine.store import Store

_SHOWN_FAILURES = 5


def read_status(path: Path) -> Store:
    """The status of each cell that the latest run asked for. Read again if that run ends meanwhile."""
    while True:
        before = _stamp(path)
        stored = Stored(path)
        store = Store(path, *stored.target(), outputs=None)
        for piece, block in stored.blocks(values=False):
            if not store.mismatch(block):
                store.place(piece, block)
        if _stamp(path) == before:
            return store


def status_lines(path: Path) -> list[str]:
    """What `mcstudy status` prints."""
    running = is_locked(path)
    if running and not any(_stamp(path)):
        return [f"{path}: starting"]
    store = read_status(path)
    layout, counts = store.layout, store.counts()
    unfinished = counts.pending or (checkpoint_folder(path) / PLAN).exists()
    state = (
        "running" if running else "unfinished; run the study again to continue" if unfinished else "finished"
    )
    sizes = zip((*layout.dims, *layout.whole), layout.shape + layout.whole_shape, strict=True)
    lines = [f"{path}: {state}", f"Grid: {', '.join(f'{name} ({size:,})' for name, size in sizes)}"]
    lines += [f"Cells: {counts}", *failure_lines(store)]
    return lines + [
        f"Accepted on {entry['time']}: {'; '.join(entry['changes'])}" for entry in store.header.history
    ]


def failure_lines(store: Store) -> list[str]:
    """A few failed cells with different messages, and what to do about them."""
    lines = [
        f"Failed at {describe_cell(cell)}: {message}" for cell, message in store.examples()[:_SHOWN_FAILURES]
    ]
    advice = "`mcstudy replay` reruns one cell, and `mcstudy run --retry-failed` all that failed."
    return [*lines, advice] if lines else []


def _stamp(path: Path) -> tuple[int, bool]:
    return path.stat().st_mtime_ns if path.exists() else 0, (checkpoint_folder(path) / PLAN).exists()
