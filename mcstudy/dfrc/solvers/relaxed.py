"""The paper's alternation on the kernel: precoders for fixed lambda, then lambda for fixed precoders."""

import dataclasses
from collections.abc import Callable

import numpy as np

from mcstudy.dfrc.model import design
from mcstudy.dfrc.model.arrays import Complex, Mask, Real
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.kernel.descent import SELECTION
from mcstudy.dfrc.solvers.search import effort, fitting
from mcstudy.dfrc.solvers.search.candidates import Candidates
from mcstudy.dfrc.solvers.search.problem import Problem, Round
from mcstudy.dfrc.solvers.solution import Solution

_FIRST_DIMMING = 0.8
"""t for lambda = 0.98. At lambda = 1 itself the gradient in t vanishes."""
_TURN = (
    Round(5, penalty=1, sharpness=4, squarings=7, block=SELECTION),
    Round(12, penalty=0.3, sharpness=4, squarings=7),
)
"""The precoders cannot undo what lambda does to the covariance's diagonal. With a penalty as stiff as the
selection's, their round would overshoot the multiplier, and the turns would swing for ever."""
_TOLERANCE = 1e-3
_ROUGH_TURNS, _MOST_TURNS = 8, 50


def solve(scenario: Scenario, channels: Complex, active: Mask | None) -> Solution:
    """Algorithm 4, from every chain on. Turns on the proxy give the start."""
    if active is not None:
        return fitting.Fitter(scenario, channels, effort.ONE_SET).fit(active)
    fitter = fitting.Fitter(dataclasses.replace(scenario, min_rate=0), channels, effort.QUICK)
    problem, state = fitter.problem, _start(fitter)
    iterates = [state]
    for _ in range(_MOST_TURNS):
        state = state.take([0])
        problem.improve(state, _TURN, relaxed=True)
        iterates.append(state)
        if (
            converged := abs(_efficiency(problem, state) / _efficiency(problem, iterates[-2]) - 1)
            < _TOLERANCE
        ):
            break
    problem.improve(state, [_TURN[-1]._replace(penalty=3)], relaxed=True, finish=True)

    def trace() -> list[float]:
        return [
            design.relaxed_efficiency(scenario, channels, *_unsigned(problem, each)) for each in iterates[1:]
        ]

    return Solution(*_unsigned(problem, state), converged, trace)


def refitter(scenario: Scenario, channels: Complex) -> Callable[[Mask], Solution]:
    """The precoder step for each set that rounding leaves. A set's result does not depend on the others."""
    return fitting.Fitter(scenario, channels, effort.QUICK).fit


def _start(fitter: fitting.Fitter) -> Candidates:
    scenario = fitter.problem.scenario
    state = fitter.cut(fitter.screen(np.ones((1, scenario.antennas), bool)), effort.Cut(1, 0))
    state.dimming[:] = _FIRST_DIMMING
    fitter.proxy.improve(state, _TURN * _ROUGH_TURNS, relaxed=True)
    return state.with_symbols(scenario.symbols) if state.symbols > 1 else state


def _efficiency(problem: Problem, state: Candidates) -> float:
    return float(state.rate[0] / problem.consumption(state.indicator[0] ** 2))


def _unsigned(problem: Problem, state: Candidates) -> tuple[Complex, Real]:
    """Precoders and indicator, with the indicator's signs moved into the precoders."""
    signed = state.indicator[0]
    return problem.precoders(state) * np.copysign(1, signed)[:, None], abs(signed)
