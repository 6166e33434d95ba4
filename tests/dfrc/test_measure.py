import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from mcstudy import dfrc
from mcstudy.dfrc.bench import locating, radar, waves
from mcstudy.dfrc.bench.transmitter import gaussian
from mcstudy.errors import InputError

REAL = {"quantizer": "uniform", "detector": "glrt"}
SMALL = {"antennas": 4, "symbols": 3, "tau": np.inf, **REAL}


def draw(scenario, samples=1, seed=0):
    rng, shape = np.random.default_rng(seed), (scenario.users, scenario.antennas)
    return gaussian(rng, shape) + 0.2 * gaussian(rng, (samples, *shape))


def plain_design(scenario, channels, streams=1, active=None, **options):
    """Zero forcing and a common beam, a little different in each symbol."""
    beams = np.c_[channels[0].sum(axis=0) / 4, np.linalg.pinv(channels[0].conj())]
    precoders = streams * (beams + gaussian(np.random.default_rng(1), (scenario.symbols, *beams.shape), 1e-3))
    return dfrc.evaluate(
        scenario, channels, dfrc.scale_to_power(scenario, precoders, active), active, **options
    )


def measure(scenario, channels, design, pulses=3000, seed=2):
    return dfrc.measure(scenario, channels, design, np.random.default_rng(seed), pulses=pulses)


def assert_rates_agree(design, seen):
    assert abs(seen.sum_rate - design.sum_rate) <= 4 * seen.sum_rate_se
    assert np.all(abs(seen.user_rates - design.user_rates) <= 4 * seen.user_rates_se)
    assert seen.ee == pytest.approx(seen.sum_rate / design.power_w)


@pytest.mark.parametrize("bits", range(1, 9))
@pytest.mark.parametrize(("mode", "tau"), [("detection", 7), ("tracking", 65)])
def test_solved_designs_deliver_what_the_uniform_model_promises(mode, tau, bits):
    scenario = dfrc.Scenario(bits=bits, mode=mode, tau=tau, **REAL)
    channels = draw(scenario, seed=bits)
    design = dfrc.solve(scenario, channels)
    seen = measure(scenario, channels, design, pulses=10_000 if bits < 3 else 4000)
    assert seen.sum_rate == pytest.approx(design.sum_rate, rel=0.005)


@pytest.mark.parametrize("power_constraint", ["per_antenna", "total"])
@pytest.mark.parametrize(
    ("scheme", "streams", "order"),
    [
        ("rsma", 1, None),
        ("sdma", np.array([0, 1, 1, 1]), None),
        ("noma", np.array([0, 1, 1, 1]), (2, 0, 1)),
        ("oma", np.eye(4)[[1, 2, 2], None], None),
        ("multicast", np.array([1, 0, 0, 0]), None),
    ],
)
def test_every_scheme_on_channel_samples_with_unequal_bits_and_an_idle_chain(
    scheme, streams, order, power_constraint
):
    scenario = dfrc.Scenario(
        **SMALL, users=3, scheme=scheme, bits=(2, 5, 3, 3), power_constraint=power_constraint
    )
    channels = draw(scenario, samples=5)
    design = plain_design(scenario, channels, streams, [1, 1, 0, 1], order=order)
    assert_rates_agree(design, measure(scenario, channels, design))


@pytest.mark.parametrize("noise_w", [1.0, 1e-12])
def test_ideal_dacs_do_not_quantize(noise_w):
    scenario = dfrc.Scenario(**SMALL | {"quantizer": "ideal"}, bits=1, noise_w=noise_w)
    design = plain_design(scenario, channels := draw(scenario))
    assert_rates_agree(design, measure(scenario, channels, design))


@pytest.mark.parametrize("quantizer", ["paper", "aqnm", "uniform", "ideal"])
def test_a_design_made_under_any_quantizer_is_sent_at_its_full_power(quantizer):
    real = dfrc.Scenario(**SMALL, bits=2, noise_w=0.5)
    assumed, channels = replace(real, quantizer=quantizer), draw(real)
    design, truth = plain_design(assumed, channels), plain_design(real, channels)
    for scenario in (real,) if quantizer == "ideal" else (real, assumed):
        assert_rates_agree(truth, measure(scenario, channels, design))


def test_a_design_below_its_power_is_sent_as_it_is():
    scenario = dfrc.Scenario(**SMALL, noise_w=0.1)
    channels = draw(scenario)
    design = dfrc.evaluate(scenario, channels, plain_design(scenario, channels).precoders / 3)
    assert_rates_agree(design, measure(scenario, channels, design))


