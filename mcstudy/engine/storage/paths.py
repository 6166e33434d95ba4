"""The files of one output: their names, and how they are replaced."""

import itertools
import os
import time
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from mcstudy.errors import InputError

FORMAT_VERSION = 1
_KEPT = "Finished cells are kept: fix that and run again to continue."
IN_USE = "it is protected, or open in some program. Close it there; in Python, with `ds.close()`."
write_check: ContextVar[Callable[[], None]] = ContextVar("write_check", default=lambda: None)
"""Raises if this run is no longer the output's writer. `locks` sets it, and it comes before every change."""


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
def replacing(target: Path, advice: str = _KEPT) -> Iterator[Path]:
    """A temporary file that takes the place of `target` once it is complete and on disk.

    `advice` ends the message of an error.
    """
    temporary = _temporary(target)
    _check_writer()
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        temporary.unlink(missing_ok=True)
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        _check_writer()
        _replace(temporary, target, advice)
    except (OSError, RuntimeError) as error:  # netCDF4 reports a full disk as a RuntimeError.
        cause = getattr(error, "strerror", None) or f"{error} (is the disk full?)"
        raise InputError(f"Cannot write '{target}': {cause}. {advice}".rstrip()) from None
    finally:
        with suppress(OSError, InputError):
            remove([temporary])


def remove(files: Iterable[Path]) -> None:
    """Delete those of an output's files that exist."""
    for file in filter(Path.exists, files):
        _check_writer()
        file.unlink(missing_ok=True)


def sync_folder(folder: Path) -> None:
    """Put a rename on disk, before the files that it makes redundant are deleted."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def back_up(result: Path) -> Path | None:
    """Move a result and its checkpoints to the first free name such as `k4.backup-1.nc`."""
    if not result.exists() and not checkpoint_folder(result).exists():
        return None
    names = (result.with_suffix(f".backup-{number}.nc") for number in itertools.count(1))
    backup = next(name for name in names if not name.exists() and not checkpoint_folder(name).exists())
    _check_writer()
    moves = {result: backup, checkpoint_folder(result): checkpoint_folder(backup)}
    try:
        moved = [old.rename(new) for old, new in moves.items() if old.exists()]
    except OSError as error:
        cause = IN_USE if isinstance(error, PermissionError) else f"{error.strerror}."
        raise InputError(f"Cannot move '{result}' to '{backup}': {cause}") from None
    return moved[0]


def _temporary(target: Path) -> Path:
    """Its name is ASCII, since NetCDF on Windows would create any other under a garbled one."""
    name = target.name if target.name.isascii() else f"{zlib.crc32(os.fsencode(target.name)):08x}"
    return target.with_name(f".{name}.tmp")


def _replace(temporary: Path, target: Path, advice: str) -> None:
    """Windows cannot replace an open file. A virus scanner or `mcstudy status` lets go within moments."""
    for pause in (0.05, 0.2, 0.75, 0):
        with suppress(PermissionError):
            temporary.replace(target)
            return
        time.sleep(pause)
    raise InputError(f"Cannot replace '{target}': {IN_USE} {advice}".rstrip())


def _check_writer() -> None:
    write_check.get()()
