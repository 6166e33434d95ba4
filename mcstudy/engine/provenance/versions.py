"""The software that a result was made with, and that a cluster must match."""

import platform
from collections.abc import Sequence
from contextlib import suppress
from importlib import metadata

from mcstudy.engine.provenance.source import digest, package_digests
from mcstudy.version import __version__

_PACKAGES = ("numpy", "scipy", "xarray", "dask", "distributed", "cloudpickle", "numba", "cvxpy", "scs")


def library_versions() -> dict[str, str]:
    """The versions of Python and of those numerical libraries that are installed."""
    versions = {"python": platform.python_version(), "mcstudy": __version__}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions


def environment(modules: Sequence[str]) -> dict[str, str]:
    """What must be equal on the driver and its workers: versions, and the code of `modules`."""
    found = library_versions() | {"python": ".".join(platform.python_version_tuple()[:2])}
    for module in modules:
        found[f"the code of {module}"] = digest(repr(package_digests(module)))
    return found
