import numpy as np
import pytest
from scipy import stats

from mcstudy.dfrc import Scenario
from mcstudy.dfrc.bench.transmitter import calibrate, gaussian, quantize
from mcstudy.dfrc.model import dac, transmitter, uniform


@pytest.fixture(autouse=True)
def cold_caches():
    """Each test computes its own steps and tables, so that the mutation session sees which code it runs."""
    for cached in vars(uniform).values():
        if hasattr(cached, "cache_clear"):
            cached.cache_clear()


def edges(bits):
    return np.r_[-np.inf, uniform.step(bits) * np.arange(1 - 2 ** (bits - 1), 2 ** (bits - 1)), np.inf]


def integrated_correlation(first, second, correlation):
    """E[d_1(x) E[d_2(y) | x]] by quadrature between the jumps, without Price's theorem."""
    cuts = np.unique(np.r_[edges(first)[1:-1], edges(second)[1:-1], np.linspace(-9, 9, 901)])
    nodes, weights = np.polynomial.legendre.leggauss(5)
    x = (cuts[:-1, None] + np.diff(cuts)[:, None] * (1 + nodes) / 2).ravel()
    mass = (np.diff(cuts)[:, None] * weights / 2).ravel() * stats.norm.pdf(x)
    if correlation == 1:
        expected = quantize(x, second, uniform.step(second))
    else:
        above = stats.norm.sf(edges(second)[1:-1], correlation * x[:, None], np.sqrt(1 - correlation**2))
        expected = uniform.step(second) * (above - 0.5).sum(axis=1)
    rho = np.array([uniform.distortion_share(first), uniform.distortion_share(second)])
    own = quantize(x, first, uniform.step(first)) - (1 - rho[0]) * x
    return mass @ (own * (expected - (1 - rho[1]) * correlation * x)) / np.sqrt(np.prod(rho * (1 - rho)))


def test_step_and_distortion_are_those_that_a_direct_search_finds():
    for bits in range(1, 33):
        assert (uniform.step(bits), uniform.distortion_share(bits)) == pytest.approx(
            calibrate(bits), rel=1e-6, abs=0
        )


def test_one_bit_is_the_arcsine_law():
    assert uniform.step(1) == pytest.approx(np.sqrt(8 / np.pi), rel=1e-12)
    scenario, rng = Scenario(bits=1, quantizer="uniform"), np.random.default_rng(0)
    precoders = gaussian(rng, (10, 8, 3))
    precoders[0, :, 1:] = 0
    precoders[1] = 1j ** np.arange(8)[:, None] * precoders[1, 0] + np.geomspace(1e-9, 0.1, 8)[:, None]
    sent = transmitter.transmit(
        scenario, transmitter.scale_to_power(scenario, precoders, np.ones(8, bool)), np.ones(8)
    )
    unit = precoders / np.linalg.norm(precoders, axis=2, keepdims=True)
    given = (unit @ unit.conj().swapaxes(1, 2)).view(float)
    law = 0.125 * 2 / np.pi * np.arcsin(given.clip(-1, 1)).view(complex)
    assert transmitter.symbol_covariances(sent) == pytest.approx(law, abs=1e-8)
    assert transmitter.covariance(sent) == pytest.approx(law.sum(axis=0), abs=1e-7)


@pytest.mark.parametrize(
    ("first", "second"), [(2, 2), (3, 3), (4, 4), (7, 7), (1, 2), (4, 3), (5, 6), (12, 2)]
)
def test_the_correlation_matches_direct_integration(first, second):
    for correlation in (0, 0.4, 0.9, 0.99, 0.999, 0.9999, 1):
        expected = integrated_correlation(first, second, correlation)
        both = dac.distortion_correlation(first, second, [correlation, -correlation])
        assert both == pytest.approx([expected, -expected], abs=1e-5)


@pytest.mark.parametrize(("first", "second"), [(13, 14), (4, 15)])
def test_fine_and_unequal_quantizers_of_one_signal(first, second):
    expected = integrated_correlation(first, second, 1)
    assert dac.distortion_correlation(first, second, 1.0) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("bits", [14, 20, 32])
def test_fine_quantizers_lose_their_correlation_as_a_sawtooth_does(bits):
    """Near 1 the clipping's part stands still, and the rounding's follows a sawtooth's Fourier series."""
    step, harmonics = uniform.step(bits), np.arange(1, 10_001)
    correlations = np.cos(step * np.array([0, 0.05, 0.2, 0.5, 2]))
    spread = (2 * np.pi * harmonics / step) ** 2 * (1 - correlations[:, None])
    lost = step**2 / (2 * np.pi**2) * (-np.expm1(-spread) / harmonics**2).sum(axis=1)
    expected = 1 - lost / uniform.distortion_share(bits)
    assert dac.distortion_correlation(bits, bits, correlations) == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("streams", [1, 3])
def test_the_covariance_is_that_of_quantized_signals(streams):
    bits, rng = (1, 2, 2, 3, 5, 4), np.random.default_rng(1)
    scenario = Scenario(antennas=6, symbols=1, bits=bits, quantizer="uniform")
    precoders = gaussian(rng, (1, 6, 3)) * (np.arange(3) < streams)
    precoders[0, 2], precoders[0, 5] = -2j * precoders[0, 1], 0
    sent = transmitter.transmit(scenario, precoders, np.ones(6))

    inputs = precoders[0, :5] @ gaussian(rng, (3, 200_000))
    steps = [calibrate(each)[0] for each in bits[:5]] * np.linalg.norm(precoders[0, :5], axis=1) / np.sqrt(2)
    outputs = quantize(inputs.view(float), np.array(bits[:5])[:, None], steps[:, None]).view(complex)
    errors = outputs - dac.gain(scenario)[:5, None] * inputs
    scale = np.sqrt(np.outer(sent.distortion[0, :5], sent.distortion[0, :5]))
    sampled = errors @ errors.conj().T / 200_000
    assert sent.distortion_matrix[0, :5, :5] / scale == pytest.approx(sampled / scale, abs=0.025)
    assert not sent.distortion_matrix[0, 5].any()
    assert np.linalg.eigvalsh(sent.distortion_matrix[0]).min() > -1e-9


def test_a_user_in_the_null_of_one_stream_gets_no_distortion_either():
    scenario = Scenario(antennas=2, users=1, symbols=1, quantizer="uniform")
    sent = transmitter.transmit(scenario, np.array([[[0, 0.3], [0, 0.3j]]]), np.ones(2))
    null, beam = transmitter.received_distortion(sent, np.array([[[1, -1j]], [[1, 1j]]])).ravel()
    assert (null, beam) == pytest.approx((0, 4 * sent.distortion[0, 0]), abs=1e-9)
