"""Turn what the function returns, cell by cell, into one checked array for each output."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcstudy.engine.definition.layout import Labels
from mcstudy.engine.definition.schema import (
    DESCRIPTIVE,
    Schema,
    Variable,
    between_cells,
    check_schema,
    joined,
)
from mcstudy.errors import InputError

_WIDEST = {"b": "bool", "i": "int64", "u": "int64", "f": "float64", "c": "complex128", "U": "str"}
_FITS = {"b": "b", "i": "biu", "u": "biu", "f": "biuf", "c": "biufc", "O": "U"}
_SCALARS = (int, float, complex, str, np.generic)


class Collector:
    """The outputs of a batch. Unless declared, the first cell sets them and later ones widen them."""

    def __init__(self, declared: Schema | None, axes: Collection[str], whole: Labels) -> None:
        self.schema = declared
        self._declared = declared is not None
        self._axes = axes
        self._whole = whole
        self._whole_shape = tuple(map(len, whole.values()))
        self._values: list[Any] = []
        """Cell after cell, in the order of `schema`. A tuple for each would busy the garbage collector."""
        self._checked_scalars: set[tuple[Any, ...]] = set()

    def add(self, result: Any) -> None:
        """Take one cell's result. Scalars of types that were checked before are not looked at again."""
        if type(result) is not dict:
            result = _as_dict(result)
        row = result.values()
        signature = (*result, *map(type, row))
        if signature not in self._checked_scalars:
            scalars = not self._whole and all(isinstance(value, _SCALARS) for value in row)
            row = self._declared_row(result) if self._declared else self._inferred_row(result)
            if scalars and list(result) == list(self.schema or ()):
                self._checked_scalars.add(signature)
        self._values += row

    def arrays(self, done: NDArray[np.bool_]) -> dict[str, NDArray[Any]]:
        """Each output as (cells, *whole, *inner), blank where `done` is false."""
        arrays = {}
        for number, (name, variable) in enumerate((self.schema or {}).items()):
            arrays[name] = variable.blank((len(done), *self._whole_shape))
            column = self._values[number :: len(self.schema or ())]
            if variable.dtype == "str":
                column = [np.asarray(value, object).tolist() for value in column]
                _check_text(name, np.array(column, object))
            try:
                if column:
                    arrays[name][done] = np.array(column, variable.storage)
            except OverflowError as error:
                raise InputError(f"the output {name!r} does not fit {variable.dtype}: {error}") from None
        return arrays

    def _declared_row(self, result: dict[str, Any]) -> tuple[Any, ...]:
        assert self.schema is not None
        if result.keys() != self.schema.keys():
            raise InputError(f"the function declares {sorted(self.schema)} but returned {list(result)}")
        row = []
        for name, variable in self.schema.items():
            array, shape = _as_array(name, result[name]), self._whole_shape + variable.shape
            if array.dtype.kind not in _FITS[variable.storage.kind] or array.shape not in (
                shape,
                variable.shape,
            ):
                raise InputError(
                    f"the output {name!r} is declared as {variable.dtype} of shape {shape}, "
                    f"but is {array.dtype} of shape {array.shape}"
                )
            if variable.storage.kind in "iu" and array.ndim == 0:
                array = np.array(array.item(), object)
            row.append(array if array.shape == shape else np.broadcast_to(array, shape))
        return tuple(row)

    def _inferred_row(self, result: dict[str, Any]) -> tuple[Any, ...]:
        found = {name: self._infer(name, value) for name, value in result.items()}
        schema = {name: variable for name, (variable, _) in found.items()}
        if self.schema is None:
            check_schema(schema, self._axes)
            self.schema = schema
        elif schema != self.schema:
            if change := between_cells(self.schema, schema):
                raise InputError(change)
            self.schema = joined(self.schema, schema)
        return tuple(found[name][1] for name in self.schema)

    def _infer(self, name: str, value: Any) -> tuple[Variable, NDArray[Any]]:
        if hasattr(value, "dims") and hasattr(value, "coords"):
            return self._infer_labelled(name, value)
        array = _as_array(name, value)
        if array.ndim == 0:
            return Variable(_type_name(array)), np.broadcast_to(array, self._whole_shape)
        if array.shape[: len(self._whole)] != self._whole_shape:
            raise InputError(
                f"the output {name!r} has shape {array.shape}, but must start with {self._whole_shape} "
                f"for {list(self._whole)}, or be a DataArray"
            )
        inner = array.shape[len(self._whole) :]
        return Variable(_type_name(array), {f"{name}_dim_{n}": size for n, size in enumerate(inner)}), array

    def _infer_labelled(self, name: str, value: Any) -> tuple[Variable, NDArray[Any]]:
        if len(set(value.dims)) < len(value.dims):
            raise InputError(f"the output {name!r} repeats a dimension in {value.dims}")
        for dim, labels in self._whole.items():
            if dim not in value.dims:
                value = value.drop_vars(dim, errors="ignore").expand_dims({dim: len(labels)})
            elif value.sizes[dim] != len(labels) or (
                dim in value.coords and list(value[dim].values) != labels
            ):
                raise InputError(f"the output {name!r} does not follow the values of the axis {dim!r}")
        value = value.transpose(*self._whole, ...)
        array, inner = _as_array(name, value.values), value.dims[len(self._whole) :]
        variable = Variable(
            _type_name(array),
            {dim: value.sizes[dim] for dim in inner},
            {dim: value[dim].values.tolist() for dim in inner if dim in value.coords},
            {key: str(value.attrs[key]) for key in DESCRIPTIVE if key in value.attrs},
        )
        return variable, array


def _as_dict(result: Any) -> dict[str, Any]:
    if not isinstance(result, Mapping):
        raise InputError(f"the function must return a dict of outputs, not {result!r:.80}")
    return dict(result)


def _as_array(name: str, value: Any) -> NDArray[Any]:
    """A copy, since the function may reuse its buffer."""
    try:
        array = np.array(value)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind in "OT" and all(isinstance(item, str) for item in array.flat):
        array = np.array(array.tolist(), str)
    if array.dtype.kind not in _WIDEST:
        raise InputError(
            f"the output {name!r} is {value!r:.80}: use numbers, bools, strings or arrays of them"
        )
    return array


def _type_name(array: NDArray[Any]) -> str:
    return "uint64" if array.dtype == np.uint64 else _WIDEST[array.dtype.kind]


def _check_text(name: str, texts: NDArray[Any]) -> None:
    for text in texts.flat:
        if "\0" in text or text.encode(errors="replace").decode() != text:
            raise InputError(f"the output {name!r} holds text that NetCDF cannot store: {text!r:.80}")
