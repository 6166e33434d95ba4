"""What the operating system allows and reports: open files, memory, and ending a process with its family."""

import ctypes
import signal
import sys
from contextlib import suppress

import psutil

from mcstudy.errors import InputError

_DRIVER_FILES, _WORKER_FILES = 22, 11
"""The driver's descriptors for a local cluster: its own with a checkpoint, and those of each worker."""


def workers_within_file_limit(wanted: int) -> int:
    """Raise the limit on open files as far as needed and allowed, and return how many workers fit it.

    Past the limit, which is 256 on macOS, dask waits for its workers for ever.
    """
    if sys.platform == "win32":
        return wanted
    import resource

    taken = psutil.Process().num_fds() + _DRIVER_FILES
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    needed = taken + wanted * _WORKER_FILES
    for limit in (2 * needed, needed, hard):
        if soft != resource.RLIM_INFINITY and soft < limit <= 2 * needed:
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (limit, hard))
                soft = limit
    fitting = wanted if soft == resource.RLIM_INFINITY else min(wanted, (soft - taken) // _WORKER_FILES)
    if fitting < 1:
        raise InputError(
            f"This process may open only {soft} files, and a run needs {taken + _WORKER_FILES}. "
            f"Raise the limit, as with `ulimit -n {needed}`."
        )
    return fitting


def memory_of(pid: int) -> int:
    """The resident bytes of a process, and those that its descendants share with no other."""
    total = 0
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        total += process.memory_info().rss
        for descendant in process.children(recursive=True):
            total += descendant.memory_full_info().uss
    return total


def kill_descendants(pid: int | None = None) -> None:
    """End what a process has started, such as a guarded cell or a cell's pool. By default, this process."""
    with suppress(psutil.Error):
        for descendant in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                descendant.kill()


def die_with_parent() -> None:
    """On Linux, end this process with its parent even while compiled code holds the interpreter."""
    if sys.platform == "linux":
        set_parent_death_signal = 1
        with suppress(AttributeError):  # A C library without prctl.
            ctypes.CDLL(None).prctl(set_parent_death_signal, int(signal.SIGKILL))
