"""What the operating system allows and reports: environment variables, open files, memory, and kills."""

import ctypes
import functools
import json
import os
import signal
import subprocess
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import psutil

from mcstudy.errors import InputError

_DRIVER_FILES, _WORKER_FILES = 22, 11
"""The driver's descriptors for a local cluster: its own with a checkpoint, and those of each worker."""
_THREAD_POOLS = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM", "NUMBA_NUM")
WORKER_SETTINGS = {f"{pool}_THREADS": "1" for pool in _THREAD_POOLS} | {"PYTHONHASHSEED": "0"}
"""They stay set in a worker, for the libraries that a cell loads and the pools that it starts."""
_SAVED = "MCSTUDY_USER_ENVIRONMENT"
_FOR_THE_START = {"PYTHONSAFEPATH": "1"}
_SET_BY_DASK = ("MALLOC_TRIM_THRESHOLD_", "DASK_INTERNAL_INHERIT_CONFIG", "DASK_PARENT")


def worker_environment() -> dict[str, str]:
    """The variables with which a worker starts. One of them saves what the user had in their place."""
    ours = WORKER_SETTINGS | _FOR_THE_START
    users = json.dumps({name: os.environ.get(name) for name in (*ours, *_SET_BY_DASK)})
    return ours | {_SAVED: os.environ.get(_SAVED, users)}


def set_environment(variables: Mapping[str, str | None]) -> None:
    """Set variables, and remove those that are None."""
    for name, value in variables.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


def pass_on_users_environment() -> None:
    """In a worker: a program that a cell starts with `subprocess` gets the user's variables, not ours."""
    users = json.loads(os.environ.get(_SAVED, "{}")) | {_SAVED: None}
    set_environment({name: users[name] for name in (*_FOR_THE_START, *_SET_BY_DASK) if name in users})
    ours = dict(os.environ)
    start: Callable[..., None] = subprocess.Popen.__init__

    @functools.wraps(start)
    def start_as_user(self: Any, *arguments: Any, env: Any = None, **options: Any) -> None:
        if env is None:
            unchanged = {
                name: value for name, value in users.items() if os.environ.get(name) == ours.get(name)
            }
            env = {name: value for name, value in (dict(os.environ) | unchanged).items() if value is not None}
        start(self, *arguments, env=env, **options)

    subprocess.Popen.__init__ = start_as_user  # type: ignore[method-assign]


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
