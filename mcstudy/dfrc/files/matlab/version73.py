"""MATLAB files of version 7.3: HDF5 with reversed axes, in which cells are references."""

import math
from functools import partial
from typing import Any

import numpy as np

from mcstudy.dfrc.files.matlab import tree
from mcstudy.dfrc.files.memory import Budget, chunk_bytes
from mcstudy.dfrc.files.variables import Kept, Variable, as_numbers, damaged, fill_by_index, of_type

_NUMERIC = {"double", "single", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))}
_OTHERS = {"char": "char", "logical": "logical", "function_handle": "function"}


def variable(item: Any, budget: Budget) -> Variable:
    """A dataset or group that has a MATLAB class."""
    name, kind = item.name.strip("/").replace("/", "."), _class_of(item)
    read = partial(_node, item.file, item.ref, f"Opening {name!r}", budget, ())
    if kind in ("cell", "struct"):
        return tree.container(name, kind, read)
    return next(tree.arrays(name, [read()]))


def _class_of(item: Any) -> str:
    kind = item.attrs.get("MATLAB_class", "struct" if _is_group(item) else "")
    return kind.decode("latin-1") if isinstance(kind, bytes) else str(kind)


def _is_group(item: Any) -> bool:
    return not hasattr(item, "dtype")


def _node(file: Any, reference: Any, what: str, budget: Budget, above: tuple[Any, ...]) -> tree.Node:
    """Nodes keep references, because an open dataset takes kilobytes."""
    item = file[reference]
    kind = _class_of(item)
    if item.id in above:
        raise damaged("a cell or struct holds itself")
    if len(above) > tree.DEEPEST:
        return "nested too deeply"
    if kind in _OTHERS:
        return _OTHERS[kind]
    if item.attrs.get("MATLAB_empty"):
        return "empty" if kind in ("cell", "struct") else tree.Matrix((0, 0), lambda out: None, False)
    if kind in _NUMERIC:
        return _sparse(item) if _is_group(item) else _matrix(file, item)
    if kind not in ("cell", "struct"):
        return tree.object_of(kind or "unknown")

    def nodes(references: Any) -> list[tree.Node]:
        budget.hold(what, references.size * tree.ENTRY_BYTES)
        return [_node(file, each, what, budget, (*above, item.id)) for each in references[()].flat]

    if kind == "cell":
        return tree.Cells(item.shape[::-1], nodes(item))
    # In a struct array, each field is a table of references that has no class.
    fields = {name: item[name] for name in item}
    if not fields or any(_class_of(each) for each in fields.values()):
        return tree.Structs((1, 1), {name: nodes(np.array([each.ref])) for name, each in fields.items()})
    if len(shapes := {each.shape[::-1] for each in fields.values()}) > 1:
        raise damaged("the fields of a struct array differ in size")
    return tree.Structs(shapes.pop(), {name: nodes(each) for name, each in fields.items()})


def _matrix(file: Any, dataset: Any) -> tree.Node:
    fill = partial(_fill, file, dataset.ref)
    found = of_type("", dataset.shape[::-1], dataset.dtype, fill)
    scratch_bytes = chunk_bytes(dataset.chunks)
    return found.unusable or tree.Matrix(found.shape, fill, found.is_complex, scratch_bytes, fill_part=fill)


def _fill(file: Any, reference: Any, out: np.ndarray, kept: Kept = ()) -> None:
    dataset = file[reference]
    fill_by_index(dataset, dataset.chunks, out.T, kept[::-1])


def _sparse(group: Any) -> tree.Matrix:
    """A matrix of zeros has neither `data` nor `ir`."""
    file, reference = group.file, group.ref

    def read() -> list[np.ndarray]:
        stored = file[reference]
        parts = (stored[name][()] if name in stored else np.zeros(0, int) for name in ("ir", "jc", "data"))
        return [as_numbers(part).ravel() for part in parts]

    shape = (int(np.ravel(group.attrs["MATLAB_sparse"])[0]), group["jc"].size - 1)
    if min(shape) < 0:
        raise damaged("a sparse matrix has no shape")
    parts = [_matrix(file, group[name]) for name in ("ir", "jc", "data") if name in group]
    if len(matrices := [each for each in parts if isinstance(each, tree.Matrix)]) < len(parts):
        raise damaged("a sparse matrix holds no numbers")
    return tree.sparse(shape, matrices[-1].is_complex, max(math.prod(each.shape) for each in matrices), read)
