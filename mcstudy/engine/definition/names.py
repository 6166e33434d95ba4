"""The names that a study may use, and the long names and units that figures show for them."""

import inspect
import warnings
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import Any

from mcstudy.engine.definition.declaration import Values, declaration_of, names_for
from mcstudy.engine.definition.references import referred
from mcstudy.errors import InputError, suggestion
from mcstudy.signatures import signature

RESERVED_BY_ENGINE = frozenset({"draw", "status", "failure", "complex", "statistic"})
_SELECTION_KEYWORDS = frozenset({"method", "tolerance", "drop", "indexers", "missing_dims", "self"})
_Parameter = inspect.Parameter
_POSITIONAL = (_Parameter.POSITIONAL_ONLY, _Parameter.POSITIONAL_OR_KEYWORD, _Parameter.VAR_POSITIONAL)
_NAMED = (_Parameter.POSITIONAL_OR_KEYWORD, _Parameter.KEYWORD_ONLY)
Texts = dict[str, dict[str, str]]
"""`long_name` and `units`, by parameter."""

_UNITS = {
    unit.lower(): unit for unit in ("dB", "dBm", "dBW", "dBi", "Hz", "kHz", "MHz", "GHz", "km", "deg", "rad")
}
_ACRONYMS = frozenset({"snr", "sinr", "inr", "sir", "crb", "csi", "csit", "rcs", "eirp", "dac", "rf"})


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
    return "draw" in signature(function).parameters


def withheld_names(
    function: Callable[..., Any], values: Values, *, for_derived: Collection[str], for_skip: Collection[str]
) -> frozenset[str]:
    """The names in `values` that only `derived` and `skip` use, and that the function does not get.

    Refuses a name that nothing takes, and a parameter that the function needs but does not get.
    """
    name, parameters = function_name(function), _parameters(function, values)
    named = {parameter.name: parameter for parameter in parameters if parameter.kind in _NAMED}
    known = [key for key in _accepted(function, named, values) if key != "draw"]
    takes_any = declaration_of(function).parameters is None and any(
        parameter.kind is _Parameter.VAR_KEYWORD for parameter in parameters
    )
    others = [key for key in values if key not in known]
    for key in others:
        if not isinstance(key, str) or not (takes_any or key in for_derived or key in for_skip):
            hint = suggestion(key, dict.fromkeys([*known, *for_derived, *for_skip]))
            raise InputError(f"{name} has no parameter {key!r}. {hint}")
    for key, parameter in named.items():
        if parameter.default is _Parameter.empty and key not in (*values, "draw"):
            raise InputError(f"{name} needs {key!r}: add it to `grid` or `fixed`.")
    if not takes_any:
        return frozenset(others)
    return _withheld_from_keywords(function, values, [key for key in others if key in for_derived])


def _parameters(function: Callable[..., Any], given: Collection[str]) -> list[inspect.Parameter]:
    """Those that follow the generator."""
    try:
        parameters = list(signature(function).parameters.values())
    except (TypeError, ValueError):
        raise InputError(f"A study needs a Python function, not {function!r}.") from None
    name = function_name(function)
    if not parameters or parameters[0].kind not in _POSITIONAL or parameters[0].name in (*given, "draw"):
        raise InputError(f"{name} must take the random generator first, as in `def {name}(rng, *, ...)`.")
    if "draw" in given:
        raise InputError("'draw' cannot be set: it is the number of the draw. Use `draws` for their count.")
    return parameters[1:]


def _accepted(function: Callable[..., Any], named: Collection[str], values: Values) -> list[str]:
    return [*named, *names_for(declaration_of(function).parameters or (), values)]


def _withheld_from_keywords(function: Callable[..., Any], values: Values, names: list[str]) -> frozenset[str]:
    """`**kwargs` does not say what it takes. It gets what it may pass on to the functions that it calls."""
    for callee in filter(callable, referred(getattr(function, "func", function)) if names else ()):
        with suppress(TypeError, ValueError):
            accepted = _accepted(callee, signature(callee).parameters, values)
            names = [key for key in names if key not in accepted]
    if names:
        warnings.warn(
            f"{function_name(function)} does not get {', '.join(map(repr, names))}, which only `derived` "
            "names. List what it takes in its signature, or in `mcstudy.declare(parameters=...)`.",
            stacklevel=1,
        )
    return frozenset(names)


def _storable(name: str) -> bool:
    plain = name.isprintable() and "/" not in name and name == name.strip()
    return plain and name[:1].isalnum() and len(name.encode()) < 256


def checked_texts(given: Any, names: Collection[str]) -> Texts:
    """The `axes` argument of a study with these parameters."""
    if not isinstance(given, Mapping):
        raise InputError(f"`axes` must be a dict by parameter name, not {given!r:.80}.")
    for name, texts in given.items():
        if name not in names:
            raise InputError(f"`axes` describes {name!r}, which the study lacks. {suggestion(name, names)}")
        if (
            not isinstance(texts, Mapping)
            or not texts.keys() <= {"long_name", "units"}
            or not all(isinstance(text, str) for text in texts.values())
        ):
            raise InputError(
                f"`axes` must describe {name!r} as {{'long_name': text, 'units': text}}, not {texts!r:.80}."
            )
        if " since " in texts.get("units", ""):
            raise InputError(f"xarray would read the units {texts['units']!r} of {name!r} as dates.")
    return {name: dict(texts) for name, texts in given.items()}


def texts_from_name(name: str) -> dict[str, str]:
    """What a name that ends in its units says.

    >>> texts_from_name("radar_snr_db")
    {'long_name': 'Radar SNR', 'units': 'dB'}
    """
    *words, last = name.split("_")
    if not any(words) or last.lower() not in _UNITS:
        return {}
    text = " ".join(word.upper() if word in _ACRONYMS else word for word in words)
    return {"long_name": text[0].upper() + text[1:], "units": _UNITS[last.lower()]}
