"""What `simulate` makes of a study's grid: which axes share a solve, and what a cell must know of it."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mcstudy.dfrc import extras, methods, outputs
from mcstudy.dfrc.model import figures, validation
from mcstudy.dfrc.model.scenario import FIELDS, Scenario
from mcstudy.dfrc.solvers import own
from mcstudy.engine.definition.declaration import Output, Values
from mcstudy.errors import InputError

ARGUMENTS = ("draw", "solver", "threshold", "channels", "extras")
"""The parameters of `simulate` beside the scenario's fields."""
RESERVED = (*FIELDS, *ARGUMENTS, *extras.PARAMETERS)
_SCALING_THE_REFERENCE = ("antenna_power_w", "symbols", "antennas", "array")


@dataclass(frozen=True, kw_only=True)
class Frame:
    """What all cells of a study have in common, although only some have a use for it."""

    most_users: int = 0
    parameters: tuple[str, ...] = ()
    """Those of the users' own methods."""
    whole: tuple[str, ...] = ()
    """Those among them that are whole axes."""
    outputs: Mapping[str, Output] = field(default_factory=dict)
    """Those of the users' own methods."""


def parameters(values: Values) -> tuple[str, ...]:
    return (*FIELDS, *extras.PARAMETERS, *methods.parameters(values, RESERVED))


def whole(values: Values) -> tuple[str, ...]:
    """The axes along which some solver gives the same design, in the order of the outputs' dimensions."""
    return (*_whole_echo(values), *_whole_parameters(values), "threshold")


def context(values: Values) -> dict[str, Frame]:
    """The frame as an argument of `simulate`, unless each cell can do without it."""
    frame = Frame(
        most_users=_most_users(values) if _is_swept(values, "users") else 0,
        parameters=tuple(name for name in methods.parameters(values, RESERVED) if name in values),
        whole=_whole_parameters(values),
        outputs=methods.outputs(values.get("solver", ()), _built_in_outputs(values)),
    )
    return {"_frame": frame} if frame.most_users or frame.parameters or frame.outputs else {}


def declared(values: Values) -> dict[str, Output]:
    """All outputs of a study. The engine asks once before solving, so this is also the time to warn."""
    if _is_swept(values, "metric") and "metric" not in values.derived:
        raise InputError(
            "The result stores each design's figure as `metric`, so an axis cannot have that name. Write"
            " grid={'figure': [first, second]}, derived={'metric': lambda figure: figure}."
        )
    _warn_of_a_fixed_tau(values)
    built_in = _built_in_outputs(values)
    return built_in | methods.outputs(values.get("solver", ()), built_in)


def _built_in_outputs(values: Values) -> dict[str, Output]:
    return outputs.declared(_most_users(values), values) | extras.declared(values)


def _most_users(values: Values) -> int:
    return max(validation.count("users", users) for users in values.get("users", [Scenario.users]))


def _is_swept(values: Values, name: str) -> bool:
    return len(values.get(name, ())) > 1


def _whole_echo(values: Values) -> tuple[str, ...]:
    """A user's method may read any field, so only the built-in solvers can share a solve."""
    if all(map(callable, values.get("solver", ["discrete"]))):
        return ()
    read = {
        name
        for figure_name, figure in figures.FIGURES.items()
        if figure_name in values.get("objective", ())
        or any(np.ndim(bound) or figure.binds(bound) for bound in values.get(figure.limit, ()))
        for name in figure.reads
    }
    return tuple(name for name in figures.ECHO if _is_swept(values, name) and name not in read)


def _whole_parameters(values: Values) -> tuple[str, ...]:
    """Those that some solver does not take. Alone, a method's values are cells of their own."""
    solvers = values.get("solver", ())
    return tuple(
        name
        for name in sorted(methods.parameters(values, RESERVED))
        if _is_swept(values, name)
        and not all(own.takes(solver, name) for solver in solvers)
        and _survives_as_an_array(values[name])
    )


def _survives_as_an_array(items: list[Any]) -> bool:
    """The engine hands a whole axis over as one array, which must give the same values back."""
    same_scalars = len(set(map(type, items))) == 1 and np.isscalar(items[0])
    return same_scalars or all(map(callable, items))


def _warn_of_a_fixed_tau(values: Values) -> None:
    swept = [name for name in _SCALING_THE_REFERENCE if _is_swept(values, name)]
    follows = "tau" in values.derived or None not in values.get("relative_tau", [None])
    given = values.get("tau", [Scenario.tau])
    taus = [each for tau in given for each in (tau.values() if isinstance(tau, Mapping) else [tau])]
    if swept and not follows and any(tau != math.inf for tau in taus):
        warnings.warn(
            f"The study sweeps {' and '.join(swept)} under a fixed tau. tau is in W^2, and the radar's"
            " reference grows with power, symbols and antennas, so the same tau is a tighter limit at each"
            " larger value. Give relative_tau instead to keep the radar's demand the same (the paper's tau=7"
            " is relative_tau=0.56, and 65 for tracking is 0.65), or tau=inf for no radar.",
            stacklevel=2,
        )
