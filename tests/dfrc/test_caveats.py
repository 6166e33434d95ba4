"""Figures that would mislead come with a warning, and sound ones with none."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pytest

import mcstudy
from mcstudy import dfrc
from mcstudy.dfrc.bench.transmitter import gaussian

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CHANNELS = gaussian(np.random.default_rng(0), (2, 8))
LOCATING = {"quantizer": "ideal", "tau": np.inf, "max_crb": 10.0}


def white(scenario, channels):
    precoders = gaussian(np.random.default_rng(1), (scenario.symbols, scenario.antennas, scenario.streams))
    return dfrc.scale_to_power(scenario, precoders), np.ones(scenario.antennas)


def told(action, *arguments, **options):
    """What `action` returns, and the texts of its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        return action(*arguments, **options), [str(each.message) for each in caught]


def computed(fixed, draws=2, **grid):
    study = mcstudy.Study(dfrc.simulate, grid=grid, fixed=fixed, draws=draws)
    return study.lazy().compute(scheduler="synchronous")


@pytest.mark.parametrize(
    ("fields", "reachable"),
    [
        ({"reflection": 0.012}, False),
        ({"reflection": 0.03}, True),
        ({"reflection": 0.04, "symbols": 2}, False),
        ({"reflection": 0.012, "symbols": 60}, True),
        ({"reflection": 0.03, "radar_noise_w": 6e-3}, False),
        ({"reflection": 0.012, "receive_array": dfrc.Array.linear(48)}, True),
    ],
)
def test_a_crb_is_warned_of_where_the_measured_error_is_far_above_it(fields, reachable):
    scenario = dfrc.Scenario(**LOCATING, **fields)
    design, texts = told(dfrc.solve, scenario, CHANNELS, white)
    seen = dfrc.measure(
        scenario, CHANNELS, design, np.random.default_rng(2), pulses=500 if reachable else 2000
    )
    assert ["min_target_gain" in text for text in texts] == [True] * (not reachable)
    assert seen.angle_mse < 1.5 * design.crb if reachable else seen.angle_mse > 3 * design.crb


def test_a_null_on_the_target_is_warned_of_although_its_crb_is_small():
    scenario = dfrc.Scenario(**LOCATING, target_angles_deg=0, power_constraint="total")
    spread = white(scenario, CHANNELS)[0]
    null = dfrc.scale_to_power(scenario, spread - 0.98 * spread.mean(axis=1, keepdims=True))
    with pytest.warns(UserWarning, match="No estimator reaches"):
        design = dfrc.solve(scenario, CHANNELS, lambda scenario, channels: (null, np.ones(8)))
    assert design.crb < dfrc.solve(scenario, CHANNELS, white).crb * 2.5


@pytest.mark.parametrize("goal", [{"max_crb": 1.0}, {"objective": "crb"}, {"mode": "tracking", "tau": 1e3}])
def test_a_study_and_its_cell_design_warn_once_wherever_the_crb_is_the_goal(goal):
    fixed = {"solver": white, "tau": np.inf} | goal
    assert len(told(computed, fixed, reflection=[0.1, 0.005, 0.004])[1]) == 1
    study = mcstudy.Study(dfrc.simulate, grid={"reflection": [0.1, 0.005]}, fixed=fixed, draws=1)
    dfrc.cell_design(study, draw=0, reflection=0.1)
    with pytest.warns(UserWarning, match="No estimator reaches"):
        dfrc.cell_design(study, draw=0, reflection=0.005)


def test_a_weak_echo_that_is_only_to_be_detected_is_no_cause():
    computed({}, reflection=[0.1, 0.005])


@pytest.mark.parametrize("angles", [(0, 8), (0, 15), (-40, 35), (-50, 0, 10)])
def test_the_phase_between_echoes_is_warned_of_where_it_moves_the_crb(angles):
    scenario = dfrc.Scenario(**LOCATING, target_angles_deg=angles)
    design, texts = told(dfrc.solve, scenario, CHANNELS, white)
    bounds = []
    for turn in np.exp(1j * np.linspace(0, np.pi, 7)):
        targets = [dfrc.Target(angle, reflection=0.1 * turn**place) for place, angle in enumerate(angles)]
        bounds.append(dfrc.solve(replace(scenario, targets=targets), CHANNELS, white).crb)
    assert bounds[0] == pytest.approx(design.crb)
    assert ["in phase" in text for text in texts] == [True] * (max(bounds) > 1.1 * min(bounds))
    assert bool(texts) == (angles != (-40, 35))


def test_tracking_is_warned_of_where_its_reference_has_no_beams():
    fields = {"mode": "tracking", "relative_tau": 0.5}
    flat = dfrc.Scenario(
        **fields, antennas=9, targets=[dfrc.Target(at, reflection=0.1) for at in (-40, 0, 40)]
    )
    with pytest.warns(UserWarning, match="no beam .*dfrc.Pattern"):
        design = dfrc.solve(flat, np.eye(2, 9), "radar_only")
    assert design.target_gain < 1.2 * 9 * flat.antenna_power_w
    beamed = replace(flat, antennas=24)
    assert dfrc.solve(beamed, np.eye(2, 24), "radar_only").target_gain > 2 * 24 * flat.antenna_power_w


def test_few_csit_samples_are_warned_of_with_a_number_that_does():
    fixed = {
        "antennas": 16,
        "symbols": 2,
        "solver": "all_on",
        "scheme": "sdma",
        "tau": np.inf,
        "csit_error": 0.2,
    }
    few, (text,) = told(computed, fixed | {"csit_samples": 10})
    assert few.ee.mean() > 1.1 * few.ee_holdout.mean()
    enough = computed(fixed | {"csit_samples": int(re.search(r"csit_samples=(\d+)", text)[1])}, draws=4)
    assert enough.ee.mean() < 1.03 * enough.ee_holdout.mean()
    assert len(told(computed, fixed | {"csit_samples": 1}, draws=5)[1]) == 1


def test_solve_warns_of_few_samples_but_not_for_a_method_that_ignores_them():
    scenario = dfrc.Scenario(scheme="sdma", tau=np.inf, symbols=1, objective="rate")
    rng = np.random.default_rng(1)
    with pytest.warns(UserWarning, match="fitted to its 8 channel samples"):
        dfrc.solve(scenario, CHANNELS + 0.2 * gaussian(rng, (8, 2, 8)))
    zero_forcing = dfrc.scale_to_power(scenario, np.c_[[0] * 8, np.linalg.pinv(CHANNELS.conj())])
    for _ in range(100):
        samples = CHANNELS + 0.2 * gaussian(rng, (8, 2, 8))
        dfrc.solve(scenario, samples, lambda scenario, channels: (zero_forcing, np.ones(8)))


def test_no_single_draw_of_the_papers_default_problem_is_warned_of():
    result = computed({"csit_error": 0.2}, draws=12, scheme=["rsma", "sdma"])
    assert (result.ee / result.ee_holdout).max() > 1.05
