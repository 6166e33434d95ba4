import numpy as np
import pytest

from mcstudy.dfrc.model.fading import complex_normal
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.sdr.problem import Problem


@pytest.fixture
def small_problem():
    """Makes a problem of four antennas and three symbols, with any scenario field changed."""

    def make(*, samples=1, seed=3, **fields):
        scenario = Scenario(**{"antennas": 4, "symbols": 3, "tau": 0.25} | fields)
        rng = np.random.default_rng(seed)
        shape = (scenario.users, scenario.antennas)
        channels = complex_normal(rng, shape) + 0.2 * complex_normal(rng, (samples, *shape))
        return Problem(scenario, channels, np.ones(scenario.antennas, bool))

    return make


@pytest.fixture
def random_point():
    """Makes precoders at full power and a relaxed indicator."""

    def make(problem, seed=0):
        scenario, rng = problem.scenario, np.random.default_rng(seed)
        precoders = complex_normal(rng, (scenario.symbols, scenario.antennas, scenario.streams))
        precoders[..., 0] *= problem.has_common
        return problem.at_full_power(precoders), rng.uniform(0.7, 1, scenario.antennas)

    return make
