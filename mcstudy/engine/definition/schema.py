"""The outputs of a study: their types, inner dimensions and attributes."""

import itertools
import math
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcstudy.engine.definition.declaration import Output
from mcstudy.engine.definition.names import check_name
from mcstudy.errors import InputError

DESCRIPTIVE = ("long_name", "units", "better")
"""The attributes that an output may bring."""
_STRING_BYTES = 64


@dataclass(frozen=True)
class Variable:
    """One output. `dtype` is a NumPy name or "str"; `coords` may leave out a dimension of `sizes`."""

    dtype: str
    sizes: dict[str, int] = field(default_factory=dict)
    coords: dict[str, list[Any]] = field(default_factory=dict)
    attrs: dict[str, str] = field(default_factory=dict, compare=False)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.sizes.values())

    @property
    def storage(self) -> np.dtype[Any]:
        """The type of the array in memory. Strings are objects, so that none is cut short."""
        return np.dtype(object if self.dtype == "str" else self.dtype)

    @property
    def holds_nan(self) -> bool:
        return self.storage.kind in "fc"

    def relabelled(self, dim: str, labels: list[Any]) -> "Variable":
        """With other labels, and so another size, on one inner dimension."""
        return replace(self, sizes=self.sizes | {dim: len(labels)}, coords=self.coords | {dim: labels})

    def blank(self, leading: tuple[int, ...]) -> NDArray[Any]:
        """What unfinished cells hold: NaN, 0, False or ""."""
        fill = {"f": np.nan, "c": complex(np.nan, np.nan), "O": ""}.get(self.storage.kind, 0)
        return np.full(leading + self.shape, fill, self.storage)

    def __str__(self) -> str:
        sizes = ", ".join(f"{dim}: {size}" for dim, size in self.sizes.items())
        return f"{self.dtype} of shape ({sizes})" if sizes else f"a scalar {self.dtype}"


Schema = dict[str, Variable]


def cell_bytes(schema: Schema | None, whole_shape: tuple[int, ...]) -> int:
    """The uncompressed size of one cell with its status; one float is assumed for unknown outputs."""
    sizes = [
        math.prod(variable.shape) * (_STRING_BYTES if variable.dtype == "str" else variable.storage.itemsize)
        for variable in (schema or {"": Variable("float64")}).values()
    ]
    return (1 + sum(sizes)) * math.prod(whole_shape)


def has_feasibility(schema: Schema | None) -> bool:
    """Whether there is an output `feasible` with one real number or bool for each cell."""
    feasible = (schema or {}).get("feasible")
    return feasible is not None and feasible.storage.kind in "biuf" and not feasible.sizes


def difference(old: Schema, new: Schema) -> str | None:
    """The first way in which two schemas differ at all, as a clause."""
    if old.keys() != new.keys():
        return f"the outputs were {sorted(old)} and are now {sorted(new)}"
    return next((_change(name, old[name], new[name]) for name in old if old[name] != new[name]), None)


def between_cells(first: Schema, second: Schema) -> str | None:
    """Why two cells of one run cannot both be kept, as an error's text. Their number types may differ."""
    change = (
        conflict(first, second, pads=False) if first.keys() == second.keys() else difference(first, second)
    )
    return change and f"{change}. Every cell must return the same names, types and shapes"


def conflict(old: Schema, new: Schema, *, pads: bool) -> str | None:
    """Why no one result can hold the outputs of both, as a clause.

    With `pads`, a labelled inner dimension may gain or lose its last labels, if NaN can fill the gap.
    """
    for name in [name for name in old if name in new]:
        was, now = old[name], new[name]
        fits = list(was.sizes) == list(now.sizes) and all(_fits(was, now, dim, pads) for dim in was.sizes)
        if not fits or (was.dtype == "str") != (now.dtype == "str"):
            return _change(name, was, now)
    for (name, was), (other, now) in itertools.product(old.items(), new.items()):
        if name in now.sizes or other in was.sizes:
            return f"{name if name in now.sizes else other!r} names both an output and an inner dimension"
        for dim in [dim for dim in was.sizes if dim in now.sizes and not _fits(was, now, dim, pads)]:
            return f"the dimension {dim!r} of {other!r} has other labels than it had in {name!r}"
    return None


def joined(old: Schema, new: Schema, *, newer_attrs: bool = True) -> Schema:
    """The outputs of both, which must not conflict, with types and inner dimensions that hold either's."""
    outputs = old | new
    for name in old.keys() & new.keys():
        was, now = old[name], new[name]
        dtype = was.dtype if was.dtype == now.dtype else np.promote_types(was.dtype, now.dtype).name
        outputs[name] = replace(now if newer_attrs else was, dtype=dtype)
    for dim, labels in [pair for each in (*old.values(), *new.values()) for pair in each.coords.items()]:
        shorter = [name for name, each in outputs.items() if each.sizes.get(dim, len(labels)) < len(labels)]
        outputs |= {name: outputs[name].relabelled(dim, labels) for name in shorter}
    return outputs


