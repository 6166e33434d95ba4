"""Users' own methods in a study: the parameters that they add to it, and the outputs."""

import dataclasses
import warnings
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from mcstudy.dfrc.solvers import own
from mcstudy.engine.definition.declaration import Output, Values, declaration_of
from mcstudy.errors import InputError

_BLANKS: dict[type, Any] = {float: np.nan, complex: complex(np.nan, np.nan), str: ""}


def parameters(values: Values, taken: Collection[str]) -> tuple[str, ...]:
    """The names that the study's methods take, other than the `taken` ones.

    A method with `**kwargs` also takes the study's other names, unless `derived` or `skip` reads them.
    """
    solvers = values.get("solver", ())
    named = [name for solver in solvers for name in own.parameters(solver)]
    for name in (name for name in values if name not in (*taken, *named, *values.inputs)):
        if any(own.takes(solver, name) for solver in solvers):
            named.append(name)
        elif binders := [solver for solver in solvers if name in own.bound(solver)]:
            raise InputError(
                f"{name!r} reaches no solver: the partial of {own.name_of(binders[0])} keeps the value that"
                " it has bound. Leave the name out of the partial, or out of the study."
            )
    return tuple(dict.fromkeys(name for name in named if name not in taken))


def check_parameters(method: Any, given: Collection[str], taken: Collection[str]) -> None:
    """Refuse a parameter that the method needs and would not get, and warn of one that only seems set."""
    for name, needed in own.parameters(method).items():
        if name in taken and (needed or name in given):
            message = (
                f"The solver {own.name_of(method)} has a parameter {name!r}, but that name is dfrc.simulate's"
                " and does not reach it. Rename the parameter, or read the value from the scenario."
            )
            if needed:
                raise InputError(message)
            warnings.warn(message, stacklevel=2)
        elif needed and name not in given:
            raise InputError(f"The solver {own.name_of(method)} needs {name!r}: add it to `grid` or `fixed`.")


def outputs(solvers: Collection[Any], taken: Collection[str]) -> dict[str, Output]:
    """What the methods among `solvers` declare. Counts and flags become floats, to be NaN for the others."""
    found: dict[str, Output] = {}
    for method in filter(callable, solvers):
        for name, output in _declared(method).items():
            if name in taken:
                raise InputError(
                    f"The solver {own.name_of(method)} declares the output {name!r}, which dfrc.simulate"
                    " stores itself. Give it another name."
                )
            stored = dataclasses.replace(output, dtype=_stored_type(output))
            if _form(found.setdefault(name, stored)) != _form(stored):
                raise InputError(f"Two solvers declare the output {name!r} with different shapes or units.")
    return found


def read(solver: Any, returned: Mapping[str, Any], stored: Mapping[str, Output]) -> dict[str, Any]:
    """The `stored` outputs in a cell of `solver`. Those that it has not `returned` are blank."""
    returned = returned if callable(solver) else {}
    for name in returned:
        if name not in _declared(solver):
            raise InputError(
                f"The solver {own.name_of(solver)} returned the output {name!r} without declaring it. Put"
                f" @mcstudy.declare(outputs={{{name!r}: mcstudy.Output()}}) above the function."
            )
    return {
        name: returned[name] if name in returned else np.full(_shape(output), _BLANKS[output.dtype])
        for name, output in stored.items()
    }


def _declared(method: Any) -> dict[str, Output]:
    """`converged` and `order` belong to the design, so declaring them adds nothing."""
    declared = declaration_of(method).outputs or {}
    if callable(declared) or not all(isinstance(output, Output) for output in declared.values()):
        raise InputError(
            f"The solver {own.name_of(method)} must declare its outputs as {{name: mcstudy.Output}}."
        )
    return {name: output for name, output in declared.items() if name not in ("converged", "order")}


def _stored_type(output: Output) -> type:
    return {"U": str, "c": complex}.get(np.dtype(output.dtype).kind, float)


def _shape(output: Output) -> tuple[int, ...]:
    return tuple(len((output.coords or {}).get(dim, ())) for dim in output.dims)


def _form(output: Output) -> tuple[Any, ...]:
    return output.dtype, tuple(output.dims), _shape(output), output.units
