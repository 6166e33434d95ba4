"""What a result says about itself, apart from its cells."""

import dataclasses
import json
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import numpy as np

from mcstudy.engine.definition.study import Definition
from mcstudy.engine.provenance.fingerprint import Fingerprint
from mcstudy.engine.provenance.staleness import History
from mcstudy.engine.provenance.versions import library_versions

_LISTED_VALUES = 64
_LISTED_DEPTH = 6
_DERIVED_VALUES = 10_000


@dataclass(frozen=True)
class Header:
    """Descriptive text attributes, attributes for coordinates, and what decides staleness."""

    attrs: dict[str, str]
    axis_attrs: dict[str, dict[str, str]]
    fingerprint: Fingerprint
    history: History

    def agrees_with(self, wanted: "Header") -> bool:
        """Whether this stored header is `wanted`, which may describe coordinates that the result lacks."""
        kept = {name: wanted.axis_attrs.get(name) for name in self.axis_attrs}
        return dataclasses.astuple(self) == (wanted.attrs, kept, wanted.fingerprint, wanted.history)


def header_of(study: Definition, fingerprint: Fingerprint, reports: Sequence[str]) -> Header:
    """The header of a study's result."""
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
    return Header(attrs, study.texts(), fingerprint, [])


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
        }
        return {"type": type(value).__name__, **fields}
    return str(value) if isinstance(value, complex) else getattr(value, "__name__", type(value).__name__)
