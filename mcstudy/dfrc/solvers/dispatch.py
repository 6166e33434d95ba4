"""Run a solver by name, or a user's function, and hand its solution to the rounding stage."""

import dataclasses
import importlib
from collections.abc import Callable
from functools import partial
from types import ModuleType

from mcstudy.dfrc.model import radar, scope, transmitter
from mcstudy.dfrc.model.arrays import Complex, Mask
from mcstudy.dfrc.model.scenario import Scenario, without_radar
from mcstudy.dfrc.solvers import own, references, sizes
from mcstudy.dfrc.solvers.own import Method
from mcstudy.dfrc.solvers.rounding import Rounding
from mcstudy.dfrc.solvers.solution import Solution
from mcstudy.errors import InputError, suggestion

KERNEL_SOLVERS = ("discrete", "relaxed", "exhaustive", "all_on")
RELAXING_SOLVERS = ("relaxed", "sdr")
"""They follow the paper: its problem alone, and an indicator that has yet to be rounded."""
_PAPERS_MODELS = {"scheme": ("rsma", "sdma"), "quantizer": ("paper", "aqnm", "ideal")}
REFERENCES = {
    "communication_only": ("discrete", without_radar),
    "radar_only": ("references", references.without_floors),
}
"""For each, the module that solves it and the problem that it is given."""
NAMES = (*KERNEL_SOLVERS, "sdr", "convex", *REFERENCES)


def check(solver: str | Method, scenario: Scenario, active: Mask | None = None) -> None:
    """Refuse an unknown solver, or one that cannot take this scenario."""
    if callable(solver):
        return
    if not isinstance(solver, str) or solver not in NAMES:
        raise InputError(f"There is no solver {solver!r}. {suggestion(solver, NAMES)}")
    if solver in RELAXING_SOLVERS and (names := scope.beyond_the_paper(scenario, **_PAPERS_MODELS)):
        raise InputError(
            f"solver={solver!r} keeps to the paper's problem, and cannot design for"
            f" {scope.settings(scenario, names)}. Use solver='discrete' or, in a study, leave these cells out"
            " with skip=."
        )
    if solver in (*KERNEL_SOLVERS, "communication_only"):
        sizes.check(scenario, 1)
    if solver == "exhaustive" and active is None:
        _module(solver).check_size(scenario)
    if solver == "convex":
        _module(solver).check(scenario, active)


def prepare(solver: str | Method) -> None:
    """Do a solver's one-time work now: importing it, and compiling or loading the kernel."""
    if isinstance(solver, str) and solver in NAMES:
        name = REFERENCES[solver][0] if solver in REFERENCES else solver
        _module(name)
        if name in KERNEL_SOLVERS:
            _module("kernel.batches").machine_code()


def run(solver: str | Method, scenario: Scenario, channels: Complex, active: Mask | None = None) -> Rounding:
    if callable(solver):
        if active is not None:
            raise InputError(
                "active fixes the chains of a built-in solver; your own function chooses its own."
            )
        return Rounding(scenario, channels, own.solve(solver, scenario, channels), None)
    if solver in REFERENCES:
        solver, problem = REFERENCES[solver]
        scenario = problem(scenario)
    solution = _module(solver).solve(scenario, channels, active)
    if active is not None or solver not in RELAXING_SOLVERS:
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
