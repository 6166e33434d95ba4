import warnings

import numpy as np
import pytest
import xarray as xr
from scipy import stats

from mcstudy.dfrc import Scenario
from mcstudy.dfrc.model.channels import Rayleigh, Rician, check_source, draw_estimate, draw_samples
from mcstudy.errors import InputError

SCENARIO = Scenario(antennas=3, users=2)


def many(model, count=3000):
    rng = np.random.default_rng(0)
    return np.array([draw_estimate(model, SCENARIO, rng, draw) for draw in range(count)])


def one(source, scenario=SCENARIO):
    return draw_estimate(source, scenario, np.random.default_rng(1), 0)


def covariance(rows):
    return rows.T @ rows.conj() / len(rows)


def stored(draws=5, users=2, antennas=3):
    values = np.random.default_rng(2).standard_normal((draws, users, antennas, 2)) @ [1, 1j]
    return xr.DataArray(values, dims=("draw", "user", "antenna"))


def test_default_is_circular_white_with_exponential_power():
    entries = many(None).reshape(-1, 6)
    np.testing.assert_allclose(covariance(entries), np.eye(6), atol=0.06)
    np.testing.assert_allclose(entries.T @ entries / len(entries), 0, atol=0.08)
    assert stats.kstest(abs(entries.ravel()) ** 2, "expon").pvalue > 0.01


def test_draws_are_pinned_because_stored_studies_are_extended_with_them():
    normal = np.random.default_rng(1).standard_normal(12)
    np.testing.assert_allclose(one(None).ravel(), (normal[::2] + 1j * normal[1::2]) / np.sqrt(2), rtol=1e-15)
    assert one(None)[0, 0] == pytest.approx(0.24436493 + 0.58097176j)


def test_exponential_correlation_and_path_loss_combine():
    draws = many(Rayleigh(correlation=0.7, path_loss_db=(0, 20)))
    expected = [[1, 0.7, 0.49], [0.7, 1, 0.7], [0.49, 0.7, 1]]
    np.testing.assert_allclose(covariance(draws[:, 0]), expected, atol=0.06)
    np.testing.assert_allclose(100 * covariance(draws[:, 1]), expected, atol=0.06)


def test_a_complex_correlation_matrix_is_the_covariance_and_not_its_conjugate():
    matrix = np.array([[1, 0.6j, 0], [-0.6j, 1, 0.3], [0, 0.3, 1]])
    np.testing.assert_allclose(covariance(many(Rayleigh(correlation=matrix))[:, 0]), matrix, atol=0.06)


def test_full_correlation_gives_equal_antennas():
    channels = one(Rayleigh(correlation=1))
    np.testing.assert_allclose(channels, channels[:, [0, 0, 0]], atol=1e-6)


def test_rician_has_a_rice_envelope_around_the_steering_vector():
    draws = many(Rician(k_factor=3, user_angles_deg=(30, -90), path_loss_db=(0, 20)))
    np.testing.assert_allclose(draws[:, 0].mean(axis=0), np.sqrt(0.75) * np.array([1, 1j, -1]), atol=0.03)
    np.testing.assert_allclose(10 * draws[:, 1].mean(axis=0), np.sqrt(0.75) * np.array([1, -1, 1]), atol=0.03)
    assert stats.kstest(abs(draws[:, 0].ravel()), stats.rice(np.sqrt(6), scale=8**-0.5).cdf).pvalue > 0.01


def test_rician_runs_from_rayleigh_to_line_of_sight():
    channels = one(Rician(k_factor=(0, np.inf), user_angles_deg=(10, 30), correlation=0.5))
    np.testing.assert_allclose(channels[0], one(Rayleigh(correlation=0.5))[0])
    np.testing.assert_allclose(channels[1], [1, 1j, -1], atol=1e-12)


def test_more_users_keep_the_first_users_channels():
    np.testing.assert_array_equal(one(None, Scenario(antennas=3, users=5))[:2], one(None))


