"""Run a solver by name, or a user's function, and hand its solution to the rounding stage."""

import dataclasses
import importlib
from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any

from mcstudy.dfrc.model import inputs, radar, transmitter
from mcstudy.dfrc.model.arrays import Complex, Mask
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.rounding import Rounding
from mcstudy.dfrc.solvers.solution import Solution
from mcstudy.errors import InputError, suggestion

Method = Callable[[Scenario, Complex], tuple[Any, Any]]
"""A user's solver: (scenario, channels) -> (precoders, indicator)."""

KERNEL_SOLVERS = ("discrete", "relaxed", "exhaustive", "all_on")
NAMES = (*KERNEL_SOLVERS, "sdr")


def check(solver: str | Method, scenario: Scenario, active: Mask | None = None) -> None:
    """Refuse an unknown solver, or one that cannot take this scenario."""
    if callable(solver):
        return
    if not isinstance(solver, str) or solver not in NAMES:
        raise InputError(f"There is no solver {solver!r}. {suggestion(solver, NAMES)}")
    if solver == "exhaustive" and active is None:
        _module(solver).check_size(scenario)


def prepare(solver: str | Method) -> None:
    """Do a solver's one-time work now: importing it, and compiling or loading the kernel."""
    if isinstance(solver, str) and solver in NAMES:
        _module(solver)
        if solver in KERNEL_SOLVERS:
            _module("kernel.batches").machine_code()


def run(solver: str | Method, scenario: Scenario, channels: Complex, active: Mask | None = None) -> Rounding:
    if callable(solver):
        if active is not None:
            raise InputError(
                "active fixes the chains of a built-in solver; your own function chooses its own."
            )
        return Rounding(scenario, channels, _run_method(solver, scenario, channels), None)
    solution = _module(solver).solve(scenario, channels, active)
    if active is not None or solver not in ("relaxed", "sdr"):
        return Rounding(scenario, channels, solution, None)
    refit = _module(solver).refitter(scenario, channels) if solver == "relaxed" and scenario.refit else None
    return Rounding(scenario, channels, solution, partial(_adapt, scenario, solution, refit))


def _module(name: str) -> ModuleType:
    """Imported on demand: numba and cvxpy each take a second, and few studies need both."""
    return importlib.import_module(f"{__package__}.{name}")


def _adapt(
    scenario: Scenario, solution: Solution, refit: Callable[[Mask], Solution] | None, active: Mask
) -> Solution:
    """Refit a rounded set that tau allows. Otherwise keep the precoders, within the set's own total power."""
    if refit and radar.mismatch_floor(scenario, active) < scenario.tau:
        return refit(active)
    return dataclasses.replace(
        solution, precoders=transmitter.scale_to_power(scenario, solution.precoders, active)
    )


def _run_method(method: Method, scenario: Scenario, channels: Complex) -> Solution:
    """The method gets a copy of the channels, so that it cannot change what it is scored on."""
    name = getattr(method, "__name__", repr(method))
    answer = method(scenario, channels.copy())
    if not isinstance(answer, tuple | list) or len(answer) != 2:
        raise InputError(
            f"The solver {name} must return (precoders, indicator), not {type(answer).__name__}."
        )
    try:
        return Solution(
            inputs.as_precoders(scenario, answer[0]), inputs.as_indicator(scenario, answer[1]), True
        )
    except InputError as error:
        raise InputError(f"The solver {name} returned a bad answer: {error}") from None
