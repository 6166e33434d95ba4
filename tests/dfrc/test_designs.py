import numpy as np
import pytest
import xarray as xr

from mcstudy import dfrc
from mcstudy.dfrc import Scenario
from mcstudy.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")
CHANNELS = np.random.default_rng(3).normal(size=(1, 2, 8, 2)) @ [1, 1j] / np.sqrt(2)
ONES = np.ones((10, 8, 3))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"channels": CHANNELS[0].T}, r"\(any, 2, 8\), not \(8, 2\)"),
        ({"channels": CHANNELS[:0]}, "shape"),
        ({"channels": np.where(np.arange(8) == 5, np.nan, CHANNELS)}, r"NaN.*\(0, 0, 5\)"),
        ({"channels": "h.mat"}, "array of numbers"),
        ({"channels": xr.DataArray(CHANNELS, dims=("draw", "user", "antenna"))}, "'draw' dimension"),
        ({"scenario": {"users": 2}}, "dfrc.Scenario"),
        ({"solver": "discret"}, "Did you mean 'discrete'"),
        ({"active": [0, 1, 2]}, "each of the 8 antennas"),
        ({"active": [0.5] * 8}, "True or False"),
        ({"active": [0] + [1] * 7, "solver": "all_on"}, "all_on"),
        ({"threshold": 1.5}, "threshold"),
        (
            {"scenario": Scenario(antennas=17), "channels": np.ones((2, 17)), "solver": "exhaustive"},
            "at most 16",
        ),
        ({"solver": lambda scenario, channels: ONES}, "must return"),
        ({"solver": lambda scenario, channels: (ONES[..., 1:], np.ones(8))}, "common stream"),
        ({"solver": lambda scenario, channels: (ONES, np.arange(8))}, "between 0 and 1"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        dfrc.solve(**{"scenario": Scenario(), "channels": CHANNELS} | arguments)


def test_a_data_array_is_read_by_its_names():
    square = Scenario(antennas=2, tau=1)
    labelled = xr.DataArray(CHANNELS[0, :, :2].T, dims=("antenna", "user"))
    assert dfrc.solve(square, labelled).ee == dfrc.solve(square, CHANNELS[..., :2]).ee


@pytest.mark.parametrize("options", [{"threshold": 1}, {"active": [False] * 8}])
def test_no_chain_is_a_legal_infeasible_design(options):
    design = dfrc.solve(Scenario(min_rate=0, tau=np.inf), CHANNELS, **options)
    assert (design.sum_rate, design.ee, design.crb, design.power_w) == (0, 0, np.inf, 3)
    assert design.violations == ("chains",)


@pytest.mark.parametrize("solver", ["discrete", "relaxed", "exhaustive"])
def test_active_fixes_the_chains(solver):
    active = np.arange(8) % 3 > 0
    design = dfrc.solve(Scenario(), CHANNELS, solver, active=active)
    assert design.feasible
    assert np.array_equal(design.active, active)
    assert not design.precoders[:, ~active].any()
    assert dfrc.solve(Scenario(tau=1), CHANNELS, solver, active=active).violations == ("tau",)


def test_the_default_threshold_is_the_best_feasible_one_and_refitting_helps():
    best = {}
    for refit in (True, False):
        scenario = Scenario(refit=refit)
        each = [dfrc.solve(scenario, CHANNELS, "relaxed", threshold=step / 20) for step in range(21)]
        assert all(np.array_equal(one.active, one.indicator > step / 20) for step, one in enumerate(each))
        best[refit] = dfrc.solve(scenario, CHANNELS, "relaxed").ee
        assert best[refit] == max(one.ee for one in each if one.feasible)
    assert best[True] > best[False]


def test_a_users_method_is_held_to_every_constraint():
    def careless(scenario, channels):
        channels[:] = 1e9
        return ONES, np.ones(8)

    scenario = Scenario(scheme="sdma", min_rate=8)
    design = dfrc.solve(scenario, CHANNELS, careless)
    assert design.violations == ("power", "scheme", "tau", "min_rate")
    assert design.sum_rate == dfrc.evaluate(scenario, CHANNELS, ONES).sum_rate


def test_evaluate_scores_a_solvers_design_alike():
    design = dfrc.solve(Scenario(), CHANNELS)
    scaled = dfrc.scale_to_power(Scenario(), 3 * design.precoders, design.active)
    again = dfrc.evaluate(Scenario(), CHANNELS, scaled, design.active)
    assert (again.ee, again.crb, again.feasible) == (
        pytest.approx(design.ee),
        pytest.approx(design.crb),
        True,
    )


@pytest.mark.parametrize("solver", ["sdr", "relaxed"])
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("scheme", "oma"),
        ("scheme", "multicast"),
        ("objective", "rate"),
        ("fairness", "max_min"),
        ("weights", (1, 2)),
        ("min_user_rate", (0, 1)),
        ("max_crb", 1e-4),
        ("quantizer", "uniform"),
    ],
)
def test_the_papers_solvers_refuse_other_problems_by_name(solver, name, value):
    with pytest.raises(InputError, match=f"solver='{solver}'.*design for {name}="):
        dfrc.solve(Scenario(**{name: value}), CHANNELS, solver)


