"""The names that a study may use: those that xarray and NetCDF can hold, and that its function takes."""

import inspect
from collections.abc import Callable, Collection
from typing import Any

from mcstudy.engine.definition.declaration import declaration_of
from mcstudy.errors import InputError, suggestion

RESERVED_BY_ENGINE = frozenset({"draw", "status", "failure", "complex", "statistic"})
_SELECTION_KEYWORDS = frozenset({"method", "tolerance", "drop", "indexers", "missing_dims", "self"})
_Parameter = inspect.Parameter
_POSITIONAL = (_Parameter.POSITIONAL_ONLY, _Parameter.POSITIONAL_OR_KEYWORD, _Parameter.VAR_POSITIONAL)
_NAMED = (_Parameter.POSITIONAL_OR_KEYWORD, _Parameter.KEYWORD_ONLY)


def check_name(name: object, role: str) -> None:
    """Refuse a name that the result file cannot hold."""
    if not isinstance(name, str) or not _storable(name):
        raise InputError(
            f"{name!r} cannot name an {role}: start with a letter, use no '/', and end with no space."
        )
    if name in RESERVED_BY_ENGINE:
        raise InputError(f"{name!r} cannot name an {role}: mcstudy reserves it for the result.")


def check_axis_name(name: object) -> None:
    """Also refuse a name for which `ds.sel(name=...)` or `ds.name` would mean something else."""
    import xarray as xr

    check_name(name, "axis")
    if name in _SELECTION_KEYWORDS or name in ("rng", "mc", "draws"):
        owner = "xarray" if name in _SELECTION_KEYWORDS else "mcstudy"
    elif hasattr(xr.Dataset, str(name)) or hasattr(xr.DataArray, str(name)):
        owner = "xarray"
    else:
        return
    raise InputError(f"{name!r} cannot name an axis: {owner} reserves it. Try '{name}_value', for instance.")


def function_name(function: Callable[..., Any]) -> str:
    """The name of a function, of the one in a partial, or of a callable object's class."""
    return getattr(getattr(function, "func", function), "__name__", type(function).__name__)


def takes_draw(function: Callable[..., Any]) -> bool:
    """Whether the function names `draw`."""
    return "draw" in inspect.signature(function).parameters


def check_parameters(function: Callable[..., Any], given: Collection[str]) -> None:
    """Refuse names that the function does not take, and parameters that it needs but does not get."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        raise InputError(f"A study needs a Python function, not {function!r}.") from None
    name = function_name(function)
    if not parameters or parameters[0].kind not in _POSITIONAL or parameters[0].name in (*given, "draw"):
        raise InputError(f"{name} must take the random generator first, as in `def {name}(rng, *, ...)`.")
    if "draw" in given:
        raise InputError("'draw' cannot be set: it is the number of the draw. Use `draws` for their count.")
    named = {parameter.name: parameter for parameter in parameters[1:] if parameter.kind in _NAMED}
    declared = declaration_of(function).parameters
    known = [key for key in (*named, *(declared or ())) if key != "draw"]
    takes_any = declared is None and parameters[-1].kind is _Parameter.VAR_KEYWORD
    for key in given:
        if not isinstance(key, str) or (key not in known and not takes_any):
            raise InputError(f"{name} has no parameter {key!r}. {suggestion(key, known)}")
    for key, parameter in named.items():
        if parameter.default is _Parameter.empty and key not in (*given, "draw"):
            raise InputError(f"{name} needs {key!r}: add it to `grid` or `fixed`.")


def _storable(name: str) -> bool:
    plain = name.isprintable() and "/" not in name and name == name.strip()
    return plain and name[:1].isalnum() and len(name.encode()) < 256
