"""One writer for each output.

The system's lock ends with its process. Where the file system has none (Lustre, Cray), the writer holds a
lease instead: a file that it keeps touching, and that another run takes over once the touching has stopped.
"""

import errno
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLease, Timeout

from mcstudy.engine.progress import say
from mcstudy.engine.storage.paths import checkpoint_folder
from mcstudy.errors import InputError

LEASE_SECONDS = 90.0
"""Longer than the minute for which a network file system may show another machine an old time stamp."""
_TOUCHES_PER_LEASE = 90
_NO_LOCKS = {
    errno.ENOSYS,
    errno.ENOLCK,
    errno.EOPNOTSUPP,
    errno.ENOTSUP,
    524,
}  # 524 is the kernel's ENOTSUPP.


@contextmanager
def locked(result: Path) -> Iterator[None]:
    """Be the only writer of an output."""
    lock = _acquire(result)
    try:
        yield
    finally:
        with suppress(OSError):
            _lock_file(result).unlink()
        lock.release()


def is_locked(result: Path) -> bool:
    """Whether a run is writing this output now. A killed run's lease counts until it would expire."""
    try:
        if (touched := _touched(_lease_file(result))) is not None:
            return time.time() - touched < LEASE_SECONDS
        if _lock_file(result).exists():
            FileLock(_lock_file(result), fallback_to_soft=False).acquire(blocking=False).lock.release()
    except Timeout:
        return True
    except OSError:
        return False
    return False


def _acquire(result: Path) -> BaseFileLock:
    try:
        result.parent.mkdir(parents=True, exist_ok=True)
        if not all(os.access(path, os.W_OK) for path in (result, checkpoint_folder(result)) if path.exists()):
            raise PermissionError(errno.EACCES, "it is read-only")
        if _lease_file(result).exists():  # From a machine that has no locks on this folder.
            _lease(_lease_file(result)).release()
        return _system_lock(_lock_file(result)) or _lease(_lease_file(result))
    except Timeout:
        raise InputError(
            f"Another run is writing '{result}'. Wait for it, or choose another output."
        ) from None
    except OSError as error:
        cause = (
            "a part of the path is not a folder"
            if error.errno in (errno.EEXIST, errno.ENOTDIR)
            else error.strerror
        )
        raise InputError(f"Cannot write '{result}': {cause}.") from None


def _system_lock(file: Path) -> BaseFileLock | None:
    """A lock counts only if its file is still the one at the path: the last holder deletes it."""
    while True:
        file.touch()
        lock = FileLock(file, timeout=1, fallback_to_soft=False)
        try:
            before = file.stat().st_ino
            lock.acquire()
            if file.stat().st_ino == before:
                return lock
        except OSError as error:
            if error.errno in _NO_LOCKS:
                return None
            if error.errno != errno.ENOENT:
                raise
        lock.release()


def _lease(file: Path) -> BaseFileLock:
    """A dead holder on this machine is seen at once. One elsewhere is waited out, unless it shows life."""
    interval, before = LEASE_SECONDS / _TOUCHES_PER_LEASE, _touched(file)
    lease = SoftFileLease(file, lease_duration=LEASE_SECONDS, heartbeat_interval=interval)

    def shows_life() -> bool:
        return _touched(file) not in (before, None)

    try:
        lease.acquire(timeout=3 * interval, cancel_check=shows_life)
    except Timeout:
        if shows_life():
            raise
        say(f"'{file}' was left by a run elsewhere. Waiting {LEASE_SECONDS:g} s to see if it has ended.")
        lease.acquire(timeout=1.5 * LEASE_SECONDS, cancel_check=shows_life)
    return lease


def _touched(file: Path) -> float | None:
    try:
        return file.stat().st_mtime
    except FileNotFoundError:
        return None


def _lock_file(result: Path) -> Path:
    return result.with_name(f".{result.name}.lock")


def _lease_file(result: Path) -> Path:
    return result.with_name(f".{result.name}.lease")