def test_standard_errors_match_the_scatter_and_equal_users_leave_no_bias():
    fields = {"antennas": 2, "users": 4, "scheme": "multicast", "reflection": 0.1, "false_alarm": 0.05}
    scenario = dfrc.Scenario(**SMALL | fields, noise_w=0.01)
    channels = np.tile([1, 1j], (4, 1))
    design = dfrc.evaluate(scenario, channels, dfrc.scale_to_power(scenario, np.eye(5)[[0, 0]]))
    runs = [measure(scenario, channels, design, pulses=200, seed=seed) for seed in range(100)]
    for name in ("sum_rate", "pd", "false_alarm", "angle_mse"):
        values, errors = np.array([[getattr(run, name + end) for end in ("", "_se")] for run in runs]).T
        assert values.std() == pytest.approx(errors.mean(), rel=0.25), name
    rates = np.array([run.sum_rate for run in runs])
    assert abs(rates.mean() - design.sum_rate) < 3 * rates.std() / np.sqrt(len(runs))


@pytest.mark.parametrize(
    ("angles", "reflection", "false_alarm"), [(45, 0.04, 1e-2), (-10, 0.08, 1e-7), ((-40, 20), 0.02, 0.2)]
)
def test_the_glrt_finds_and_invents_as_many_targets_as_promised(angles, reflection, false_alarm):
    scenario = dfrc.Scenario(
        **SMALL, target_angles_deg=angles, reflection=reflection, false_alarm=false_alarm
    )
    design = plain_design(scenario, channels := draw(scenario))
    seen = measure(scenario, channels, design, pulses=10_000)
    assert 0.1 < design.pd_target < 0.95
    assert abs(seen.pd - design.pd_target) < 3 * seen.pd_se
    assert abs(seen.false_alarm - false_alarm) < 3 * seen.false_alarm_se


@pytest.mark.parametrize(("angles", "spacing"), [(45, 0.5), (-60, 0.3), (50, 1.5), ((20, -30), 0.5)])
def test_strong_echoes_give_the_crb_of_a_pulse_of_random_energy(angles, spacing):
    """With one beam the pulse's energy is a gamma variable, so the mean of its inverse is L / (L - 1)."""
    fields = {"quantizer": "ideal", "symbols": 6, "reflection": 3.0, "spacing_wavelengths": spacing}
    scenario = dfrc.Scenario(**SMALL | fields, target_angles_deg=angles)
    channels, beam = draw(scenario), np.outer([1, 1j, 1, 1], [1, 0, 0])
    design = dfrc.evaluate(scenario, channels, dfrc.scale_to_power(scenario, beam))
    seen = measure(scenario, channels, design)
    assert abs(seen.angle_mse - 6 / 5 * design.crb) < 3 * seen.angle_mse_se < 0.15 * design.crb


def test_a_weak_echo_is_placed_where_a_fine_search_finds_the_most_likelihood():
    rng, scene = np.random.default_rng(3), waves.scene_of(dfrc.Scenario(antennas=6, target_angles_deg=13))
    pulses = gaussian(rng, (300, 6, 5))
    echoes = scene.arrays.reflect(pulses, scene.places, np.array([0.12])) + gaussian(rng, pulses.shape)
    sines = np.linspace(-1, 1, 4001)
    beams = np.exp(-1j * np.pi * np.outer(sines, np.arange(6)))
    best = [
        sines[(abs(np.vecdot(beams @ x, beams @ y)) / np.linalg.norm(beams @ x, axis=1)).argmax()]
        for x, y in zip(pulses, echoes, strict=True)
    ]
    located = np.sin(locating.locate(radar.Returns(scene.arrays, pulses, echoes), scene)[:, 0, 0])
    assert np.mean(abs(located - np.sin(np.radians(13))) > 0.3) > 0.2
    assert np.mean(abs(located - best) < 0.001) > 0.98


PLANAR = {"array": dfrc.Array.planar(2, 3), "receive_array": dfrc.Array.planar(3, 3)}
SCENES = {
    "planar": PLANAR | {"targets": dfrc.Target(-20, elevation_deg=25)},
    "two targets": PLANAR
    | {"targets": (dfrc.Target(-5, 10, reflection=0.2), dfrc.Target(20, -5, reflection=0.3j))},
    "near field": {"antennas": 12, "targets": dfrc.Target(20, range_wavelengths=8)},
    "behind a cube": {
        "array": dfrc.Array(0.4 * np.argwhere(np.ones((2, 2, 2)))),
        "targets": dfrc.Target(-150, -30, range_wavelengths=3),
    },
}


