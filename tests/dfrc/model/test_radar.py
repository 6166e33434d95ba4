import itertools

import numpy as np
import pytest
from scipy import stats

from mcstudy.dfrc import Scenario
from mcstudy.dfrc.model import detection, detectors, estimation, geometry, radar, scene

TRACKING = Scenario(mode="tracking")


def test_crb_reference_values():
    beam = radar.reference(TRACKING)
    assert estimation.crb(TRACKING, radar.reference(Scenario())) == pytest.approx(1.2062046e-5, rel=1e-7)
    assert estimation.crb(TRACKING, beam) == pytest.approx(3.0155114e-6, rel=1e-7)
    assert estimation.crb(TRACKING, beam.conj()) == pytest.approx(1.574e-4, rel=1e-3)


@pytest.mark.parametrize("angles", [(45,), (-30, 20), (-50, 5, 12)])
def test_crb_matches_a_numerical_fisher_matrix(angles):
    scenario, targets = Scenario(antennas=6, target_angles_deg=angles, spacing_wavelengths=0.4), len(angles)
    pulse = np.random.default_rng(2).normal(size=(6, 10, 2)) @ [1, 1j]

    def echo(unknowns):
        theta, real, imaginary = unknowns.reshape(3, targets)
        a = np.exp(2j * np.pi * 0.4 * np.outer(np.arange(6), np.sin(theta)))
        return ((a * (real + 1j * imaginary)) @ a.conj().T @ pulse).ravel()

    truth = np.r_[np.radians(angles), [0.1] * targets, [0] * targets]
    slopes = np.array(
        [(echo(truth + step) - echo(truth - step)) / 2e-6 for step in 1e-6 * np.eye(3 * targets)]
    )
    bounds = np.linalg.inv(2 / 1e-3 * (slopes @ slopes.conj().T).real).diagonal()
    assert estimation.crb(scenario, pulse @ pulse.conj().T) == pytest.approx(
        bounds[:targets].mean(), rel=1e-6
    )


def test_crb_is_infinite_without_a_signal_or_an_aperture():
    assert estimation.crb(Scenario(), np.zeros((8, 8))) == np.inf
    assert estimation.crb(Scenario(antennas=1), np.ones((1, 1))) == np.inf


@pytest.mark.parametrize(("chains", "expected"), [(0, 1e-7), (1, 0.0211419), (2, 0.9295529), (3, 0.9999997)])
def test_mean_pd_of_uncorrelated_chains(chains, expected):
    covariance = np.diag(1.25 * (np.arange(8) < chains))
    assert 1 - detection.miss_probabilities(Scenario(), covariance[None] / 10)[0] == pytest.approx(
        expected, abs=5e-8
    )


@pytest.mark.parametrize(("a", "b", "q"), [(5, 5.1, 0.499869), (6, 6.1, 0.493229)])
def test_marcums_table(a, b, q):
    assert 1 - detectors.miss_probability(a**2, np.exp(-(b**2) / 2)) == pytest.approx(q, abs=1e-6)


@pytest.mark.parametrize("false_alarm", [0.9, 0.1, 1e-3, 1e-7, 1e-12])
def test_miss_and_detection_keep_their_relative_precision(false_alarm):
    rho = np.geomspace(1e-4, 190, 300)
    law, threshold = stats.ncx2(2, rho), stats.chi2.isf(false_alarm, 2)
    miss = detectors.miss_probability(rho, false_alarm)
    assert miss == pytest.approx(law.cdf(threshold), rel=1e-6, abs=0)
    assert 1 - miss == pytest.approx(law.sf(threshold), rel=1e-3, abs=1e-14)
    assert detectors.miss_probability(1e9, false_alarm) == 0


def test_the_tracking_beam_peaks_at_the_target():
    beam, angles = radar.reference(TRACKING), np.arange(-90, 91)
    pattern = geometry.beampattern(beam, scene.steering(TRACKING, np.radians(angles)))
    assert (angles[pattern.argmax()], pattern.max()) == (45, pytest.approx(1.25 * 64))
    toward, mirrored = 1 - detection.miss_at_gains(TRACKING, pattern[None, [135, 45]] / 10, 0.1)
    assert toward == 1
    assert mirrored < 0.5


def test_several_targets_each_get_a_block():
    scenario = Scenario(mode="tracking", target_angles_deg=(-30, 45))
    left, right = (radar.reference(Scenario(mode="tracking", target_angles_deg=a)) for a in (-30, 45))
    expected = np.zeros((8, 8), complex)
    expected[:4, :4], expected[4:, 4:] = left[:4, :4], right[4:, 4:]
    assert radar.reference(scenario) == pytest.approx(expected)


@pytest.mark.parametrize("mode", ["detection", "tracking"])
@pytest.mark.parametrize("norm", ["frobenius", "spectral"])
def test_the_floor_bounds_a_perfect_match_on_the_active_chains(mode, norm):
    scenario = Scenario(antennas=4, mode=mode, norm=norm, target_angles_deg=(-10, 45))
    sets = np.array(list(itertools.product([False, True], repeat=4)))
    matched = np.array(
        [radar.mismatch(scenario, radar.reference(scenario) * np.outer(on, on)) for on in sets]
    )
    floors = radar.mismatch_floor(scenario, sets)
    if norm == "frobenius" or mode == "detection":
        assert floors == pytest.approx(matched)
    assert np.all(floors <= matched + 1e-12)
    assert np.all(floors[:-1] >= 1.5625 - 1e-12)
