import numpy as np
import pytest

from mcstudy.dfrc import Scenario
from mcstudy.dfrc.model import rates, transmitter


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def measured_rate(signal, stream):
    """Regress the signal on the stream and treat what is left as noise."""
    gain = np.vdot(stream, signal) / np.vdot(stream, stream)
    rest = signal - gain * stream
    return np.log2(1 + abs(gain) ** 2 / np.mean(abs(rest) ** 2)), rest


@pytest.mark.parametrize(("antennas", "users"), [(4, 2), (3, 1), (2, 3)])
def test_rates_and_covariance_match_simulated_symbols(antennas, users):
    rng, repeats = np.random.default_rng(1), 100_000
    bits = np.resize([2, 3], antennas)
    scenario = Scenario(antennas=antennas, users=users, symbols=2, bits=bits, noise_w=0.02)
    active = np.arange(antennas) != 2
    precoders = transmitter.scale_to_power(scenario, gaussian(rng, 2, antennas, 1 + users), active)
    channels = gaussian(rng, 1, users, antennas)

    delta = np.sqrt(1 - np.pi * np.sqrt(3) / 2 * 2.0 ** (-2 * bits))[:, None]
    streams = gaussian(rng, 2, 1 + users, repeats)
    errors = delta * (1 - delta**2) * gaussian(rng, 2, antennas, repeats)
    radiated = active[:, None] * (delta * (precoders @ streams) + errors)
    heard = channels[0].conj() @ radiated + np.sqrt(0.02) * gaussian(rng, 2, users, repeats)
    common, private = np.zeros((2, 2, users))
    for symbol, user in np.ndindex(2, users):
        common[symbol, user], rest = measured_rate(heard[symbol, user], streams[symbol, 0])
        private[symbol, user], _ = measured_rate(rest, streams[symbol, 1 + user])

    sent = transmitter.transmit(scenario, precoders, active)
    assert np.array(rates.average_rates(scenario, sent, channels)) == pytest.approx(
        np.array([common, private]), abs=0.02
    )
    total = (common.min(axis=1) + private.sum(axis=1)).mean()
    assert rates.sum_rate(scenario, sent, channels) == pytest.approx(total, abs=0.02)
    sampled = np.einsum("lir,ljr->ij", radiated, radiated.conj()) / repeats
    assert transmitter.covariance(sent) == pytest.approx(sampled, abs=2e-3)


def test_the_common_rate_is_averaged_over_samples_before_the_minimum():
    scenario = Scenario(antennas=1, symbols=1, quantizer="ideal", noise_w=1)
    sent = transmitter.transmit(scenario, np.array([[[1, 0, 0]]], complex), np.ones(1))
    channels = np.sqrt(np.array([[[3], [0]], [[0], [15]]], complex))
    assert rates.sum_rate(scenario, sent, channels) == pytest.approx(1)
