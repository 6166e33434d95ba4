"""What counts in the objects of well-known libraries, whose pickled state holds ids, addresses or caches."""

import gc
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from mcstudy.engine.definition.references import attributes_of
from mcstudy.engine.definition.user_code import file_of, is_installed, is_users_class
from mcstudy.engine.provenance.caches import Facts
from mcstudy.engine.provenance.digests import file_digest


def _compiled_library(library: Any) -> Any:
    file = Path(str(vars(library).get("_name")))
    return file_digest(file) if file.is_file() else file.name


def _sparse(matrix: Any) -> Any:
    """Using a matrix may sort it, or add up its repeated entries."""
    entries = matrix.copy().tocoo()
    entries.sum_duplicates()
    return matrix.shape, np.array(entries.coords, np.int64), entries.data


def _column(column: Any) -> Any:
    categories = getattr(column.dtype, "categories", None)
    return str(column.dtype), categories, getattr(column.dtype, "ordered", None), column.to_numpy()


def _options(compiled: Any) -> Any:
    """numba completes the options of a function when it first compiles it."""
    chosen = {name: value for name, value in compiled.targetoptions.items() if value}
    return compiled.py_func, sorted(chosen.items()), repr(sorted(compiled.locals.items()))


_VIEWS: dict[str, Callable[[Any], Any]] = {
    "ctypes.CDLL": _compiled_library,
    "functools._lru_cache_wrapper": lambda cached: cached.__wrapped__,
    "logging.Logger": lambda logger: (),
    "numpy.dtype": lambda dtype: dtype.descr if dtype.names else str(dtype),
    "numpy.MaskedArray": lambda array: (array.data, np.ma.getmaskarray(array), array.copy().fill_value),
    "numpy.ufunc": lambda ufunc: (ufunc.__name__, list(filter(callable, gc.get_referents(ufunc)))),
    "numpy.vectorize": lambda each: (each.pyfunc, each.otypes, each.excluded, each.signature),
    "numba.Dispatcher": _options,
    "numba.DUFunc": lambda ufunc: ufunc.__wrapped__,
    "numba.GUFunc": lambda ufunc: (ufunc.gufunc_builder.py_func, ufunc.signature),
    "xarray.Variable": lambda variable: (variable.dims, variable.data, variable.attrs),
    "xarray.DataArray": lambda array: (array.name, array.variable, sorted(array.coords.variables.items())),
    "xarray.Dataset": lambda data: (dict(data.variables), sorted(map(str, data.coords)), data.attrs),
    "pandas.Index": lambda index: (list(index.names), str(getattr(index, "freq", "")), _column(index)),
    "pandas.Series": lambda series: (series.name, series.index, series.attrs, _column(series)),
    "pandas.DataFrame": lambda frame: (
        frame.columns,
        frame.index,
        frame.attrs,
        [*map(_column, _columns(frame))],
    ),
    "scipy._spbase": _sparse,
    "scipy.cKDTree": lambda tree: (tree.data, tree.leafsize, tree.boxsize),
    "scipy.Delaunay": lambda mesh: (mesh.points, mesh.simplices),
    "matplotlib.Colormap": lambda colours: colours(np.arange(-1, colours.N + 1)),
    "dask.Array": np.asarray,
    "jax.Array": np.asarray,
    "torch.Tensor": lambda tensor: (str(tensor.dtype), tensor.requires_grad, tensor.tolist()),
}


def _columns(frame: Any) -> list[Any]:
    return [column for _, column in frame.items()]


class LibraryViews:
    """Finds the view of an object by the names of its classes, so that no library is imported for it."""

    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._leaves: dict[int, int] = {}

    def of(self, value: Any) -> tuple[Any, ...] | None:
        """The parts of an object, or None if it has no view. A user's subclass adds its attributes."""
        kind = type(value)
        names = [f"{str(base.__module__).partition('.')[0]}.{base.__name__}" for base in kind.__mro__]
        if "cvxpy.Canonical" in names:
            return kind, self._cvxpy(value, names)
        if view := next(filter(None, map(_VIEWS.get, names)), None):
            added = attributes_of(value) if is_users_class(kind) else {}
            return kind, view(value), {name: held for name, held in added.items() if name[0] != "_"}
        return None

    def _cvxpy(self, value: Any, names: list[str]) -> Any:
        """Each node of a problem has a serial number, and keeps what solving has found."""
        if "cvxpy.Problem" in names:
            return value.objective, value.constraints
        if "cvxpy.Leaf" not in names:
            data = list(value.get_data() or ())
            return value.args, data[:-1] if "cvxpy.Constraint" in names else data
        if "cvxpy.Constant" in names:
            return value.value
        name = re.sub(r"^(var|param)\d+$", "", value.name())
        ask = self._facts.ask
        if "cvxpy.Variable" in names:
            is_input = ask("word", "value") and not ask("word", "solve")
        else:
            is_input = not ask("within a cache") and not ask("overwritten", id(value))
        place = self._leaves.setdefault(value.id, len(self._leaves))
        return place, name, value.shape, value.attributes, value.value if is_input else None


def public_name(value: Any) -> str | None:
    """The shortest name under which a library offers a function or class, or None if it offers none.

    It outlasts a move between private modules. For a compiled module of the user's, its digest is added.
    """
    module, name = str(getattr(value, "__module__", None)), str(getattr(value, "__qualname__", None))
    path = module.split(".")
    for length in range(1, len(path) + 1):
        found: Any = sys.modules.get(".".join(path[:length]))
        for part in name.split("."):
            found = getattr(found, "__dict__", {}).get(part)
        if found is value or getattr(found, "__func__", None) is value:
            file = file_of(sys.modules.get(module))
            is_own_build = path[0] != "mcstudy" and file and not is_installed(file) and Path(file).is_file()
            return ".".join((*path[:length], name)) + (file_digest(Path(str(file))) if is_own_build else "")
    return None
