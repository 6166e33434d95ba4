"""What a function can tell the engine about itself. Light to import."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])


class Values(dict[str, list[Any]]):
    """Each parameter, with the list of values that it takes."""

    derived: frozenset[str] = frozenset()
    """The names that are derived."""
    inputs: frozenset[str] = frozenset()
    """The names that `derived` or `skip` read."""


Names = Sequence[str] | Callable[[Values], Sequence[str]]


@dataclass(frozen=True)
class Output:
    """One output of a study's function, for `declare(outputs=...)`.

    In the result it has the shape (draw, *axes, *dims).

    Args:
        dtype: `float`, `int`, `bool`, `complex`, `str`, or a NumPy number type such as `np.float32`.
        dims: The names of its inner dimensions. A scalar has none.
        coords: The labels along each of `dims`, which also give its length.
        long_name: What figures and tables call it.
        units: Its units, such as "W" or "bit/s/Hz".
        better: "lower" if smaller values are better, as for an error. `mc.best`, `mc.pareto` and
            `mc.quantile` follow it.
        flags: For an integer whose bits each mean something, one word for each bit, from the lowest. An
            output `violations` of this kind, beside `feasible`, names the constraints that a cell breaks.

    Example:
        >>> gain = mcstudy.Output(float, dims=["user"], coords={"user": [1, 2]}, units="dB")
        >>> @mcstudy.declare(outputs={"gain": gain})
        ... def simulate(rng):
        ...     return {"gain": rng.normal(size=2)}
        >>> ds = mcstudy.Study(simulate, grid={}, draws=3).lazy()
        >>> dict(ds.gain.sizes), ds.gain.units
        ({'draw': 3, 'user': 2}, 'dB')
    """

    dtype: Any = float
    _: KW_ONLY
    dims: Sequence[str] = ()
    coords: Mapping[str, Any] | None = None
    long_name: str = ""
    units: str = ""
    better: str = ""
    flags: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Declaration:
    """The arguments of `declare`."""

    whole: Names = ()
    outputs: Mapping[str, Output] | Callable[[Values], Mapping[str, Output]] | None = None
    parameters: Names | None = None
    check: Callable[[dict[str, Any], int], object] | None = None
    prepare: Callable[[Values], object] | None = None
    context: Callable[[Values], Mapping[str, Any]] | None = None
    code: tuple[str, ...] = ()
    axes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)


def declare(
    *,
    whole: Names = (),
    outputs: Mapping[str, Output] | Callable[[Values], Mapping[str, Output]] | None = None,
    parameters: Names | None = None,
    check: Callable[[dict[str, Any], int], object] | None = None,
    prepare: Callable[[Values], object] | None = None,
    context: Callable[[Values], Mapping[str, Any]] | None = None,
    code: Sequence[str] = (),
    axes: Mapping[str, Mapping[str, str]] | None = None,
) -> Callable[[Function], Function]:
    """Describe a study's function to the engine. The function itself is returned unchanged.

    `whole`, `outputs` and `parameters` may each be a function of `values`: a dict from each parameter (axis,
    fixed or derived) to the list of values that it takes.

    Args:
        whole: Grid axes that reach the function as 1-D arrays, so that their values share one call. Each
            output has them as leading axes, in this order, or lacks them all and is repeated along them.
            In the result they come last, but one that a function names only when it has several values
            keeps its place in the grid.
        outputs: `{name: Output}`. The function then returns plain scalars and arrays, and no probe cell is
            run.
        parameters: The names accepted through `**kwargs`, so that a misspelt one is refused.
        check: `check(parameters, draws)`, called for each grid point that is not skipped, before any solving.
            It refuses bad input by raising `InputError`.
        prepare: `prepare(values)`, called once in the driver, before any worker computes. The place to
            compile. Under a time limit each worker calls it too, untimed.
        context: `context(values)` gives more keywords for every call, such as the length to pad an output to.
            They do not count for staleness, so they must not change what a cell finds.
        code: Modules or packages whose source, less comments and docstrings, counts for staleness.
        axes: Attributes for coordinates, such as `{"tau": {"long_name": ..., "units": ...}}`.

    Example:
        >>> @mcstudy.declare(whole=["threshold"], axes={"threshold": {"units": "V"}})
        ... def simulate(rng, *, threshold):
        ...     return {"alarm": rng.uniform(1, 2) > threshold}
        >>> ds = mcstudy.Study(simulate, grid={"threshold": [0.5, 2.5]}, draws=1).lazy().compute()
        >>> ds.alarm.values.tolist(), ds.threshold.units
        ([[True, False]], 'V')
    """
    declaration = Declaration(
        whole=whole if callable(whole) else _names(whole),
        outputs=outputs,
        parameters=parameters if parameters is None or callable(parameters) else _names(parameters),
        check=check,
        prepare=prepare,
        context=context,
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


def names_for(names: Names, values: Values) -> tuple[str, ...]:
    """Declared names for a study with these values, each once."""
    return tuple(dict.fromkeys(_names(names(values) if callable(names) else names)))


def _names(names: Sequence[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)