@pytest.mark.parametrize("scene", SCENES.values(), ids=SCENES)
def test_any_arrays_and_targets_give_the_crb(scene):
    """With 40 symbols, a pulse's random energy adds only a few percent."""
    fields = {"symbols": 40, "precoding": "per_pulse", "radar_streams": 2, "radar_noise_w": 2e-4}
    scenario = dfrc.Scenario(**scene, **fields, quantizer="ideal", tau=np.inf)
    channels, beams = draw(scenario), gaussian(np.random.default_rng(1), (scenario.antennas, 5))
    design = dfrc.evaluate(scenario, channels, dfrc.scale_to_power(scenario, beams))
    seen = measure(scenario, channels, design, pulses=800)
    assert abs(seen.angle_mse - 1.03 * design.crb) < 3 * seen.angle_mse_se < 0.2 * design.crb


def test_the_glrt_hears_a_near_target_on_its_own_receive_array_and_noise():
    target = dfrc.Target(10, -20, range_wavelengths=2, reflection=0.02j)
    scenario = dfrc.Scenario(**PLANAR, **REAL, targets=target, radar_noise_w=4e-3, tau=np.inf)
    design = plain_design(scenario, channels := draw(scenario))
    seen = measure(scenario, channels, design, pulses=600)
    assert 0.1 < design.pd_target < 0.9
    assert abs(seen.pd - design.pd_target) < 3 * seen.pd_se


@pytest.mark.parametrize("precoding", ["per_symbol", "per_pulse"])
@pytest.mark.parametrize("scheme", ["rsma", "noma"])
def test_users_hear_radar_streams_or_remove_them(scheme, precoding):
    rates = []
    for heard in (True, False):
        fields = {"scheme": scheme, "precoding": precoding, "radar_streams": 2, "radar_interferes": heard}
        scenario = dfrc.Scenario(**SMALL, **fields, bits=3)
        shape = (3, 4, 5) if precoding == "per_symbol" else (4, 5)
        beams = gaussian(np.random.default_rng(1), shape) * [scheme == "rsma", 1, 1, 1, 1]
        design = dfrc.evaluate(scenario, channels := draw(scenario, 3), dfrc.scale_to_power(scenario, beams))
        assert_rates_agree(design, seen := measure(scenario, channels, design))
        rates.append(seen.sum_rate)
    assert rates[1] > 1.2 * rates[0]


def test_nothing_sent_and_no_aperture():
    scenario = dfrc.Scenario(**SMALL, target_angles_deg=(0, 30))
    channels = draw(scenario)
    silent = measure(scenario, channels, dfrc.solve(scenario, channels, active=[False] * 4), pulses=50)
    assert (silent.sum_rate, silent.ee, silent.pd, silent.angle_mse) == (0, 0, 0, np.inf)
    assert silent.pd_se > 0
    single = dfrc.Scenario(**SMALL | {"antennas": 1})
    assert measure(single, draw(single), plain_design(single, draw(single)), pulses=50).angle_mse == np.inf


def test_memory_does_not_grow_with_the_pulses():
    scenario = dfrc.Scenario(**SMALL | {"antennas": 16})
    design, peaks = plain_design(scenario, channels := draw(scenario)), []
    for pulses in (2100, 8400):
        tracemalloc.start()
        measure(scenario, channels, design, pulses)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scenario": "uniform"}, "scenario must be"),
        ({"scenario": dfrc.Scenario(**SMALL | {"symbols": 5})}, r"made for .* \(3, 4, 3\)"),
        ({"scenario": dfrc.Scenario(**SMALL, scheme="noma")}, "decoding order"),
        ({"channels": np.ones((3, 4))}, "channels must have"),
        ({"design": np.ones((3, 4, 3))}, "dfrc.evaluate"),
        ({"rng": 0}, "default_rng"),
        ({"pulses": 10.5}, "pulses must be a whole number"),
        ({"pulses": 3}, "pulses must be at least 8"),
    ],
)
def test_bad_input_is_refused_by_name(changes, message):
    scenario = dfrc.Scenario(**SMALL)
    channels = draw(scenario)
    good = {"scenario": scenario, "channels": channels, "design": plain_design(scenario, channels)}
    with pytest.raises(InputError, match=message):
        dfrc.measure(**good | {"rng": np.random.default_rng(0)} | changes)
