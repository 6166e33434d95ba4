"""Tell the files of Python and of installed packages from the user's own."""

import functools
import site
import sys
import sysconfig
from pathlib import Path


@functools.cache
def is_installed(file: str) -> bool:
    """Whether a file belongs to the standard library or to an installed package."""
    if file.startswith("<"):
        return file.startswith("<frozen")
    path = Path(file).resolve()
    if {"site-packages", "dist-packages"} & set(path.parts):
        return True
    return any(path.is_relative_to(folder) for folder in _library_folders())


def _library_folders() -> list[Path]:
    """On Windows `getsitepackages` also lists the environment's top folder, where users keep files too."""
    paths = sysconfig.get_paths()
    standard = [Path(paths["stdlib"]), Path(paths["platstdlib"]), Path(sys.base_prefix, "DLLs")]
    standard.append(Path(functools.__file__).parent)  # It may be a zip file.
    packages = [Path(folder) for folder in (*site.getsitepackages(), site.getusersitepackages()) if folder]
    return [folder.resolve() for folder in (*standard, *filter(_holds_packages, packages))]


def _holds_packages(folder: Path) -> bool:
    return folder.name.lower().endswith("-packages")
