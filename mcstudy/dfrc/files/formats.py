"""Tell a file's format from its first bytes, and name the true cause when it cannot be read."""

import difflib
import errno
import os
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from mcstudy.dfrc.files import hdf5, netcdf, npy, tables
from mcstudy.dfrc.files.matlab import version4, version5
from mcstudy.dfrc.files.memory import Budget
from mcstudy.dfrc.files.variables import Variable, damaged
from mcstudy.errors import InputError

_READABLE = "Save the channels as .mat, .npy, .npz, HDF5, NetCDF or CSV."
_FROM_TORCH = "Save the tensor with numpy.save(path, tensor.numpy())."
_UNREADABLE = {
    rb"\x80\x02\x8a\nl\xfc\x9c": f"from PyTorch, whose pickles are never loaded. {_FROM_TORCH}",
    rb"\x80[\x02-\x05]": f"a pickle, which is never loaded. {_READABLE}",
    rb"\xd0\xcf\x11\xe0": f"a spreadsheet. {_READABLE}",
    rb"PAR1\x15|ARROW1\0": f"a Parquet or Arrow table. {_READABLE}",
    rb'(?s:.{4})\0{4}\{"': f"in the safetensors format. {_FROM_TORCH}",
    rb"%PDF-": f"a PDF document. {_READABLE}",
    rb"\x1f\x8b": "compressed with gzip. Unpack it first.",
    rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "a compressed archive. Unpack it first.",
    rb"Octave-1-": "in Octave's own format. Save it with save -v7.",
}
"""By a pattern for the first bytes."""
_NO_TABLE = {
    r"\Aversion https://\S*(git-lfs|hawser)": "a Git LFS pointer to the data. Fetch that with git lfs pull.",
    r"\A\S*/annex/objects/": "a git-annex pointer to the data. Fetch that with git annex get.",
    r"\Aouts:\s+- ": "a DVC pointer to the data. Fetch that with dvc pull.",
    r"\A# Created by Octave|^[#%] name: .*\s+[#%] type: ((global|sparse|float|complex|bool|u?int\d+) )*"
    r"(matrix|scalar|struct|cell|(sq_)?string|\w*range)": "in Octave's own format. Save it with save -v7.",
    r"\A\s*<(?i:!doctype|!--|html|head|body|\?xml)": "a web page or XML. Did its download fail?",
    r'\A[\s[]*\{\s*"[^"]*"\s*:': f"JSON. {_READABLE}",
    r"\A%%MatrixMarket": "in the Matrix Market format. Read it with scipy.io.mmread, and save it as .npy.",
}
"""Text with numbers in it that could pass for a table, by a pattern for its beginning."""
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
        if "undefined filter" in cause:
            raise InputError(
                "The values are compressed with a filter that netCDF4 lacks. Save them with zlib."
            ) from error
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
    for pattern, kind in _UNREADABLE.items():
        if re.match(pattern, head):
            raise InputError(f"The file is {kind}")
    if head.startswith(b"\x93NUMPY"):
        return [npy.single(path)]
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        archive = stack.enter_context(zipfile.ZipFile(stream))
        if found := npy.archived(archive):
            return found
        if any(name.endswith("data.pkl") for name in archive.namelist()):
            raise InputError(f"The file is from PyTorch, whose pickles are never loaded. {_FROM_TORCH}")
        raise InputError(f"The file is a spreadsheet or another archive without NumPy arrays. {_READABLE}")
    if head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05")):
        return netcdf.variables(path, stack)
    if head.startswith(b"MATLAB 7.3") or hdf5.has_signature(stream):
        return netcdf.variables(path, stack) if hdf5.is_netcdf(path) else hdf5.variables(path, budget, stack)
    if head.startswith(b"MATLAB 5.0") or head[124:] in (b"\0\x01IM", b"\x01\0MI"):
        return version5.variables(stream, budget)
    if path.suffix.lower() == ".mat" and b"\0" in head:
        return version4.variables(stream, budget)
    stream.seek(0)
    beginning = re.sub(rb"[\0\x80-\xff]", b"", stream.read(4096)).decode()  # The same in every encoding.
    for text, kind in _NO_TABLE.items():
        if re.search(text, beginning, re.MULTILINE):
            raise InputError(f"The file is {kind}")
    return tables.variables(path, budget)
