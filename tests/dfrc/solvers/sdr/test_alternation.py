import numpy as np
import pytest

from mcstudy import dfrc
from mcstudy.dfrc.model import radar, transmitter
from mcstudy.dfrc.solvers import sdr
from mcstudy.dfrc.solvers.sdr import alternation

pytestmark = pytest.mark.filterwarnings("error", "ignore:::mcstudy.dfrc.caveats")

THREE_CHAINS = np.array([True, False, True, True])
OPTIONS = {
    "paper": {},
    "sdma on samples": {"scheme": "sdma", "samples": 4},
    "spectral": {"norm": "spectral", "tau": 0.16},
    "two targets": {"mode": "tracking", "target_angles_deg": (-30, 40), "tau": 0.6},
    "aqnm": {"quantizer": "aqnm", "bits": 1},
    "total": {"power_constraint": "total", "quantizer": "aqnm", "bits": 3},
    "ideal without radar": {"quantizer": "ideal", "tau": np.inf},
    "unequal bits": {"bits": (2, 4, 6, 8)},
    "one user": {"users": 1, "start": "chirp"},
    "more users than antennas": {"users": 5, "start": "zf_0.7"},
    "one symbol": {"symbols": 1, "tau": 0.04, "start": "steering"},
}


def assert_at_full_power(scenario, precoders):
    sent = transmitter.transmit(scenario, precoders, np.ones(scenario.antennas))
    power = transmitter.antenna_power(sent)
    if scenario.power_constraint == "total":
        power = power.mean(axis=1)
    np.testing.assert_allclose(power, scenario.antenna_power_w, rtol=1e-12)


@pytest.mark.parametrize("fields", OPTIONS.values(), ids=OPTIONS)
def test_algorithm_4_raises_the_relaxed_ee_within_the_constraints(small_problem, capfd, fields):
    problem = small_problem(**fields)
    scenario = problem.scenario
    solution = sdr.solve(scenario, problem.channels, None)
    sent = transmitter.transmit(scenario, solution.precoders, solution.indicator)
    assert solution.converged
    assert_at_full_power(scenario, solution.precoders)
    assert radar.mismatch(scenario, transmitter.covariance(sent)) <= scenario.tau
    assert np.all((solution.indicator >= 0) & (solution.indicator <= 1))
    assert solution.trace[-1] == problem.relaxed_ee(solution.precoders, solution.indicator)
    assert solution.trace[-1] > 1.2 * solution.trace[0]
    assert len(solution.trace) == solution.details["admm_iterations"] + solution.details["sca_iterations"]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("fields", OPTIONS.values(), ids=OPTIONS)
def test_algorithm_2_gives_a_feasible_design_on_the_given_chains(small_problem, fields):
    problem = small_problem(**fields)
    design = dfrc.solve(problem.scenario, problem.channels, solver="sdr", active=THREE_CHAINS)
    assert design.violations == ()
    assert design.converged
    np.testing.assert_array_equal(design.active, THREE_CHAINS)


@pytest.mark.parametrize("fields", [{"scheme": "sdma"}, {"scheme": "rsma", "samples": 4}])
def test_algorithm_2_and_the_kernel_reach_nearly_the_same_rate(small_problem, fields):
    problem = small_problem(noise_w=0.03, tau=0.2, ao_tolerance=1e-4, admm_tolerance=1e-2, **fields)
    paper, kernel = (
        dfrc.solve(problem.scenario, problem.channels, solver=solver, active=THREE_CHAINS)
        for solver in ("sdr", "discrete")
    )
    assert paper.feasible
    assert kernel.feasible
    assert paper.sum_rate == pytest.approx(kernel.sum_rate, rel=0.02)


def test_one_antenna_reaches_the_capacity_of_its_channel(small_problem):
    problem = small_problem(antennas=1, users=1, symbols=1, scheme="sdma", quantizer="ideal")
    design = dfrc.solve(problem.scenario, problem.channels, solver="sdr")
    assert design.sum_rate == pytest.approx(np.log2(1 + 125 * abs(problem.channels.item()) ** 2))


def test_the_same_inputs_give_the_same_solution_and_its_account(small_problem):
    problem = small_problem(samples=3)
    first, second = (sdr.solve(problem.scenario, problem.channels, None) for _ in range(2))
    np.testing.assert_array_equal(first.precoders, second.precoders)
    assert (first.trace, first.details) == (second.trace, second.details)
    assert list(first.details) == [
        "outer_iterations",
        "admm_iterations",
        "sca_iterations",
        "precoder_rank_gap",
        "selection_rank_gap",
        "inaccurate_solves",
        "failed_solves",
        "stop_reason",
    ]
    assert first.details["stop_reason"] == "converged"
    assert 0 <= first.details["precoder_rank_gap"] < 0.01
    assert 0 <= first.details["selection_rank_gap"] < 0.01


@pytest.mark.parametrize(
    ("setting", "value", "count"),
    [
        ("ao_tolerance", 10.0, "outer_iterations"),
        ("admm_tolerance", 10.0, "admm_iterations"),
        ("sdr_tolerance", 10.0, "sca_iterations"),
    ],
)
def test_a_loose_tolerance_ends_its_loop_at_once(small_problem, setting, value, count):
    problem = small_problem(**{setting: value})
    details = sdr.solve(problem.scenario, problem.channels, None).details
    assert details[count] == (2 if count == "outer_iterations" else details["outer_iterations"])


def test_the_iteration_limit_is_not_convergence(small_problem, monkeypatch):
    monkeypatch.setattr(alternation, "MOST_ITERATIONS", 2)
    problem = small_problem(ao_tolerance=1e-12)
    solution = sdr.solve(problem.scenario, problem.channels, None)
    assert (solution.converged, solution.details["stop_reason"]) == (False, "iteration_limit")


@pytest.mark.parametrize(
    ("fields", "active"),
    [
        ({"tau": 0}, None),
        ({"tau": 1e-4, "mode": "tracking", "quantizer": "aqnm", "bits": 1}, None),
        ({"tau": 1e-3, "symbols": 1, "scheme": "sdma"}, None),
        ({"tau": 0.1}, THREE_CHAINS),
        ({}, np.zeros(4, bool)),
    ],
    ids=["zero", "under the distortion", "under the rank", "under the idle chains", "no chain"],
)
def test_an_impossible_tau_gives_an_ordinary_infeasible_solution(small_problem, capfd, fields, active):
    problem = small_problem(**fields)
    solution = sdr.solve(problem.scenario, problem.channels, active)
    assert (solution.converged, solution.details["stop_reason"]) == (False, "infeasible")
    assert_at_full_power(problem.scenario, solution.precoders)
    assert "tau" in dfrc.solve(problem.scenario, problem.channels, solver="sdr", active=active).violations
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("gain", [0, 1e-4])
def test_channels_too_weak_for_the_rate_floor_give_an_ordinary_solution(small_problem, gain):
    problem = small_problem()
    solution = sdr.solve(problem.scenario, gain * problem.channels, None)
    assert_at_full_power(problem.scenario, solution.precoders)
    assert solution.trace[-1] < 1e-4