def test_settings_that_leave_the_papers_problem_as_it_is_are_not_refused():
    same = Scenario(weights=2, max_crb=np.inf, min_pd=0, detector="glrt", relative_tau=0.56)
    assert dfrc.solve(same, CHANNELS, "relaxed").ee == pytest.approx(
        dfrc.solve(Scenario(), CHANNELS, "relaxed").ee, rel=1e-3
    )


def test_rounding_keeps_the_chains_that_are_best_for_the_objective():
    def graded(scenario, channels):
        matched = np.column_stack([np.zeros(8), channels[0].T])
        return dfrc.scale_to_power(scenario, matched), np.linspace(0.1, 0.9, 8)

    chosen = set()
    for fields in ({}, {"objective": "rate"}, {"objective": "rate", "weights": (0, 1)}):
        scenario = Scenario(tau=np.inf, circuit_power_w=30, **fields)
        each = [dfrc.solve(scenario, CHANNELS, graded, threshold=step / 20) for step in range(18)]
        best = max(each, key=lambda design: design.utility / (1 if fields else design.power_w))
        assert dfrc.solve(scenario, CHANNELS, graded).utility == best.utility
        chosen.add(best.active.sum())
    assert len(chosen) > 1


@pytest.mark.parametrize("scheme", ["rsma", "sdma", "noma", "oma", "multicast"])
@pytest.mark.parametrize("fields", [{}, {"mode": "tracking", "target_angles_deg": (-30, 10), "symbols": 3}])
def test_radar_only_sends_the_reference_and_has_no_rate_floor(scheme, fields):
    scenario = Scenario(scheme=scheme, quantizer="ideal", tau=1e-20, min_rate=99, min_user_rate=9, **fields)
    design = dfrc.solve(scenario, CHANNELS, "radar_only")
    assert design.feasible
    assert design.active.all()


def test_radar_only_reaches_the_least_mismatch_of_a_short_pulse():
    design = dfrc.solve(Scenario(symbols=1, quantizer="ideal", tau=0.1), CHANNELS, "radar_only")
    assert design.mismatch == pytest.approx(0.125**2 * (8**2 / 3 - 8))
    assert design.violations == ("tau",)


def test_communication_only_is_the_design_without_radar_limits():
    design = dfrc.solve(
        Scenario(relative_tau=0.01, max_crb=1e-12, min_pd=0.9), CHANNELS, "communication_only"
    )
    assert design.feasible
    assert design.ee == dfrc.solve(Scenario(tau=np.inf), CHANNELS).ee
