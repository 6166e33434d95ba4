"""The paper's alternation on the kernel: precoders for fixed lambda, then lambda for fixed precoders."""

import dataclasses
from collections.abc import Callable

import numpy as np

from mcstudy.dfrc.model.arrays import Complex, Mask
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers import effort, fitting
from mcstudy.dfrc.solvers.kernel.descent import SELECTION
from mcstudy.dfrc.solvers.problem import Round
from mcstudy.dfrc.solvers.solution import Solution

_FIRST_DIMMING = 0.8
"""t for lambda = 0.98. At lambda = 1 itself the gradient in t vanishes."""
_TOLERANCE = 5e-4
_ALTERNATION = (
    Round(3, penalty=1, sharpness=4, squarings=7, block=SELECTION),
    Round(12, penalty=1, sharpness=4, squarings=7, tolerance=_TOLERANCE),
)
_ROUGH_TURNS, _FINE_TURNS = 8, 50


def solve(scenario: Scenario, channels: Complex, active: Mask | None) -> Solution:
    """Algorithm 4, from every chain on. The first turns run on the proxy."""
    if active is not None:
        return fitting.Fitter(scenario, channels, effort.ONE_SET).fit(active)
    fitter = fitting.Fitter(dataclasses.replace(scenario, min_rate=0), channels, effort.QUICK)
    state = fitter.cut(fitter.screen(np.ones((1, scenario.antennas), bool)), effort.Cut(1, 0))
    state.dimming[:] = _FIRST_DIMMING
    fitter.proxy.improve(state, _ALTERNATION * _ROUGH_TURNS, relaxed=True)
    if state.symbols > 1:
        state = state.with_symbols(scenario.symbols, fitting.JITTER)
    fitter.problem.improve(state, _ALTERNATION * _FINE_TURNS, relaxed=True, finish=True)
    signed = state.indicator[0]
    precoders = fitter.problem.precoders(state) * np.copysign(1, signed)[:, None]
    return Solution(precoders, abs(signed), bool(state.change[0] <= _TOLERANCE))


def refitter(scenario: Scenario, channels: Complex) -> Callable[[Mask], Solution]:
    """The precoder step for each set that rounding leaves. A set's result does not depend on the others."""
    return fitting.Fitter(scenario, channels, effort.QUICK).fit
