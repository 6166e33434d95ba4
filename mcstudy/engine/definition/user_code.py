"""Tell the user's own code from Python's and from installed libraries.

The user's code is followed into by the fingerprint, and sent to workers. A library counts by its name.
"""

import csv
import functools
import importlib.util
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

_LIBRARIES = frozenset({"numpy", "scipy", "pandas", "xarray", "dask", "numba", "cvxpy", "matplotlib"})
"""Libraries wherever they lie. A cluster's module may bring no installer's record."""


@functools.cache
def is_installed(file: str) -> bool:
    """Whether a file belongs to the standard library or to an installed package."""
    if file.startswith("<"):
        return file.startswith("<frozen")
    path = Path(file).resolve()
    if {"site-packages", "dist-packages"} & set(path.parts):
        return True
    if any(path.is_relative_to(folder) for folder in _library_folders()):
        return True
    entries = (entry for entry in (Path(each).resolve() for each in sys.path) if entry in path.parents)
    within = ((entry, path.relative_to(entry)) for entry in entries)
    return any(
        name.parts[0] in _LIBRARIES or name.as_posix() in _recorded_files(entry) for entry, name in within
    )


@functools.cache
def _recorded_files(folder: Path) -> set[str]:
    """What an installer says that it has put in a folder, as after `pip install --target`."""
    records = (file.read_text("utf-8", "replace") for file in folder.glob("*.dist-info/RECORD"))
    return {row[0] for record in records for row in csv.reader(record.splitlines()) if row}


def _library_folders() -> list[Path]:
    """On Windows `getsitepackages` also lists the environment's top folder, where users keep files too."""
    paths = sysconfig.get_paths()
    standard = [Path(paths["stdlib"]), Path(paths["platstdlib"]), Path(sys.base_prefix, "DLLs")]
    standard.append(Path(functools.__file__).parent)  # It may be a zip file.
    packages = [folder for folder in (*site.getsitepackages(), site.getusersitepackages()) if folder]
    standard += [Path(folder) for folder in packages if folder.lower().endswith("-packages")]
    return [folder.resolve() for folder in standard]


def file_of(module: ModuleType | None) -> str | None:
    """A module's file, read without waking a lazy module."""
    return getattr(module, "__dict__", {}).get("__file__")


def is_users_module(name: str | None) -> bool:
    """Whether the module of this name is a script, a notebook, a study file or a helper."""
    if name is None or name == "__main__" or name not in sys.modules:
        return True
    namespace = getattr(sys.modules[name], "__dict__", {})
    place = namespace.get("__file__") or next(iter(namespace.get("__path__") or ()), None)
    return name.partition(".")[0] != "mcstudy" and place is not None and not is_installed(place)


def is_users_function(value: Any) -> bool:
    """Whether a value is a Python function from such a module."""
    return isinstance(value, FunctionType) and is_users_module(value.__globals__.get("__name__"))


def is_users_class(kind: type) -> bool:
    """Whether a class is from a module that is not installed. In a checkout, that holds for mcstudy's too."""
    name = str(kind.__module__)
    if name in ("types", "abc"):  # Also the module of a class that `make_dataclass` or unpickling made.
        return getattr(sys.modules[name], kind.__name__, None) is not kind
    if name.partition(".")[0] in sys.stdlib_module_names:
        return False
    file = file_of(sys.modules.get(name))
    return name == "__main__" or file is None or not is_installed(file)


def import_users_module(name: str, package: str = "") -> ModuleType | None:
    """Import a module if it is the user's, mcstudy's or within `package`. No library is loaded for it."""
    top = name.partition(".")[0]
    spec = None if top in sys.stdlib_module_names else importlib.util.find_spec(top)
    place = spec and (spec.origin or next(iter(spec.submodule_search_locations or ()), None))
    if top == "mcstudy" or (place and (not is_installed(place) or top == package)):
        with no_bytecode_cache():
            return importlib.import_module(name)
    return None


@contextmanager
def no_bytecode_cache() -> Iterator[None]:
    """Cached bytecode misses an edit that keeps a helper's size and falls within the same second."""
    previous, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        yield
    finally:
        sys.dont_write_bytecode = previous


def modules_in(folder: Path) -> dict[str, ModuleType]:
    """The user's loaded modules that were imported from `folder`."""
    found = {}
    for name, module in sys.modules.copy().items():
        file, top = file_of(module), str(folder / name.partition(".")[0])
        if isinstance(file, str) and file.startswith(top) and name != "__main__" and is_users_module(name):
            found[name] = module
    return found
