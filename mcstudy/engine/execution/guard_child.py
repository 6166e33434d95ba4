"""The process in which `guard` solves. It sends one byte before each cell, and then its pickled reply."""

import faulthandler
import math
import os
import pickle
import queue
import threading
import time
from contextlib import suppress
from typing import IO, Any

from mcstudy.engine.execution.pickling import serve_pools
from mcstudy.engine.execution.processes import die_with_parent, kill_descendants
from mcstudy.errors import InputError

CELL, REPLY = b"c", b"r"
START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_IDLE_SECONDS = 60
_ORPHAN_SECONDS = 5


def serve() -> None:
    """The child's loop. It ends when the worker goes, or has no more work for it."""
    die_with_parent()
    serve_pools()
    pipe, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_receive, args=[pipe, requests], daemon=True).start()
    fuse, warm = _Fuse(), False

    def send(data: bytes) -> None:
        replies.write(data)
        replies.flush()

    def before_cell() -> None:
        send(CELL)
        if time_limit_s is not None:
            fuse.light(time_limit_s)

    try:
        while True:
            task, failed, time_limit_s = requests.get(timeout=_IDLE_SECONDS)
            if (
                time_limit_s is not None and not warm
            ):  # Loading a kernel must not count against the first cell.
                warm = True
                with suppress(InputError):  # The task reports it.
                    if caller := task.parcel.open():
                        caller.prepare()
            reply = task.solve(failed, before_cell)
            fuse.put_out()
            send(REPLY + pickle.dumps(reply))
    except (queue.Empty, BrokenPipeError):
        _leave()


def _receive(pipe: IO[bytes], requests: queue.SimpleQueue[Any]) -> None:
    """Listen also while a cell runs, to notice that the worker has gone."""
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            requests.put(pickle.load(pipe))
    _leave()


def _leave() -> None:
    kill_descendants()
    os._exit(0)


class _Fuse:
    """Ends a cell whose worker is gone, soon after its time limit. It needs no interpreter lock."""

    def __init__(self) -> None:
        self._lit = -math.inf
        self._sink = os.open(os.devnull, os.O_WRONLY)

    def light(self, seconds: float) -> None:
        if time.monotonic() - self._lit > 1:  # Each lighting starts a thread.
            self._lit = time.monotonic()
            seconds = min(seconds + _ORPHAN_SECONDS, threading.TIMEOUT_MAX - 1)
            faulthandler.dump_traceback_later(seconds, file=self._sink, exit=True)

    def put_out(self) -> None:
        self._lit = -math.inf
        faulthandler.cancel_dump_traceback_later()
