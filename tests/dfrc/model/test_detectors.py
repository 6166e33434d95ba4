import numpy as np
import pytest
from scipy import integrate, special, stats

from mcstudy import dfrc
from mcstudy.dfrc.bench.transmitter import gaussian
from mcstudy.dfrc.model import detection, detectors, geometry, scene


@pytest.mark.parametrize("false_alarm", [0.5, 1e-3, 1e-7, 1e-30])
def test_one_symbol_is_swerlings_first_case(false_alarm):
    snr = np.r_[0, np.geomspace(1e-6, 1e15, 30)]
    miss = detectors.fluctuating_miss_probability(snr[None], false_alarm)
    assert miss == pytest.approx(-np.expm1(np.log(false_alarm) / (1 + snr)), rel=1e-12, abs=0)


@pytest.mark.parametrize(("symbols", "snr"), [(3, 0.2), (10, 2), (10, 1e9), (200, 0.1), (200, 20)])
def test_equal_symbols_keep_their_relative_precision(symbols, snr):
    counts = np.arange(3000)
    expected = stats.nbinom.pmf(counts, symbols, 1 / (1 + snr)) @ special.gammainc(counts + 1, -np.log(1e-7))
    miss = detectors.fluctuating_miss_probability(np.full(symbols, float(snr)), 1e-7)
    assert 0 < miss == pytest.approx(expected, rel=1e-10, abs=0)


def test_unequal_symbols_average_marcums_function_over_their_energy():
    def missed(energy):
        density = (np.exp(-energy / 30) - np.exp(-energy / 4)) / (30 - 4)
        return density * stats.ncx2.cdf(-2 * np.log(1e-5), 2, 2 * energy)

    miss = detectors.fluctuating_miss_probability(np.array([4.0, 0, 30]), 1e-5)
    assert miss == pytest.approx(integrate.quad(missed, 0, 200)[0], rel=1e-8)


def test_gains_are_the_beampattern_of_each_symbol():
    scenario = dfrc.Scenario(antennas=5, spacing_wavelengths=0.3)
    beams = gaussian(np.random.default_rng(0), (10, 5, 2))
    directions = scene.steering(scenario, np.linspace(-1.5, 1.5, 7))
    gains = geometry.beampattern(beams @ beams.conj().swapaxes(1, 2), directions)
    assert gains == pytest.approx((abs(directions.conj() @ beams) ** 2).sum(axis=2))


def test_a_design_is_scored_symbol_by_symbol_and_at_its_weakest_target():
    fields = {"users": 1, "quantizer": "ideal", "detector": "glrt", "reflection": 0.02}
    scenario = dfrc.Scenario(**fields, target_angles_deg=(0, 10))
    precoders = np.zeros((10, 8, 2))
    precoders[3, :, 1] = 0.5
    design = dfrc.evaluate(scenario, np.ones((1, 8)), precoders)
    sines = np.sin(np.radians(np.r_[10, np.linspace(-90, 90, 721)]))
    gains = abs(0.5 * np.exp(1j * np.pi * np.outer(sines, np.arange(8))).sum(axis=1)) ** 2
    swerling = 1e-7 ** (1 / (1 + 0.02**2 * 8 * gains / 1e-3))
    assert (design.pd_target, design.pd) == pytest.approx((swerling[0], swerling[1:].mean()))


@pytest.mark.parametrize("detector", detectors.DETECTORS)
@pytest.mark.parametrize("min_pd", [1e-4, 0.5, 1 - 1e-12])
@pytest.mark.parametrize("noise_w", [1e-3, 1e-15])
def test_the_least_gain_just_reaches_the_floor(detector, min_pd, noise_w):
    scenario = dfrc.Scenario(detector=detector, min_pd=min_pd, noise_w=noise_w)
    _, miss = detection.miss_probabilities(
        scenario, detection.least_gains(scenario) / 8 / scenario.symbols * np.eye(8)[None]
    )
    assert miss == pytest.approx(1 - min_pd, rel=1e-9, abs=0)


@pytest.mark.parametrize("min_pd", [None, 0, 1e-7])
def test_a_floor_that_false_alarms_reach_needs_no_gain(min_pd):
    assert detection.least_gains(dfrc.Scenario(min_pd=min_pd)) == 0