def test_models_with_equal_values_are_equal():
    assert {Rayleigh(path_loss_db=np.array([0, 3]))} == {Rayleigh(path_loss_db=[0.0, 3.0])}


def test_perfect_csit_has_one_sample():
    samples = draw_samples(None, SCENARIO, one(None), np.random.default_rng(0), 50)
    np.testing.assert_array_equal(samples, [one(None)])


@pytest.mark.parametrize(
    ("source", "gains"),
    [
        (None, [1, 1]),
        (Rayleigh(path_loss_db=(20, 40)), [0.1, 0.01]),
        (stored() * 0 + np.array([[3], [0.02j]]), [3, 0.02]),
    ],
)
def test_the_error_scales_with_each_users_gain(source, gains):
    estimate = one(source)
    scenario = Scenario(antennas=3, users=2, csit_error=0.6)
    errors = draw_samples(source, scenario, estimate, np.random.default_rng(0), 5000) - 0.8 * estimate
    np.testing.assert_allclose(np.sqrt(np.mean(abs(errors) ** 2, axis=(0, 2))) / gains, 0.6, rtol=0.02)


def test_stored_draws_are_taken_by_name_and_position():
    source = stored().transpose("antenna", "draw", "user").assign_coords(draw=[9, 8, 7, 6, 5])
    check_source(source, SCENARIO, 5)
    np.testing.assert_array_equal(draw_estimate(source, SCENARIO, np.random.default_rng(), 3), stored()[3])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (stored(draws=4), "5 draws.*only 4"),
        (stored(users=3), r"users=2.*isel\(user=range\(2\)\)"),
        (stored(antennas=2), "antennas=3. Set antennas=2"),
        (stored()[0], "must have the dimensions"),
        (stored().astype(str), "must hold numbers"),
        (stored().where(stored() != stored()[3, 1, 2]), "1 of 30, at draw 3, user 1, antenna 2"),
        (stored().values, r"shape \(5, 2, 3\)"),
        ("channels.mat", "load_channels"),
        (Rayleigh(path_loss_db=(0, 1, 2)), "3 users.*users=2"),
        (Rayleigh(correlation=np.eye(4)), "4 antennas.*antennas=3"),
        (Rician(k_factor=1, user_angles_deg=20), "user_angles_deg is given for 1 users"),
        (Rician(k_factor=(1, 2, 3), user_angles_deg=(0, 9)), "k_factor"),
    ],
)
def test_unfit_sources_are_refused(source, message):
    with pytest.raises(InputError, match=message):
        check_source(source, SCENARIO, 5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"correlation": 1.5}, "correlation.*1.5"),
        ({"correlation": [0.1, 0.2]}, "square matrix"),
        ({"correlation": [[1, 0], [0]]}, "square matrix"),
        ({"correlation": [[1, 0.5], [0.2, 1]]}, "Hermitian"),
        ({"correlation": [[2, 0], [0, 2]]}, "diagonal"),
        ({"correlation": [[1, 2], [2, 1]]}, "semidefinite"),
        ({"path_loss_db": (0, np.nan)}, "path_loss_db.*nan"),
        ({"k_factor": -3}, "k_factor.*-3"),
        ({"user_angles_deg": (0, 120)}, "user_angles_deg.*120"),
    ],
)
def test_meaningless_models_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        Rician(**{"k_factor": 1, "user_angles_deg": (0, 30)} | options)


@pytest.mark.parametrize("source", [stored() * 1e-5, Rayleigh(path_loss_db=100)])
def test_weakness_is_judged_against_the_scenarios_noise(source):
    with pytest.warns(UserWarning, match="far too weak for noise_w=0.001"):
        check_source(source, SCENARIO, 5)
    with warnings.catch_warnings(action="error"):
        check_source(source, Scenario(antennas=3, users=2, noise_w=1e-12), 5)
