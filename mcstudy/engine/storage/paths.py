"""The files of one output: their names, their lock, and how they are replaced."""

import errno
import itertools
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from mcstudy.errors import InputError

FORMAT_VERSION = 1


def result_path(path: str | os.PathLike[str]) -> Path:
    """The path of a result, with links followed so that one file has one lock."""
    file = Path(path).expanduser()
    try:
        if file.is_dir():
            raise InputError(f"'{file}' is a folder. Name a result file, such as '{file / 'result.nc'}'.")
        if file.suffix != ".nc":
            raise InputError(f"The name of a result file must end in .nc, unlike '{file}'.")
        return file.resolve() if file.is_symlink() else file
    except OSError as error:
        raise InputError(f"Cannot use '{file}': {error.strerror}.") from None


def checkpoint_folder(result: Path) -> Path:
    """Where finished cells lie that the result file does not hold."""
    return result.with_suffix(".checkpoints")


def check_version(file: Path, version: int) -> None:
    """Refuse a file from a later release."""
    if version > FORMAT_VERSION:
        raise InputError(f"'{file}' has format version {version}, which needs a later mcstudy.")


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """A temporary file that takes the place of `target` once it is complete and on disk."""
    temporary = _temporary(target)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        temporary.unlink(missing_ok=True)
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(target)
    except (OSError, RuntimeError) as error:  # netCDF4 reports a full disk as a RuntimeError.
        cause = getattr(error, "strerror", None) or f"{error} (is the disk full?)"
        raise InputError(
            f"Cannot write '{target}': {cause}. Finished cells are kept: fix that and run again to continue."
        ) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def sync_folder(folder: Path) -> None:
    """Put a rename on disk, before the files that it makes redundant are deleted."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def locked(result: Path) -> Iterator[None]:
    """Be the only writer of an output. The system drops the lock if the process is killed."""
    lock = _acquire(result)
    try:
        yield
    finally:
        with suppress(OSError):
            _lock_file(result).unlink()
        lock.release()


def is_locked(result: Path) -> bool:
    """Whether a run is writing this output now."""
    try:
        if _lock_file(result).exists():
            FileLock(_lock_file(result)).acquire(blocking=False).lock.release()
    except Timeout:
        return True
    except OSError:
        return False
    return False


def back_up(result: Path) -> Path | None:
    """Move a result and its checkpoints to the first free name such as `k4.backup-1.nc`."""
    if not result.exists() and not checkpoint_folder(result).exists():
        return None
    names = (result.with_suffix(f".backup-{number}.nc") for number in itertools.count(1))
    backup = next(name for name in names if not name.exists() and not checkpoint_folder(name).exists())
    moves = {result: backup, checkpoint_folder(result): checkpoint_folder(backup)}
    try:
        moved = [old.rename(new) for old, new in moves.items() if old.exists()]
    except OSError as error:
        raise InputError(f"Cannot move '{result}' to '{backup}': {error.strerror}.") from None
    return moved[0]


def _temporary(target: Path) -> Path:
    return target.with_name(f".{target.name}.tmp")


def _lock_file(result: Path) -> Path:
    return result.with_name(f".{result.name}.lock")


def _acquire(result: Path) -> FileLock:
    """A lock counts only if its file is still the one at the path: the last holder deletes it."""
    file = _lock_file(result)
    try:
        result.parent.mkdir(parents=True, exist_ok=True)
        if not all(os.access(path, os.W_OK) for path in (result, checkpoint_folder(result)) if path.exists()):
            raise PermissionError(errno.EACCES, "it is read-only")
        while True:
            file.touch()
            lock = FileLock(file, timeout=1)
            with suppress(FileNotFoundError):
                before = file.stat().st_ino
                lock.acquire()
                if file.stat().st_ino == before:
                    return lock
            lock.release()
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
