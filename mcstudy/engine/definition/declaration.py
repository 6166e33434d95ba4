"""What a function can tell the engine about itself. Light to import."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])
Values = Mapping[str, list[Any]]
"""Every grid and fixed name, with the list of values that it takes."""


@dataclass(frozen=True)
class Output:
    """One declared output: its type, its inner dimensions with their labels, and its attributes."""

    dtype: Any = float
    _: KW_ONLY
    dims: Sequence[str] = ()
    coords: Mapping[str, Any] | None = None
    long_name: str = ""
    units: str = ""


@dataclass(frozen=True, kw_only=True)
class Declaration:
    """The arguments of `declare`."""

    whole: tuple[str, ...] = ()
    outputs: Mapping[str, Output] | Callable[[Values], Mapping[str, Output]] | None = None
    parameters: tuple[str, ...] | None = None
    check: Callable[[dict[str, Any], int], object] | None = None
    prepare: Callable[[Values], object] | None = None
    code: tuple[str, ...] = ()
    axes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)


def declare(
    *,
    whole: Sequence[str] = (),
    outputs: Mapping[str, Output] | Callable[[Values], Mapping[str, Output]] | None = None,
    parameters: Sequence[str] | None = None,
    check: Callable[[dict[str, Any], int], object] | None = None,
    prepare: Callable[[Values], object] | None = None,
    code: Sequence[str] = (),
    axes: Mapping[str, Mapping[str, str]] | None = None,
) -> Callable[[Function], Function]:
    """Describe a study's function to the engine. The function itself is returned unchanged.

    Args:
        whole: Grid axes that reach the function as 1-D arrays. Each output has them as leading axes, in
            this order, or lacks them all and is repeated along them.
        outputs: `{name: Output}`, or a callable that builds it from the values that each parameter takes.
            The function then returns plain scalars and arrays, and no probe cell is run.
        parameters: The names accepted through `**kwargs`, so that a misspelt one is refused.
        check: Called with each grid point's parameters and the number of draws, before any solving.
            It refuses bad input by raising `InputError`.
        prepare: Called once in the driver, before any worker computes, with the values that each
            parameter takes. The place to compile. Under a time limit each worker calls it too, untimed.
        code: Modules or packages whose source, less comments and docstrings, counts for staleness.
        axes: Attributes for coordinates, such as `{"tau": {"long_name": ..., "units": ...}}`.
    """
    declaration = Declaration(
        whole=_names(whole),
        outputs=outputs,
        parameters=None if parameters is None else _names(parameters),
        check=check,
        prepare=prepare,
        code=_names(code),
        axes=axes or {},
    )

    def attach(function: Function) -> Function:
        function.__dict__["_mcstudy"] = declaration
        return function

    return attach


def declaration_of(function: Callable[..., Any]) -> Declaration:
    """The declaration of a function, or of the one inside a `functools.partial`; else an empty one."""
    found = getattr(function, "_mcstudy", None) or getattr(getattr(function, "func", None), "_mcstudy", None)
    return found if isinstance(found, Declaration) else Declaration()


def _names(names: Sequence[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)
