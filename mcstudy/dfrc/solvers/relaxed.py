"""Provisional."""

import numpy as np
from mcstudy.dfrc.solvers import fitting
from mcstudy.dfrc.solvers.kernel.step import Problem, Round
from mcstudy.dfrc.solvers.solution import Solution


def solve(scenario, channels, active):
    problem = Problem(scenario, channels)
    if active is not None:
        return fitting.fit(problem, active)
    c = fitting.rough(problem, np.ones((1, scenario.antennas), bool))
    c.dimming[:] = 0.8
    problem.improve(c, (Round(6, penalty=3, block=1), Round(12, penalty=3)) * 12, relaxed=True, finish=True)
    return Solution(problem.precoders(c, 0) * np.sign(c.indicator[0])[:, None], abs(c.indicator[0]), True)


def refit(scenario, channels, solution, active):
    return fitting.fit(Problem(scenario, channels), active)
