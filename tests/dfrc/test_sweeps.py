"""Axes that share a solve, axes that change a shape, and sweeps that deserve a warning."""

import ast
import importlib.util
import warnings
from pathlib import Path

import numpy as np
import pytest

import mcstudy
from mcstudy import dfrc
from mcstudy.dfrc.simulate import NUMERICAL_CODE
from mcstudy.dfrc.solvers import dispatch
from mcstudy.errors import InputError

ECHO = {"reflection": [0.01, 0.02, 0.03], "false_alarm": [1e-7, 1e-2], "detector": ["paper", "glrt"]}


def computed(study):
    return study.lazy().compute(scheduler="synchronous")


@pytest.fixture
def solves(monkeypatch):
    """The solvers that were run, in order."""
    calls, run = [], dispatch.run
    monkeypatch.setattr(dispatch, "run", lambda solver, *rest: calls.append(solver) or run(solver, *rest))
    return calls


def test_echo_axes_share_one_solve_and_equal_cells_solved_apart(solves):
    grid = {"threshold": [0.15, 0.55]} | ECHO
    study = mcstudy.Study(dfrc.simulate, grid=grid, fixed={"solver": "relaxed", "csit_error": 0.1}, draws=1)
    result = computed(study)
    assert solves == ["relaxed"]
    assert len(np.unique(result.pd)) >= 12
    for place in ((0, 0, 0, 0), (1, 2, 0, 1), (0, 1, 1, 0)):
        labels = {name: grid[name][index] for name, index in zip(grid, place, strict=True)}
        rng, arguments = study.arguments(draw=0, **labels)
        for name, value in dfrc.simulate(rng, **arguments).items():
            np.testing.assert_array_equal(result[name].sel(draw=0, **labels), value, name)
    assert dfrc.cell_design(study, draw=0, **labels).pd == result.pd.sel(draw=0, **labels)
    with pytest.raises(InputError, match="Say which 'reflection'"):
        dfrc.cell_design(study, draw=0)


@pytest.mark.parametrize(
    ("limit", "count", "figure"), [({"max_crb": 2e-4}, 3, "crb"), ({"min_pd": 0.9}, 12, "pd_target")]
)
def test_a_design_that_depends_on_the_echo_is_solved_for_each(solves, limit, count, figure):
    result = computed(
        mcstudy.Study(dfrc.simulate, grid=ECHO, fixed={"solver": "radar_only"} | limit, draws=1)
    )
    assert len(solves) == count
    assert 0 < result.feasible.mean() < 1
    assert (result.feasible == (result.crb <= 2e-4 if figure == "crb" else result.pd_target >= 0.9)).all()
    arrays = {name: np.array(values) for name, values in ECHO.items()}
    direct = dfrc.simulate(np.random.default_rng(0), solver="radar_only", **limit, **arrays)
    assert np.array_equal(direct["feasible"], result.feasible.sel(draw=0).transpose(*ECHO))


def test_a_users_method_sees_each_echo():
    def frugal(scenario, channels):
        return np.ones((8, 3)), np.arange(8) < round(0.06 / scenario.reflection)

    grid = {"solver": [frugal, "radar_only"], "reflection": ECHO["reflection"]}
    result = computed(mcstudy.Study(dfrc.simulate, grid=grid, draws=1))
    assert result.chains.sel(draw=0, solver="frugal").values.tolist() == [6, 3, 2]


def test_every_user_is_stored_when_users_is_an_axis_that_grows(tmp_path):
    study = mcstudy.Study(dfrc.simulate, grid={"users": [1, 2]}, fixed={"solver": "radar_only"}, draws=2)
    options = {"workers": 1, "quiet": True, "report": False}
    before = study.run(tmp_path / "users.nc", **options)
    result = study.replace(users=[1, 2, 4]).run(tmp_path / "users.nc", **options)
    assert result.user_rates.sel(users=[1, 2], user=[0, 1]).equals(before.user_rates)
    assert (result.user_rates.count("user") == result.users).all()
    assert result.worst_user_rate.equals(result.user_rates.min("user"))
    np.testing.assert_allclose(result.user_rates.sum("user"), result.sum_rate)


POWER = {"antenna_power_w": lambda power_dbm: 10 ** (power_dbm / 10 - 3)}


@pytest.mark.parametrize(
    ("arguments", "swept"),
    [
        ({"grid": {"antennas": [4, 8]}}, "antennas"),
        ({"grid": {"symbols": [4, 8], "tau": [1, np.inf]}}, "symbols"),
        ({"grid": {"power_dbm": [10, 20]}, "derived": POWER, "fixed": {"tau": 5}}, "antenna_power_w"),
        ({"grid": {"power_dbm": [10, 20]}, "derived": POWER, "fixed": {"relative_tau": 0.5}}, None),
        ({"grid": {"antennas": [4, 8]}, "derived": {"tau": lambda antennas: antennas / 2}}, None),
        ({"grid": {"antennas": [4, 8]}, "fixed": {"tau": {"detection": np.inf}}}, None),
        ({"grid": {"antennas": [4], "users": [2, 3]}}, None),
    ],
)
def test_a_sweep_that_moves_the_reference_under_a_fixed_tau_warns(arguments, swept):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        mcstudy.Study(dfrc.simulate, draws=1, **arguments).lazy()
    said = {str(each.message).partition(" under a fixed tau")[0] for each in caught}
    assert said == ({f"The study sweeps {swept}"} if swept else set())


def test_cell_design_follows_derived_and_skip():
    study = mcstudy.Study(
        dfrc.simulate,
        grid={"power_dbm": [10, 20], "users": [2, 3]},
        derived=POWER,
        skip=lambda power_dbm, users: users > power_dbm / 5,
        fixed={"relative_tau": 0.5, "solver": "radar_only"},
        draws=2,
    )
    stored = computed(study).sel(draw=1, power_dbm=20, users=3)
    design = dfrc.cell_design(study, draw=1, power_dbm=20, users=3)
    assert (design.ee, design.power_w) == (stored.ee, stored.power_w)
    with pytest.raises(InputError, match="skip"):
        dfrc.cell_design(study, draw=1, power_dbm=10, users=3)


def test_all_code_that_the_numerical_code_imports_counts_for_staleness():
    imported = set()
    for name in NUMERICAL_CODE:
        origin = Path(importlib.util.find_spec(name).origin)
        for file in origin.parent.rglob("*.py") if origin.stem == "__init__" else [origin]:
            for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
                if isinstance(node, ast.ImportFrom) and node.module.startswith("mcstudy.dfrc"):
                    imported |= {f"{node.module}.{alias.name}".split(".")[2] for alias in node.names}
    assert {"model", "solvers"} <= imported <= {name.split(".")[2] for name in NUMERICAL_CODE}
