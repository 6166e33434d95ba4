import dataclasses

import numpy as np
import pytest

from mcstudy import dfrc

TURNS = 2 * np.pi * np.arange(6) / 6
ARRAYS = {
    "line": dfrc.Array.linear(6),
    "planar": dfrc.Array.planar(2, 3),
    "ring": dfrc.Array(np.c_[np.cos(TURNS), np.sin(TURNS), 0 * TURNS] / 2),
    "near": dfrc.Array.linear(6, 1.0),
}


@pytest.fixture
def tight():
    """A seeded problem whose relaxation is tight, with two targets and an SINR floor, and its channels."""

    def make(seed=0, shape="line", sinr_db=10, **fields):
        rng, grid = np.random.default_rng(seed), np.arange(-90, 91, 2)
        angles = rng.uniform(-50, 0) + np.array([0, rng.uniform(10, 50)])
        targets = [
            dfrc.Target(
                angle,
                rng.uniform(-40, 40) if shape in ("planar", "ring") else None,
                rng.uniform(8, 30) if shape == "near" else None,
                0.1 * np.exp(2j * np.pi * rng.random()),
            )
            for angle in angles
        ]
        scenario = dfrc.Scenario(
            array=ARRAYS[shape],
            targets=targets,
            pattern=dfrc.Pattern(grid, (abs(grid[:, None] - angles) <= 8).any(axis=1), cross_weight=1),
            objective="crb",
            scheme="sdma",
            precoding="per_pulse",
            radar_streams=6,
            quantizer="ideal",
            tau=np.inf,
            min_user_rate=np.log2(1 + 10 ** (sinr_db / 10)),
            noise_w=0.01,
        )
        scenario = dataclasses.replace(scenario, **fields)
        return scenario, rng.normal(size=(scenario.users, scenario.antennas, 2)) @ [1, 1j] / np.sqrt(2)

    return make
