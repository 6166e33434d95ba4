"""What a result says about itself, apart from its cells."""

import dataclasses
import itertools
import json
import math
import os
import platform
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib import metadata
from pathlib import PurePath
from typing import Any

import numpy as np

from mcstudy.engine.definition.isolation import objects_lock
from mcstudy.engine.definition.layout import describe_cell
from mcstudy.engine.definition.study import Definition
from mcstudy.engine.provenance.dependencies import unused_additions
from mcstudy.engine.provenance.fingerprint import Fingerprint, fingerprint
from mcstudy.engine.provenance.staleness import History
from mcstudy.version import __version__

_LISTED_VALUES = 64
_LISTED_DEPTH = 6
_DERIVED_VALUES = 10_000
_PACKAGES = ("numpy", "scipy", "xarray", "dask", "distributed", "cloudpickle", "numba", "cvxpy", "scs")
_ROUNDING = 1e-12
"""Machines may differ in the last digits."""


@dataclass(frozen=True)
class Header:
    """Descriptive text attributes, attributes for coordinates, and what decides staleness."""

    attrs: dict[str, str]
    axis_attrs: dict[str, dict[str, str]]
    fingerprint: Fingerprint
    history: History

    @property
    def version(self) -> str:
        """The release of mcstudy that wrote it."""
        return str(json.loads(self.attrs.get("versions", "{}")).get("mcstudy", ""))

    def agrees_with(self, wanted: "Header") -> bool:
        """Whether this stored header is `wanted`, which may describe coordinates that the result lacks."""
        kept = {name: wanted.axis_attrs.get(name) for name in self.axis_attrs}
        return dataclasses.astuple(self) == (wanted.attrs, kept, wanted.fingerprint, wanted.history)


def header_of(
    study: Definition, reports: Sequence[str] = (), *, with_first_edition: bool = False
) -> tuple[Header, set[str]]:
    """The header of a study's result, and the names of the user's modules that its cells need."""
    with objects_lock:
        scopes, modules = fingerprint(study.caller, with_first_edition=with_first_edition)
    attrs = {
        "study_name": study.name.encode(errors="replace").decode(),
        "seed": str(study.seed),
        "fixed": json.dumps(plain(study.fixed)),
        "reports": json.dumps(list(reports)),
        "study_source": study.source,
        "versions": json.dumps(library_versions()),
    }
    if study.derived:
        attrs["derived"] = json.dumps({name: _derived(study, name) for name in study.derived})
    return Header(attrs, study.texts(), scopes, []), modules


def _derived(study: Definition, name: str) -> dict[str, Any]:
    """A derived parameter's texts, the axes that it depends on, and its values over them in C order."""
    derived = study.caller.derived[name]
    record: dict[str, Any] = dict(study.texts().get(name, {}))
    if derived.values.size <= _DERIVED_VALUES:
        record["axes"] = {dim: study.axes[dim].labels for dim in derived.rule.dims}
        record["values"] = [plain(value) for value in derived.values.flat]
    return record


def plain(value: Any, depth: int = _LISTED_DEPTH) -> Any:
    """A value as JSON data for people to read. Large or deep data is summarised, and a path cut short."""
    if depth < 0 or (isinstance(value, int) and value.bit_length() > 1000):
        return type(value).__name__
    if isinstance(value, PurePath) or (isinstance(value, str) and PurePath(value).is_absolute()):
        return PurePath(os.fspath(value)).name
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item, depth - 1) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return (
            [plain(item, depth - 1) for item in value]
            if len(value) <= _LISTED_VALUES
            else f"{len(value)} values"
        )
    if (
        isinstance(value, np.ndarray | np.generic)
        and value.size <= _LISTED_VALUES
        and value.dtype.char not in "gG"
    ):
        return plain(value.tolist(), depth - 1)
    if isinstance(getattr(value, "shape", None), tuple) and math.prod(value.shape):
        return f"{type(value).__name__} of shape {value.shape}"
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        fields = {
            field.name: plain(getattr(value, field.name, None), depth - 1)
            for field in dataclasses.fields(value)
            if field.name not in unused_additions(value)
        }
        return {"type": type(value).__name__, **fields}
    return str(value) if isinstance(value, complex) else getattr(value, "__name__", type(value).__name__)


def library_versions() -> dict[str, str]:
    """The versions of Python and of those numerical libraries that are installed."""
    versions = {"python": platform.python_version(), "mcstudy": __version__}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions


def derived_changes(stored: Header, current: Header, names: Collection[str]) -> Iterator[str]:
    """A clause for each of `names` that has another value at a point which both headers list.

    That can happen while the fingerprint stays, as when a derived function reads a calibration file.
    """
    old, new = (json.loads(header.attrs.get("derived", "{}")) for header in (stored, current))
    for name in sorted(old.keys() & new.keys() & set(names)):
        before = _by_point(old[name])
        for point, value in _by_point(new[name]).items():
            if point in before and not _agree(before[point], value):
                where = f" at {describe_cell(dict(point))}" if point else ""
                yield f"the derived value {name!r}{where} changed from {before[point]!r:.40} to {value!r:.40}"
                break


def _by_point(record: dict[str, Any]) -> dict[tuple[tuple[str, Any], ...], Any]:
    """The values that are listed and not skipped, by their labels."""
    axes = record.get("axes", {})
    points = (tuple(sorted(zip(axes, labels, strict=True))) for labels in itertools.product(*axes.values()))
    pairs = zip(points, record.get("values", ()), strict=False)
    return {point: value for point, value in pairs if value is not None}


def _agree(old: Any, new: Any) -> bool:
    if isinstance(old, dict) and isinstance(new, dict):
        return old.keys() == new.keys() and all(_agree(old[key], new[key]) for key in old)
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(_agree, old, new))
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=_ROUNDING) or (math.isnan(old) and math.isnan(new))
    return bool(old == new)
