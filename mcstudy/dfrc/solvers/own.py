"""A user's own method: the parameters that it takes, and what its answer means."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from mcstudy.dfrc.model import inputs, validation
from mcstudy.dfrc.model.arrays import Complex
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.solution import Solution
from mcstudy.errors import InputError
from mcstudy.signatures import signature

Method = Callable[..., Any]
"""(scenario, channels, **its own) -> (precoders, indicator), the same with a dict of outputs, or None."""

_NAMED = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)


def name_of(method: Method) -> str:
    return getattr(getattr(method, "func", method), "__name__", type(method).__name__)


def parameters(method: Any) -> dict[str, bool]:
    """The names that `method` takes after the scenario and the channels, and whether it needs each.

    Those that a `partial` has bound are left out, so that a baseline stays what its label says.
    """
    taken = enumerate(_signature(method))
    own = (each for place, each in taken if place >= 2 or each.kind is each.KEYWORD_ONLY)
    free = (each for each in own if each.kind in _NAMED and each.name not in bound(method))
    return {each.name: each.default is each.empty for each in free}


def takes(method: Any, name: str) -> bool:
    """Whether `method` gets a study's parameter, by its name or through `**kwargs`."""
    takes_any = any(each.kind is each.VAR_KEYWORD for each in _signature(method))
    return name in parameters(method) or (takes_any and name not in bound(method))


def bound(method: Any) -> set[str]:
    """The names to which `functools.partial` has given values."""
    return {*method.keywords, *bound(method.func)} if isinstance(method, partial) else set()


def _signature(method: Any) -> list[inspect.Parameter]:
    try:
        return list(signature(method).parameters.values()) if callable(method) else []
    except (TypeError, ValueError):
        return []


def solve(method: Method, scenario: Scenario, channels: Complex) -> Solution:
    """The method gets a copy of the channels, so that it cannot change what it is scored on."""
    answer = method(scenario, channels.copy())
    if answer is None:
        answer = (None, None)
    if not isinstance(answer, tuple | list) or len(answer) not in (2, 3):
        raise InputError(
            f"The solver {name_of(method)} must return (precoders, indicator), the same with a dict of"
            f" outputs, or None, not {type(answer).__name__}."
        )
    try:
        return _solution(scenario, *answer)
    except InputError as error:
        raise InputError(f"The solver {name_of(method)} returned a bad answer: {error}") from None


def _solution(scenario: Scenario, precoders: Any, indicator: Any, outputs: Any = None) -> Solution:
    if outputs is not None and not isinstance(outputs, Mapping):
        raise InputError(f"its third value must be a dict of outputs, not {type(outputs).__name__}.")
    details, found = dict(outputs or {}), precoders is not None
    converged = validation.flag("converged", details.pop("converged", found))
    order = inputs.as_order(scenario, details.pop("order", None))
    if not found:
        precoders, indicator = np.zeros((scenario.antennas, scenario.streams)), np.zeros(scenario.antennas)
    return Solution(
        inputs.as_precoders(scenario, precoders),
        inputs.as_indicator(scenario, indicator),
        converged,
        details=details,
        order=order,
        found=found,
    )
