"""The paper's alternation on the kernel: precoders for fixed lambda, then lambda for fixed precoders."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mcstudy.dfrc.model import design
from mcstudy.dfrc.model.arrays import Complex, Mask, Real
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.kernel import batches
from mcstudy.dfrc.solvers.search import effort, precoder_step, selection, time_sharing
from mcstudy.dfrc.solvers.search.candidates import Candidates, Singles
from mcstudy.dfrc.solvers.search.problem import Problem
from mcstudy.dfrc.solvers.search.rounds import Round
from mcstudy.dfrc.solvers.solution import Solution

_FIRST_DIMMING = 0.8
"""t for lambda = 0.98. At lambda = 1 itself the gradient in t vanishes."""
_TURN = (
    Round(5, penalty=1, sharpness=4, squarings=8, beams=0, dimming=1),
    Round(12, penalty=0.3, sharpness=4, squarings=8),
)
"""The precoders cannot undo what lambda does to the covariance's diagonal. With a penalty as stiff as the
selection's, their round would overshoot the multiplier, and the turns would swing for ever."""
_TOLERANCE = 1e-3
_ROUGH_TURNS, _MOST_TURNS = 8, 50


class _State(NamedTuple):
    """An iterate: the precoders, and t, (1, N), with lambda = 2 t / (1 + t^2)."""

    pulse: Candidates
    dimming: Singles

    def improved(self, problem: Problem, steps: tuple[Round, ...], mode: int = batches.PAUSE) -> "_State":
        later = _State(self.pulse.take([0]), self.dimming.copy())
        problem.improve(later.pulse, steps, mode, dimming=later.dimming)
        return later

    @property
    def indicator(self) -> Real:
        """lambda. A negative one stands for a change of its row's sign."""
        t = self.dimming[0].astype(float)
        return 2 * t / (1 + t**2)


def solve(scenario: Scenario, channels: Complex, active: Mask | None) -> Solution:
    """Algorithm 4, from every chain on. Turns on the surrogate give the start."""
    if active is not None:
        return selection.on_given_chains(scenario, channels, active, effort.one_set)
    step = precoder_step.PrecoderStep(dataclasses.replace(scenario, min_rate=0), channels, effort.quick)
    problem, iterates = step.problem, [_start(step)]
    for _ in range(_MOST_TURNS):
        iterates.append(iterates[-1].improved(problem, _TURN))
        change = _efficiency(problem, iterates[-1]) / _efficiency(problem, iterates[-2]) - 1
        if converged := abs(change) < _TOLERANCE:
            break
    iterates[-1] = iterates[-1].improved(problem, (_TURN[-1]._replace(penalty=3),), batches.FINISH)

    def trace() -> list[float]:
        return [
            design.relaxed_efficiency(scenario, channels, *_unsigned(problem, each)) for each in iterates[1:]
        ]

    return Solution(*_unsigned(problem, iterates[-1]), converged, trace)


def refitter(scenario: Scenario, channels: Complex) -> Callable[[Mask], Solution]:
    """The precoder step for each set that rounding leaves. A set's result does not depend on the others."""
    step = precoder_step.PrecoderStep(scenario, channels, effort.quick)
    return lambda active: step.fit(active).solution


def _start(step: precoder_step.PrecoderStep) -> _State:
    scenario = step.problem.scenario
    pulse = step.shortlist(step.screen(np.ones((1, scenario.antennas), bool)), effort.Shortlist(1, 0))
    state = _State(pulse, np.full((1, scenario.antennas), _FIRST_DIMMING, np.float32))
    state = state.improved(step.rough, _TURN * _ROUGH_TURNS)
    if pulse.slots == 1:
        return state
    return state._replace(pulse=time_sharing.rounded(step.problem, state.pulse, scenario.symbols, [1]))


def _efficiency(problem: Problem, state: _State) -> float:
    return float(state.pulse.utility[0] / problem.consumption(state.indicator**2))


def _unsigned(problem: Problem, state: _State) -> tuple[Complex, Real]:
    """Precoders and indicator, with the indicator's signs moved into the precoders."""
    return problem.precoders(state.pulse) * np.copysign(1, state.indicator)[:, None], abs(state.indicator)
