"""The precoder step from rough to polished."""

import numpy as np

from mcstudy.dfrc.model.arrays import Mask
from mcstudy.dfrc.solvers.kernel.starts import zero_forcing
from mcstudy.dfrc.solvers.kernel.step import Candidates, Problem, Round
from mcstudy.dfrc.solvers.solution import Solution

ROUGH = (Round(10, 30), Round(10, 300), Round(12, penalty=3, sharpness=4), Round(12, penalty=3, sharpness=4))
POLISH = (Round(12, penalty=3, sharpness=8, squarings=8, tolerance=2e-5),) * 30


def rough(problem: Problem, sets: Mask) -> Candidates:
    served = np.ones((len(sets), problem.scenario.users))
    candidates = zero_forcing(problem, sets, problem.scenario.symbols, served, np.full(len(sets), 0.4), 0.3)
    problem.improve(candidates, ROUGH)
    return candidates


def finish(problem: Problem, candidates: Candidates) -> Solution:
    best = candidates.take([problem.efficiency(candidates).argmax()])
    problem.improve(best, POLISH, finish=True)
    return Solution(problem.precoders(best, 0), best.active[0].astype(float), bool(best.change[0] < 2e-5))


def fit(problem: Problem, active: Mask) -> Solution:
    return finish(problem, rough(problem, np.tile(active, (8, 1))))
