import numpy as np
import pytest


@pytest.fixture
def rayleigh():
    """Seeded channel samples for a scenario, around one estimate when there are several."""

    def draw(scenario, seed=0, samples=1):
        rng, shape = np.random.default_rng(seed), (scenario.users, scenario.antennas, 2)
        estimate = rng.normal(size=(1, *shape)) @ [1, 1j] / np.sqrt(2)
        errors = rng.normal(size=(samples, *shape)) @ [1, 1j] / np.sqrt(2)
        return estimate if samples == 1 else np.sqrt(0.96) * estimate + 0.2 * errors

    return draw
