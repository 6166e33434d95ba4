"""solver="convex" against closed forms and the relaxation as papers write it, and what it refuses."""

import dataclasses

import cvxpy as cp
import numpy as np
import pytest

import mcstudy
from mcstudy import dfrc
from mcstudy.dfrc.model import estimation, radar, scene
from mcstudy.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def textbook(scenario, channels):
    """One full covariance for each stream, ideal DACs, and an interior-point solver."""
    size, noise = scenario.antennas, scenario.noise_w / scenario.antenna_power_w
    streams = [cp.Variable((size, size), hermitian=True) for _ in range(scenario.users + 1)]
    sent, sinr = sum(streams), 2**scenario.min_user_rate - 1
    heard = sent if scenario.radar_interferes else sum(streams[:-1])
    powers = cp.real(cp.diag(sent))
    rules = [cp.sum(powers) == size if scenario.power_constraint == "total" else powers == 1]
    rules += [each >> 0 for each in streams]
    for h, own in zip(channels, streams, strict=False):
        rules.append(cp.real(h.conj() @ (own * (1 + 1 / sinr) - heard) @ h) >= noise)
    first, second = scene.target_steering(scenario)
    if scenario.objective == "target_gain":
        cost, unit = -cp.minimum(*(cp.real(a.conj() @ sent @ a) for a in (first, second))), -1 / 8
    elif scenario.objective == "pattern_error":
        grid = scene.steering(scenario, np.radians(scenario.pattern.angles_deg))
        misfit = cp.real(cp.sum(cp.multiply(grid.conj() @ sent, grid), axis=1))
        misfit -= cp.Variable() * np.array(scenario.pattern.gains)
        cost, unit = cp.sum_squares(misfit) / len(grid) + cp.abs(first.conj() @ sent @ second) ** 2, size**-2
    else:
        partials = estimation.partials(scenario)
        rows = np.einsum("jrm,irn->ijnm", partials.conj(), partials).reshape(-1, size**2)
        fisher = cp.reshape(cp.real(rows @ cp.vec(sent, order="C")), (len(partials),) * 2, order="C")
        cost = cp.matrix_frac(np.eye(len(partials), 2), fisher / 100)
        unit = scenario.noise_w / (400 * radar.energy(scenario))
    return unit * cp.Problem(cp.Minimize(cost), rules).solve(cp.CLARABEL)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("objective", ["crb", "pattern_error", "target_gain"])
@pytest.mark.parametrize(("power", "interferes"), [("total", True), ("per_antenna", False)])
def test_it_reaches_the_value_of_the_textbook_relaxation(tight, objective, power, interferes):
    scenario, channels = tight(
        1, "line", 15, objective=objective, power_constraint=power, radar_interferes=interferes
    )
    design = dfrc.solve(scenario, channels, "convex")
    assert design.feasible
    assert design.converged
    assert getattr(design, objective) == pytest.approx(textbook(scenario, channels), rel=2e-4)


@pytest.mark.parametrize("sinr_db", [-20, 15, 23])
def test_one_beam_turns_from_the_target_just_far_enough_toward_its_user(tight, sinr_db):
    fields = {"objective": "target_gain", "power_constraint": "total", "min_rate": 0}
    scenario, (h,) = tight(2, "line", sinr_db, users=1, targets=[dfrc.Target(20)], **fields)
    a, power = np.exp(1j * np.pi * np.arange(6) * np.sin(np.radians(20))), 6 * 0.125
    apart = np.arccos(abs(h.conj() @ a) / np.linalg.norm(h) / np.sqrt(6))
    allowed = np.arccos(np.sqrt(10 ** (sinr_db / 10) * 0.01 / power) / np.linalg.norm(h))
    gain = 6 * power * np.cos(max(apart - allowed, 0)) ** 2
    assert dfrc.solve(scenario, [h], "convex").target_gain == pytest.approx(gain, rel=1e-4)


HARD = {
    "60 dB": {"sinr_db": 60, "noise_w": 1e-8},
    "60 dB without radar interference": {"sinr_db": 60, "noise_w": 1e-8, "radar_interferes": False},
    "a floor far under the SNR": {"sinr_db": 0, "noise_w": 1e-12, "radar_interferes": False},
    "more users than antennas": {"sinr_db": -5, "users": 8},
    "a user without a floor": {"users": 3, "min_user_rate": (2, 0, 4)},
    "no floors": {"min_user_rate": 0, "min_rate": 0},
    "mixed DACs": {"quantizer": "aqnm", "bits": (2, 3, 4, 5, 6, 7)},
    "the paper's DACs": {"quantizer": "paper", "bits": 2, "sinr_db": 3},
    "targets half a degree apart": {"targets": [dfrc.Target(10), dfrc.Target(10.5, reflection=0.1j)]},
    "spare radar streams in one symbol": {"radar_streams": 9, "symbols": 1, "precoding": "per_symbol"},
}


@pytest.mark.parametrize("name", HARD)
def test_the_model_finds_its_designs_feasible(tight, name):
    design = dfrc.solve(*tight(3, **HARD[name]), "convex")
    assert (design.violations, design.converged) == ((), True)


def test_users_with_one_channel_share_it_below_0_db(tight):
    for sinr_db, feasible in [(-1, True), (1, False)]:
        scenario, (h, _) = tight(sinr_db=sinr_db)
        assert dfrc.solve(scenario, [h, h], "convex").feasible == feasible


