"""Check a study's parameter names against its function."""

import inspect
from collections.abc import Callable, Collection
from typing import Any

from mcstudy.engine.declaration import declaration_of
from mcstudy.errors import InputError, suggestion

_Parameter = inspect.Parameter
_POSITIONAL = (_Parameter.POSITIONAL_ONLY, _Parameter.POSITIONAL_OR_KEYWORD, _Parameter.VAR_POSITIONAL)
_NAMED = (_Parameter.POSITIONAL_OR_KEYWORD, _Parameter.KEYWORD_ONLY)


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
