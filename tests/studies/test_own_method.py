from pathlib import Path

import numpy as np
import pytest

import mcstudy
from mcstudy import dfrc

STUDY = Path(__file__).parents[2] / "studies" / "own_method.py"


@pytest.fixture(scope="module")
def study():
    return mcstudy.load_study(STUDY)


def test_the_method_nulls_interference_on_the_strongest_antennas(study):
    method = study.arguments(draw=0, solver="zero_forcing", tau=20)[1]["solver"]
    channels = np.random.default_rng(0).standard_normal((1, 2, 8, 2)) @ [1, 1j]
    scenario = dfrc.Scenario(
        tau=np.inf, scheme="sdma", power_constraint="total", quantizer="ideal", noise_w=1e-9
    )
    design = dfrc.solve(scenario, channels, solver=method)
    norms = np.linalg.norm(channels[0], axis=0)
    assert design.feasible
    assert norms[design.active].min() > norms[~design.active].max()
    gains = abs(channels[0].conj() @ design.precoders[0, :, 1:])
    np.testing.assert_allclose(gains / gains[0, 0], np.eye(2), atol=1e-6)


def test_the_method_is_held_to_the_radar_constraint_and_loses_to_discrete(study):
    result = study.replace(draws=4, tau=[8, 20]).lazy().compute(scheduler="synchronous")
    own, ours = result.sel(solver="zero_forcing"), result.sel(solver="discrete")
    assert own.transmittable.all()
    # With rank 2 and n chains, the mismatch is at least 1.25^2 (n^2 / 2 - 2 n + 8) >= 9.375, less distortion.
    assert (own.mismatch > 9.3).all()
    assert not own.feasible.sel(tau=8).any()
    assert own.feasible.sel(tau=20).any()
    assert ours.feasible.all()
    assert (ours.ee >= own.ee.where(own.feasible, 0)).all()
