"""Arrays and targets, against distances and differences worked out here."""

import dataclasses
import json
import pickle

import numpy as np
import pytest

from mcstudy import InputError, dfrc
from mcstudy.dfrc.model import geometry

PLANE = dfrc.Array.planar(2, 3)
RING = dfrc.Array([[np.cos(t), 0.3 * t, np.sin(t)] for t in range(5)])
NEAR = dfrc.Target(-20, elevation_deg=15, range_wavelengths=6, reflection=0.03 - 0.08j)


def by_distances(array, angle, elevation, distance):
    point = distance * np.array(
        [np.sin(angle) * np.cos(elevation), np.sin(elevation), np.cos(angle) * np.cos(elevation)]
    )
    return np.exp(2j * np.pi * (distance - np.linalg.norm(point - array.positions, axis=1)))


def random_beams(antennas, seed=0):
    return np.random.default_rng(seed).normal(size=(antennas, 7, 2)) @ [1, 1j]


def test_steering_follows_the_distances_and_tends_to_a_plane_wave():
    scenario, place = dfrc.Scenario(array=RING), np.radians([-20, 15])
    assert dfrc.steering(scenario, NEAR) == pytest.approx(by_distances(RING, *place, 6))
    far = dfrc.steering(scenario, dfrc.Target(-20, 15))
    assert far == pytest.approx(by_distances(RING, *place, 1e7), abs=1e-5)
    assert far == pytest.approx(dfrc.steering(scenario, dfrc.Target(-20, 15, 1e18)), abs=1e-12)


def test_the_fisher_matrix_is_that_of_a_numerical_echo():
    targets = (NEAR, dfrc.Target(35), dfrc.Target(5, elevation_deg=-30, reflection=0.2j))
    scenario = dfrc.Scenario(array=PLANE, receive_array=RING, targets=targets, radar_noise_w=0.02)
    pulse, alphas = random_beams(6), np.array([NEAR.reflection, 0.1, 0.2j])

    def echo(unknowns):
        angles, (first, third), distance, real, imaginary = np.split(unknowns, [3, 5, 6, 9])
        places = zip(angles, (first, 0, third), (distance[0], 1e6, 1e6), real + 1j * imaginary, strict=True)
        responses = (
            alpha * np.outer(by_distances(RING, *place), by_distances(PLANE, *place).conj())
            for *place, alpha in places
        )
        return (sum(responses) @ pulse).ravel()

    truth = np.r_[np.radians([-20, 35, 5, 15, -30]), 6, alphas.real, alphas.imag]
    slopes = np.array([(echo(truth + step) - echo(truth - step)) / 2e-4 for step in 1e-4 * np.eye(12)])
    expected = 2 / 0.02 * (slopes @ slopes.conj().T).real
    sizes = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    found = dfrc.fisher_matrix(scenario, pulse @ pulse.conj().T)
    assert found / sizes == pytest.approx(expected / sizes, abs=1e-4)

    wide = dataclasses.replace(scenario, symbols=1, radar_streams=4, quantizer="ideal")
    design = dfrc.evaluate(wide, np.ones((2, 6)), pulse)
    assert design.crb == pytest.approx(np.linalg.inv(found).diagonal()[:5].mean())


def test_a_changed_path_formula_reaches_pd_and_the_crb_alike(monkeypatch):
    """Doubling every path difference is the same as doubling the spacing."""
    precoders, channels = random_beams(5)[:, :3] / 6, np.ones((2, 5))
    fields = {"antennas": 5, "reflection": 0.02, "detector": "glrt"}
    wide = dfrc.evaluate(dfrc.Scenario(spacing_wavelengths=0.6262, **fields), channels, precoders)
    original = geometry.path_differences
    monkeypatch.setattr(geometry, "path_differences", lambda *arguments: 2 * original(*arguments))
    changed = dfrc.evaluate(dfrc.Scenario(spacing_wavelengths=0.3131, **fields), channels, precoders)
    for name in ("pd", "pd_target", "crb", "target_gain"):
        assert getattr(changed, name) == pytest.approx(getattr(wide, name))


