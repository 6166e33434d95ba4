"""The baseline without selection: the precoder step on every chain."""

import numpy as np

from mcstudy.dfrc.model.arrays import Complex, Mask
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.search import effort, selection
from mcstudy.dfrc.solvers.solution import Solution
from mcstudy.errors import InputError


def solve(scenario: Scenario, channels: Complex, active: Mask | None) -> Solution:
    if active is not None and not active.all():
        raise InputError(
            "solver='all_on' uses every chain, but active switches some off. Use solver='discrete'."
        )
    return selection.on_given_chains(scenario, channels, np.ones(scenario.antennas, bool), effort.one_set)
