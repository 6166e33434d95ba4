"""The sensing figures and the streams, against their definitions."""

import dataclasses
import itertools

import numpy as np
import pytest
from scipy import optimize

from mcstudy import InputError, dfrc
from mcstudy.dfrc.model import figures, radar

ANGLES = np.arange(-90, 91, 3)
BEAMS = dfrc.Pattern(ANGLES, 7 * (abs(abs(ANGLES) - 30) < 8), cross_weight=0.4)
PLAIN = {"antennas": 4, "quantizer": "ideal", "tau": np.inf, "min_rate": 0}


def gaussian(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j]


def sent(scenario, matrix):
    return dfrc.evaluate(scenario, gaussian(2, 4, seed=1), dfrc.scale_to_power(scenario, matrix))


def test_pattern_error_and_target_gain_meet_their_definitions():
    scenario = dfrc.Scenario(**PLAIN, pattern=BEAMS, target_angles_deg=(-30, 0, 30))
    design = sent(scenario, gaussian(10, 4, 3))
    covariance = sum(each @ each.conj().T for each in design.precoders)
    share = covariance / covariance.trace().real
    grid, aims = (
        np.exp(1j * np.pi * np.outer(np.sin(np.radians(a)), range(4))) for a in (ANGLES, (-30, 0, 30))
    )
    gains = np.array([(a.conj() @ share @ a).real for a in grid])
    shape = optimize.minimize_scalar(lambda s: np.mean((s * np.array(BEAMS.gains) - gains) ** 2)).fun
    cross = np.mean([abs(p.conj() @ share @ q) ** 2 for p, q in itertools.combinations(aims, 2)])
    assert design.covariance == pytest.approx(covariance)
    assert design.pattern_error == pytest.approx(shape + 0.4 * cross)
    assert design.target_gain == pytest.approx(min((a.conj() @ covariance @ a).real for a in aims) / 10)
    assert np.isnan(design.metric)


@pytest.mark.parametrize("name", ["target_gain", "pattern_error", "metric"])
def test_each_limit_holds_at_its_bound_and_breaks_past_it(name):
    scenario = dfrc.Scenario(**PLAIN, pattern=BEAMS, metric=lambda scenario, R: -(R[0, 1].real ** 2))
    matrix, figure = gaussian(4, 3), figures.FIGURES[name]
    bound = getattr(sent(scenario, matrix), name)
    for value, broken in ((bound, ()), (np.nextafter(bound, figure.sign * np.inf), (figure.limit,))):
        assert sent(dataclasses.replace(scenario, **{figure.limit: value}), matrix).violations == broken


@pytest.mark.parametrize("scheme", ["sdma", "noma"])
@pytest.mark.parametrize("interferes", [True, False])
def test_users_hear_or_remove_the_radar_streams(scheme, interferes):
    fields = {"users": 1, "radar_streams": 2, "radar_interferes": interferes, "power_constraint": "total"}
    scenario, h = dfrc.Scenario(**PLAIN, scheme=scheme, **fields), gaussian(1, 4)
    precoders = dfrc.scale_to_power(scenario, gaussian(4, 4, seed=2) * [0, 1, 1, 1])
    design, (_, own, *radar_power) = (
        dfrc.evaluate(scenario, h, precoders),
        abs(h[0].conj() @ precoders[0]) ** 2,
    )
    assert design.feasible
    assert design.sum_rate == pytest.approx(np.log2(1 + own / (1e-3 + interferes * sum(radar_power))))
    assert design.covariance.trace().real == pytest.approx(4 * 0.125 * 10)


@pytest.mark.parametrize("fields", [{}, {"detector": "glrt"}, {"quantizer": "uniform", "detector": "glrt"}])
def test_one_precoder_for_the_pulse_scores_like_equal_symbols(fields):
    each = dfrc.Scenario(**PLAIN | fields, reflection=0.02, pattern=BEAMS, radar_streams=1)
    one = dataclasses.replace(each, precoding="per_pulse")
    first, second = sent(each, gaussian(4, 4)), sent(one, gaussian(4, 4))
    for name in (
        "precoders",
        "covariance",
        "sum_rate",
        "miss",
        "pd_target",
        "crb",
        "mismatch",
        "pattern_error",
    ):
        assert getattr(second, name) == pytest.approx(getattr(first, name), rel=1e-9)
    assert second.feasible
    assert sent(one, gaussian(10, 4, 4)).violations == ("precoding",)


def test_radar_columns_may_be_left_out_but_not_added():
    scenario = dfrc.Scenario(**PLAIN, radar_streams=2)
    assert not sent(scenario, gaussian(4, 3)).precoders[..., 3:].any()
    with pytest.raises(InputError, match="radar_streams"):
        sent(scenario, gaussian(4, 6))


@pytest.mark.parametrize("norm", ["frobenius", "spectral"])
@pytest.mark.parametrize("fields", [{}, {"mode": "tracking", "target_angles_deg": (0, 30)}, "own"])
def test_the_least_floor_of_each_count_is_under_that_of_every_set(norm, fields):
    root = gaussian(4, 2)
    scenario = dfrc.Scenario(
        antennas=4, norm=norm, **{"reference": root @ root.conj().T} if fields == "own" else fields
    )
    sets = np.array(list(itertools.product([False, True], repeat=4)))
    floors, wanted = radar.mismatch_floor(scenario, sets), radar.reference(scenario)
    least = [floors[sets.sum(axis=1) == count].min() for count in range(5)]
    assert np.all(radar.least_mismatch_floors(scenario) <= np.array(least) + 1e-9)
    assert fields == "own" or radar.least_mismatch_floors(scenario) == pytest.approx(least)
    assert radar.reference_size(scenario) == pytest.approx(radar.mismatch(scenario, 0 * wanted))
    assert fields != "own" or wanted == pytest.approx(1.25 * root @ root.conj().T)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: dfrc.Pattern([0, 1], [0, 0]), "all zero"),
        (lambda: dfrc.Pattern([0, 1], [0, -3]), "not dB"),
        (lambda: dfrc.Pattern([0, 1, 2], [0, 1]), "as many gains"),
        (lambda: dfrc.Pattern(np.linspace(0, 1, 10_001), np.ones(10_001)), "10,000"),
        (lambda: dfrc.Scenario(reference=np.eye(4)), "4 rows, but antennas=8"),
        (lambda: dfrc.Scenario(antennas=2, reference=[[1, 2], [2, 1]]), "semidefinite"),
        (lambda: dfrc.Scenario(antennas=2, reference=[[1, 1j], [1j, 1]]), "Hermitian"),
        (lambda: dfrc.Scenario(objective="pattern_error"), "needs the field pattern"),
        (lambda: dfrc.Scenario(max_metric=0), "max_metric needs the field metric"),
        (lambda: dfrc.Scenario(metric="clutter"), "a function"),
        (lambda: dfrc.Scenario(radar_streams=-1), "from 0 to 1024"),
        (lambda: dfrc.Scenario(scheme="oma", fairness="max_min", precoding="per_pulse"), "per_pulse"),
    ],
)
def test_bad_figures_are_refused_by_their_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()