def test_each_target_is_detected_by_its_own_echo_on_the_receive_array():
    targets = (dfrc.Target(0, reflection=0.5), dfrc.Target(30, reflection=0.01j))
    fields = {"symbols": 1, "users": 1, "quantizer": "ideal", "detector": "glrt", "radar_noise_w": 1e-5}
    scenario = dfrc.Scenario(antennas=2, receive_array=RING, targets=targets, **fields)
    design = dfrc.evaluate(scenario, [[1, 1]], [[0, 0.3], [0, 0.3]])
    gain = abs(0.3 * (1 + 1j)) ** 2
    assert design.target_gain == pytest.approx(gain)
    assert design.pd_target == pytest.approx(1e-7 ** (1 / (1 + 0.01**2 * 5 * gain / 1e-5)))


def test_the_line_of_sight_follows_the_array():
    scenario = dfrc.Scenario(array=RING, users=1)
    direct = dfrc.Rician(k_factor=np.inf, user_angles_deg=25).draw(scenario, np.random.default_rng(0))
    assert direct[0] == pytest.approx(by_distances(RING, np.radians(25), 0, 1e7), abs=1e-5)


@pytest.mark.parametrize(
    "array", [PLANE, dfrc.Array.linear(1), dfrc.Array.linear(4, 0.3), dfrc.Array.planar(3, 1, 2)]
)
def test_an_array_prints_as_the_call_that_makes_it(array):
    assert eval(repr(array), vars(dfrc)) == array == pickle.loads(pickle.dumps(array))
    assert "[" not in repr(array)


def test_an_array_and_targets_replace_the_older_fields_also_through_replace():
    scenario = dfrc.Scenario(array=PLANE, targets=NEAR)
    assert (scenario.antennas, scenario.target_angles_deg) == (6, (-20,))
    changed = dataclasses.replace(scenario, array=RING, targets=[dfrc.Target(120), NEAR], users=3)
    assert (changed.antennas, changed.target_angles_deg) == (5, (120, -20))
    assert dataclasses.replace(changed, users=2).targets == changed.targets


def test_a_scenario_without_the_new_objects_still_passes_through_json():
    logged = json.loads(json.dumps(dataclasses.asdict(dfrc.Scenario())))
    assert dfrc.Scenario(**logged | {"antennas": 4, "noise_w": 1}) == dfrc.Scenario(antennas=4, noise_w=1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: dfrc.Array([[0, 0], [1, 0]]), r"shape \(elements, 3\).*\(2, 2\)"),
        (lambda: dfrc.Array([[0, 0, 0], [1, 0, 0], [0, -0.0, 0]]), "elements 0 and 2.*same place"),
        (lambda: dfrc.Array([[0, 0, np.nan]]), "positions must be finite"),
        (lambda: dfrc.Array.planar(0, 3), "rows"),
        (lambda: dfrc.Target(0, elevation_deg=90), "elevation_deg"),
        (lambda: dfrc.Target(0, reflection=0), "reflection"),
        (lambda: dfrc.Scenario(array=PLANE.positions), r"array must be like dfrc.Array"),
        (lambda: dfrc.Scenario(array=PLANE, antennas=8), "antennas=8, but array has 6"),
        (lambda: dataclasses.replace(dfrc.Scenario(array=PLANE), antennas=4), "antennas=4, but array has 6"),
        (lambda: dfrc.Scenario(array=PLANE, spacing_wavelengths=0.5), "spacing_wavelengths=0.5 and array"),
        (
            lambda: dfrc.Scenario(targets=dfrc.Target(3), target_angles_deg=45),
            "target_angles_deg=45 and targets",
        ),
        (lambda: dfrc.Scenario(targets=(10, 20)), "targets must be like"),
        (lambda: dfrc.Scenario(targets=[dfrc.Target(t) for t in range(17)]), "1 to 16 targets"),
        (lambda: dfrc.Scenario(targets=(dfrc.Target(3), dfrc.Target(3, reflection=1))), "same place"),
        (lambda: dfrc.Scenario(targets=dfrc.Target(90, range_wavelengths=1.5)), r"element at \[1.5"),
        (lambda: dfrc.Scenario(targets=dfrc.Target(10, elevation_deg=5)), "cannot see the elevation_deg"),
        (lambda: dfrc.Scenario(targets=dfrc.Target(10, 0, 9)), "cannot see the elevation_deg"),
        (lambda: dfrc.Scenario(antennas=2, targets=dfrc.Target(10, None, 9)), "cannot see the range"),
        (lambda: dfrc.Scenario(antennas=2, target_angles_deg=(0, 9, 20), objective="crb"), "infinite"),
    ],
)
def test_bad_geometry_is_refused_by_its_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()
