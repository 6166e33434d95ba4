"""Solve in a child of the worker, so that a crash or an overrun is pinned on one cell and spares the worker.

The child sends one byte before each cell, and then its pickled reply.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from typing import IO, Any

from mcstudy.engine.execution.shipping import Parcel
from mcstudy.engine.execution.task import WORKER_ENVIRONMENT, Reply, Task, die_with_parent
from mcstudy.errors import InputError

_CELL, _REPLY = b"c", b"r"
_IDLE_SECONDS = 60
_START = "import sys; sys.path[:] = sys.argv[1:]; from mcstudy.engine.execution.guard import serve; serve()"
_children: dict[tuple[str, int], "_Child"] = {}
_parcels: dict[str, Parcel] = {}
_released: set[str] = set()


class _CutShortError(Exception):
    """The child ended at `row`, which is -1 if it had not begun."""

    def __init__(self, row: int, message: str, *, certain: bool) -> None:
        super().__init__(message)
        self.row, self.certain = row, certain


def solve_guarded(task: Task, run: str, time_limit_s: float | None) -> Reply:
    """Solve a batch. A cell fails if it overruns, or crashes twice: one crash may be a kill from outside."""
    failed: dict[int, str] = {}
    crashes: list[int] = []
    key = (run, threading.get_ident())
    if task.parcel.content is not None:
        _parcels[run] = task.parcel
    while run not in _released:
        if key not in _children:
            if run not in _parcels:
                return None
            _children[key], task = _Child(), Task(_parcels[run], task.draws, task.index)
        child = _children[key]
        try:
            return child.solve(task, failed, time_limit_s)
        except _CutShortError as cut:
            child.stop()
            _children.pop(key, None)
            crashes.append(cut.row)
            if cut.row < 0 and crashes.count(-1) == 3:
                return InputError(f"A worker cannot load the study. {cut}")
            if cut.row >= 0 and (cut.certain or crashes.count(cut.row) > 1):
                failed[cut.row] = str(cut)
                task = Task(task.parcel, task.draws[: cut.row + 1], task.index[: cut.row + 1])
    return InputError("The run has ended.")


def release(run: str) -> None:
    """End the children that served a run on this worker."""
    _released.add(run)
    _parcels.pop(run, None)
    for key, child in list(_children.items()):
        if key[0] == run:
            child.stop()
            _children.pop(key, None)


class _Child:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | WORKER_ENVIRONMENT,
            start_new_session=True,
        )
        self._events: queue.SimpleQueue[tuple[bytes, Any]] = queue.SimpleQueue()
        threading.Thread(target=self._listen, args=[self._process.stdout], daemon=True).start()

    def solve(self, task: Task, failed: dict[int, str], time_limit_s: float | None) -> Reply:
        assert self._process.stdin is not None
        with suppress(OSError, ValueError):  # The listener reports a dead child.
            pickle.dump((task, failed, time_limit_s is not None), self._process.stdin)
            self._process.stdin.flush()
        row = -1
        while True:
            try:
                kind, reply = self._events.get(
                    timeout=time_limit_s if row >= 0 and row not in failed else None
                )
            except queue.Empty:
                raise _CutShortError(
                    row, f"The cell passed the time limit of {time_limit_s:g} s.", certain=True
                ) from None
            if kind == _REPLY:
                return reply
            if kind != _CELL:
                raise _CutShortError(row, _crash_message(self._process.wait()), certain=False)
            row += 1

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            assert self._process.stdin is not None
            self._process.stdin.close()

    def _listen(self, pipe: IO[bytes]) -> None:
        with pipe, suppress(EOFError, pickle.UnpicklingError):
            while kind := pipe.read(1):
                self._events.put((kind, pickle.load(pipe) if kind == _REPLY else None))
        self._events.put((b"", None))
        self._process.wait()


def serve() -> None:
    """The child's loop. It ends when the worker goes, or has no more work for it."""
    die_with_parent()
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)

    def send(data: bytes) -> None:
        replies.write(data)
        replies.flush()

    warm = False
    while True:
        idle = threading.Timer(_IDLE_SECONDS, os._exit, [0])
        idle.start()
        try:
            task, failed, timed = pickle.load(requests)
        except EOFError:
            return
        finally:
            idle.cancel()
        if timed and not warm:  # Loading a compiled kernel must not count against the first cell.
            warm = True
            with suppress(InputError):  # The task reports it.
                if caller := task.parcel.open():
                    caller.prepare()
        send(_REPLY + pickle.dumps(task.solve(failed, lambda: send(_CELL))))


def _crash_message(code: int) -> str:
    names = {-member.value: member.name for member in signal.Signals}
    return f"The worker process crashed with {names.get(code, f'exit code {code}')}."
