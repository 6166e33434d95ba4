"""Tell a file's format from its first bytes, and name the true cause when it cannot be read."""

import difflib
import errno
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from mcstudy.dfrc.files import hdf5, netcdf, npy, tables
from mcstudy.dfrc.files.matlab import version4, version5
from mcstudy.dfrc.files.memory import Budget
from mcstudy.dfrc.files.variables import Variable, damaged
from mcstudy.errors import InputError

_READABLE = "Save the channels as .mat, .npy, .npz, HDF5, NetCDF or CSV."
_UNREADABLE = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a pickle, which is never loaded",
    (b"\xd0\xcf\x11\xe0",): "a spreadsheet",
    (b"\x1f\x8b",): "compressed with gzip",
    (b"# Created by Octave", b"Octave-1-"): "in Octave's own format (use save -v7)",
}
_NO_MEMORY = re.compile(
    r"memory allocation|(unable to|can't|cannot) allocate|out of memory|failed to map segment|Error -4 while",
    re.IGNORECASE,
)
"""How HDF5, NetCDF, zlib and the loader of a library say it, in errors of other types than MemoryError."""
_SYSTEM_FAULTS = (
    errno.EACCES,
    errno.EAGAIN,
    errno.EIO,
    errno.EMFILE,
    errno.ENFILE,
    errno.ENOLCK,
    errno.ESTALE,
)


@contextmanager
def true_causes() -> Iterator[None]:
    """Turn any failure into an `InputError`, which blames the file only if the machine is not to blame."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # The libraries raise a dozen types on damaged files.
        cause, code = f"{type(error).__name__}: {error}".rstrip(": "), getattr(error, "errno", None)
        if isinstance(error, MemoryError) or code == errno.ENOMEM or _NO_MEMORY.search(str(error)):
            raise InputError(
                f"Memory ran out while loading ({cause}). Free some, or save a part of the channels."
            ) from error
        if code in _SYSTEM_FAULTS or isinstance(error, ImportError):
            raise InputError(f"The system cannot read the file now ({cause}).") from error
        raise damaged(cause) from error


@contextmanager
def opened(path: Path, budget: Budget) -> Iterator[list[Variable]]:
    """The file's variables, which can be read until the block ends."""
    if not os.path.isfile(path):  # noqa: PTH113 (never raises)
        raise InputError(_why_missing(path))
    if not os.access(path, os.R_OK):
        raise InputError("There is no permission to read the file.")
    with ExitStack() as stack:
        yield list(_variables(path, budget, stack))


def _why_missing(path: Path) -> str:
    if os.path.exists(path):  # noqa: PTH110 (never raises)
        return "This is not a file."
    close = difflib.get_close_matches(path.name, [each.name for each in path.parent.glob("*")], n=1)
    where = "" if path.is_absolute() else f" The working folder is {Path.cwd()}."
    return f"There is no such file.{where}" + (f" Did you mean {close[0]!r}?" if close else "")


def _variables(path: Path, budget: Budget, stack: ExitStack) -> Iterable[Variable]:
    stream = stack.enter_context(path.open("rb"))
    head = stream.read(128)
    if not head:
        raise InputError("The file is empty.")
    for marks, kind in _UNREADABLE.items():
        if head.startswith(marks):
            raise InputError(f"The file is {kind}. {_READABLE}")
    if head.startswith(b"\x93NUMPY"):
        return [npy.variable(path.stem, lambda: path.open("rb"))]
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        if not (found := npy.archived(stream, stack)):
            raise InputError(
                f"The file is a spreadsheet or another archive without NumPy arrays. {_READABLE}"
            )
        return found
    if head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05")):
        return netcdf.variables(path, stack)
    if head.startswith(b"MATLAB 7.3") or hdf5.has_signature(stream):
        return netcdf.variables(path, stack) if hdf5.is_netcdf(path) else hdf5.variables(path, budget, stack)
    if head.startswith(b"MATLAB 5.0") or head[124:] in (b"\0\x01IM", b"\x01\0MI"):
        return version5.variables(stream, budget)
    if path.suffix.lower() == ".mat" and b"\0" in head:
        return version4.variables(stream, budget)
    return tables.variables(path, budget)