def declared_schema(outputs: Mapping[str, Output], axes: Collection[str]) -> Schema:
    """The schema that a function declares."""
    schema = {}
    for name, output in outputs.items():
        if not isinstance(output, Output):
            raise InputError(f"The declared output {name!r} must be a mcstudy.Output, not {output!r}.")
        dims = (output.dims,) if isinstance(output.dims, str) else tuple(output.dims)
        if len(set(dims)) < len(dims) or not set(dims) <= set(output.coords or {}):
            raise InputError(
                f"The output {name!r} needs distinct dims with labels in `coords`, not {dims!r}."
            )
        coords = {dim: np.asarray((output.coords or {})[dim]).tolist() for dim in dims}
        if output.better not in ("", "lower", "higher"):
            raise InputError(f"`better` of {name!r} must be 'lower' or 'higher', not {output.better!r}.")
        attrs = {key: getattr(output, key) for key in DESCRIPTIVE} | {"flag_meanings": _flags(name, output)}
        schema[name] = Variable(
            _declared_type(name, output.dtype),
            {dim: len(labels) for dim, labels in coords.items()},
            coords,
            {key: text for key, text in attrs.items() if text},
        )
    check_schema(schema, axes)
    return schema


def check_schema(schema: Schema, axes: Collection[str]) -> None:
    """Refuse outputs that cannot stand in one Dataset with each other and with the grid."""
    if not schema:
        raise InputError("The function has no outputs: it must return a dict with one entry at least.")
    seen: dict[str, tuple[int, Any]] = {}
    for name, variable in schema.items():
        check_name(name, "output")
        if name in axes:
            raise InputError(f"The output {name!r} has the name of an axis. Rename one of them.")
        if " since " in variable.attrs.get("units", ""):
            raise InputError(f"xarray would read the units {variable.attrs['units']!r} of {name!r} as dates.")
        for dim, size in variable.sizes.items():
            labels = variable.coords.get(dim)
            _check_dimension(name, dim, size, labels, taken=dim in axes or dim in schema)
            if seen.setdefault(dim, (size, labels)) != (size, labels):
                raise InputError(f"The outputs disagree on the size or labels of the dimension {dim!r}.")
    _check_spellings({*axes, *schema, *seen})


def to_json(schema: Schema | None) -> dict[str, Any] | None:
    """A schema as plain data."""
    return None if schema is None else {name: asdict(variable) for name, variable in schema.items()}


def from_json(data: dict[str, Any] | None) -> Schema | None:
    """The inverse of `to_json`."""
    return None if data is None else {name: Variable(**fields) for name, fields in data.items()}


def _change(name: str, was: Variable, now: Variable) -> str:
    if str(was) == str(now):
        return f"the output {name!r} has other labels on its inner dimensions than before"
    return f"the output {name!r} was {was} and is now {now}"


def _fits(was: Variable, now: Variable, dim: str, pads: bool) -> bool:
    old, new = was.coords.get(dim), now.coords.get(dim)
    if pads and old and new and was.holds_nan and now.holds_nan:
        return old[: len(new)] == new[: len(old)]
    return (was.sizes[dim], old) == (now.sizes[dim], new)


def _check_spellings(names: set[str]) -> None:
    spelt: dict[str, str] = {}
    for name in sorted(names):
        if (other := spelt.setdefault(unicodedata.normalize("NFC", name), name)) != name:
            raise InputError(f"NetCDF stores {other!a} and {name!a} as the same name. Rename one of them.")


def _check_dimension(name: str, dim: str, size: int, labels: list[Any] | None, *, taken: bool) -> None:
    check_name(dim, "inner dimension")
    if taken:
        raise InputError(f"The inner dimension {dim!r} of {name!r} has the name of an axis or an output.")
    if size == 0:
        raise InputError(f"The inner dimension {dim!r} of {name!r} is empty.")
    if labels and not all(isinstance(label, int | float | str) and label == label for label in labels):
        raise InputError(
            f"The labels of {dim!r} in {name!r} must be real numbers or strings: {labels[:4]!r}."
        )


def _declared_type(name: str, given: Any) -> str:
    try:
        dtype = np.dtype(given)
    except TypeError:
        dtype = np.dtype(object)
    if dtype.kind == "U":
        return "str"
    if dtype.kind in "biu" or dtype.name in ("float32", "float64", "complex64", "complex128"):
        return dtype.name
    raise InputError(f"The output {name!r} cannot have the type {given!r}: use a number type, bool or str.")


def _flags(name: str, output: Output) -> str:
    words = [output.flags] if isinstance(output.flags, str) else list(map(str, output.flags))
    if words:
        dtype = np.dtype(_declared_type(name, output.dtype))
        fits = dtype.kind in "iu" and 2 ** (len(words) - 1) <= np.iinfo(dtype).max
        if not fits or " ".join(words).split() != words:
            raise InputError(f"The flags of {name!r} must be single words, one for each bit of an integer.")
    return " ".join(words)
