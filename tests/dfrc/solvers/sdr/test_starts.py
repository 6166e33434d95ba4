import numpy as np
import pytest

from mcstudy.dfrc.model import radar, transmitter
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.sdr import starts


@pytest.mark.parametrize("share", [0.5, 0.7])
def test_zero_forcing_nulls_the_other_users_and_splits_the_power(small_problem, share):
    problem = small_problem(users=3)
    precoders = starts.zero_forcing(problem.scenario, problem.channels, share)[0]
    received = problem.channels[0].conj() @ precoders
    np.testing.assert_allclose(received[:, 1:] * (1 - np.eye(3)), 0, atol=1e-12)
    np.testing.assert_allclose(np.sum(abs(precoders) ** 2, axis=0), [share, *[(1 - share) / 3] * 3])
    assert np.linalg.norm(received[:, 0]) == pytest.approx(
        share**0.5 * np.linalg.norm(problem.channels[0], 2)
    )


def test_the_chirp_is_orthogonal_between_antennas():
    signal = starts.chirp(Scenario())[..., 1]
    np.testing.assert_allclose(signal.T @ signal.conj(), 10 * np.eye(8), atol=1e-10)


def test_the_steering_start_has_the_tracking_covariance():
    scenario = Scenario(mode="tracking")
    signal = starts.steering(scenario)[..., 1]
    np.testing.assert_allclose(scenario.antenna_power_w * signal.T @ signal.conj(), radar.reference(scenario))


@pytest.mark.parametrize("start", ["chirp", "steering", "zf_0.5", "zf_0.7"])
@pytest.mark.parametrize("gain", [1, 0])
def test_every_start_is_at_full_power_with_full_rank(small_problem, start, gain):
    problem = small_problem(start=start, scheme="sdma")
    problem.channels[:] *= gain
    precoders = starts.first_precoders(problem)
    sent = transmitter.transmit(problem.scenario, precoders, problem.usable)
    np.testing.assert_allclose(transmitter.antenna_power(sent), problem.scenario.antenna_power_w)
    assert not precoders[..., 0].any()
    assert np.linalg.matrix_rank(np.hstack(precoders)) == 4
