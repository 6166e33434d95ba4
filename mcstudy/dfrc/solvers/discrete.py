"""Provisional selection."""

import itertools
import numpy as np
from mcstudy.dfrc.solvers import fitting
from mcstudy.dfrc.solvers.kernel.step import Problem


def solve(scenario, channels, active):
    problem = Problem(scenario, channels)
    if active is not None:
        return fitting.fit(problem, active)
    sets = np.array(list(itertools.product([False, True], repeat=scenario.antennas)))[1:]
    sets = sets[(problem.radius(sets) > 0) | sets.all(axis=1)]
    sets = sets[sets.sum(1) >= min(scenario.users, scenario.antennas)]
    return fitting.finish(problem, fitting.rough(problem, sets[np.argsort(sets.sum(1), kind="stable")[:16]]))