@pytest.mark.parametrize("active", [[1, 0, 1, 1, 0, 1], [0, 0, 1, 0, 0, 0]])
def test_given_chains_are_a_smaller_array(tight, active):
    on = np.array(active, bool)
    scenario, channels = tight(users=1, sinr_db=-5, radar_streams=on.sum())
    design = dfrc.solve(scenario, channels, "convex", active=on)
    small = dataclasses.replace(
        scenario, array=dfrc.Array(scenario.array.positions[on]), receive_array=scenario.array
    )
    assert design.feasible
    assert design.active.tolist() == on.tolist()
    assert design.crb == pytest.approx(dfrc.solve(small, channels[:, on], "convex").crb, rel=1e-4)


@pytest.mark.parametrize("power", ["total", "per_antenna"])
@pytest.mark.parametrize(
    ("objective", "figure", "limit"),
    [
        ("crb", "target_gain", "min_target_gain"),
        ("target_gain", "pattern_error", "max_pattern_error"),
        ("pattern_error", "crb", "max_crb"),
    ],
)
def test_a_limit_and_the_objective_can_change_places(tight, power, objective, figure, limit):
    """Both problems have the same point of the trade-off as their optimum."""
    scenario, channels = tight(4, objective=objective, power_constraint=power, quantizer="aqnm")
    other = dataclasses.replace(scenario, objective=figure)
    bound = np.mean([getattr(dfrc.solve(each, channels, "convex"), figure) for each in (scenario, other)])
    design = dfrc.solve(dataclasses.replace(scenario, **{limit: bound}), channels, "convex")
    back = {("min_" if objective == "target_gain" else "max_") + objective: getattr(design, objective)}
    swapped = dfrc.solve(dataclasses.replace(other, **back), channels, "convex")
    assert design.feasible
    assert swapped.feasible
    assert [getattr(each, figure) for each in (design, swapped)] == pytest.approx([bound] * 2, rel=1e-3)


@pytest.mark.parametrize("norm", ["frobenius", "spectral"])
def test_tau_can_make_less_than_full_power_the_best(tight, norm):
    """Near a weak white reference, only a weak signal can keep the pattern's shape."""
    fields = {"objective": "pattern_error", "power_constraint": "total", "reference": np.eye(6) / 4}
    scenario, channels = tight(sinr_db=0, norm=norm, relative_tau=0.3, **fields)
    design = dfrc.solve(scenario, channels, "convex")
    assert design.feasible
    assert design.mismatch == pytest.approx(scenario.tau, rel=1e-3)
    assert design.covariance.trace().real < 0.5 * 6 * radar.energy(scenario)
    limited = dataclasses.replace(scenario, objective="crb", max_pattern_error=0.98 * design.pattern_error)
    assert not dfrc.solve(limited, channels, "convex").feasible


@pytest.mark.parametrize(
    ("fields", "violations"),
    [
        ({"sinr_db": 60}, ("min_user_rate",)),
        ({"min_user_rate": 2000}, ("min_user_rate",)),
        ({"users": 8}, ("min_user_rate",)),
        ({"max_crb": 1e-9}, ("max_crb",)),
        ({"min_target_gain": 5}, ("min_target_gain",)),
        ({"tau": 0}, ("tau",)),
    ],
)
def test_an_infeasible_problem_gives_a_design_that_names_the_cause(tight, fields, violations):
    design = dfrc.solve(*tight(min_rate=0, **fields), "convex")
    assert (design.feasible, design.violations, design.converged) == (False, violations, True)


def test_a_user_without_a_channel_cannot_be_served(tight):
    scenario, channels = tight()
    assert dfrc.solve(scenario, channels * [[1], [0]], "convex").violations == ("min_user_rate",)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"objective": "ee"}, "objective='ee'. Set objective='crb' or "),
        ({"objective": "metric", "metric": lambda scenario, covariance: 0}, "objective='metric'"),
        (
            {"scheme": "rsma", "quantizer": "uniform"},
            "scheme='rsma', quantizer='uniform'. Set scheme='sdma'; ",
        ),
        ({"precoding": "per_symbol"}, "Set precoding='per_pulse'"),
        ({"radar_streams": 5}, "radar_streams=5. Set radar_streams=6"),
        ({"csit_error": 0.1}, "Set csit_error=0"),
        ({"min_pd": 0.5}, "min_pd=0.5. Set min_pd=None"),
        ({"min_rate": 9}, "min_rate=9.0. Set min_rate=0"),
        ({"array": dfrc.Array.linear(65)}, "at most 64 chains, not 65"),
    ],
)
def test_a_problem_that_is_not_tight_is_refused_with_what_to_change(tight, fields, words):
    with pytest.raises(InputError, match=words):
        dfrc.solve(*tight(**fields), "convex")


def test_channel_samples_are_refused(tight):
    scenario, channels = tight()
    with pytest.raises(InputError, match="perfect CSIT"):
        dfrc.solve(scenario, [channels, channels], "convex")


def test_a_study_refuses_it_before_any_cell_runs(tmp_path):
    with pytest.raises(InputError, match=r"solver='convex'.*objective='ee'"):
        mcstudy.Study(dfrc.simulate, grid={"solver": ["all_on", "convex"]}, draws=1).run(tmp_path / "a.nc")
