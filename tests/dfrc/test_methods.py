"""A user's method with parameters and outputs of its own."""

from functools import partial

import numpy as np
import pytest

import mcstudy
from mcstudy import Output, dfrc
from mcstudy.dfrc.solvers import dispatch
from mcstudy.errors import InputError

CHANNELS = np.random.default_rng(3).normal(size=(2, 8, 2)) @ [1, 1j]


@mcstudy.declare(
    outputs={
        "steps": Output(int, long_name="Steps"),
        "note": Output(str),
        "path": Output(dims=("turn",), coords={"turn": [1, 2]}),
    }
)
def first_chains(scenario, channels, *, keep, gains=(1, 1, 1)):
    if not keep:
        return None, None, {"steps": 99}
    precoders = dfrc.scale_to_power(scenario, np.ones((8, 1)) * gains)
    outputs = {"steps": keep, "note": "é", "path": [keep, -keep], "converged": keep > 2}
    return precoders, np.arange(8) < keep, outputs


def study_of(solvers, grid=(), **fixed):
    return mcstudy.Study(dfrc.simulate, grid={"solver": solvers, **dict(grid)}, fixed=fixed, draws=1)


def computed(study):
    return study.lazy().compute(scheduler="synchronous").sel(draw=0)


def test_parameters_reach_the_method_and_the_other_solvers_run_once(monkeypatch):
    calls, run = [], dispatch.run
    monkeypatch.setattr(dispatch, "run", lambda solver, *rest: calls.append(solver) or run(solver, *rest))
    study = study_of([first_chains, "radar_only"], {"keep": [2, 5, 0]}, tau=np.inf, gains=np.array([1, 0, 0]))
    result = computed(study)
    assert (len(calls), calls.count("radar_only")) == (4, 1)
    own, other = result.sel(solver="first_chains"), result.sel(solver="radar_only")
    assert own.chains.values.tolist() == [2, 5, 0]
    assert own.steps.values.tolist() == [2, 5, 99]
    assert own.converged.values.tolist() == [False, True, False]
    assert own.note.values.tolist() == ["é", "é", ""]
    assert own.path.sel(keep=5, turn=2) == -5
    assert own.common_rate.sel(keep=5) == own.sum_rate.sel(keep=5)
    assert result.steps.long_name == "Steps"
    assert other.steps.isnull().all()
    assert other.path.isnull().all()
    assert len(np.unique(other.ee)) == 1
    assert dfrc.cell_design(study, draw=0, solver="first_chains", keep=5).ee == own.ee.sel(keep=5)
    assert dfrc.cell_design(study, draw=0, solver="radar_only").ee == other.ee[0]


def forwarding(scenario, channels, **options):
    return first_chains(scenario, channels, **options)[:2]


def test_a_partial_keeps_its_value_and_kwargs_get_the_swept_one():
    solvers = {
        "named": first_chains,
        "bound": partial(first_chains, keep=3),
        "forwarded": forwarding,
        "bound and forwarded": partial(forwarding, keep=3),
    }
    study = study_of(solvers, {"keep": [2, 5]})
    assert computed(study).chains.values.tolist() == [[2, 5], [3, 3], [2, 5], [3, 3]]
    assert dfrc.cell_design(study, draw=0, solver="bound").active.sum() == 3
    assert dfrc.cell_design(study, draw=0, solver="forwarded", keep=5).active.sum() == 5


def test_kwargs_get_a_parameter_that_no_one_names_but_not_what_only_derived_reads():
    study = mcstudy.Study(
        dfrc.simulate,
        grid={"keep": [2, 5], "noise_db": [-30]},
        derived={"noise_w": lambda noise_db: 10 ** (noise_db / 10)},
        fixed={"solver": forwarding},
        draws=1,
    )
    assert computed(study).chains.values.ravel().tolist() == [2, 5]


def test_a_parameter_may_be_a_labelled_object():
    grid = {"gains": {"common": (1, 0, 0), "private": (0, 1, 1)}}
    own = computed(study_of([first_chains, "radar_only"], grid, keep=3)).sel(solver="first_chains")
    assert (own.common_rate > 0).values.tolist() == [True, False]


def test_finding_nothing_is_infeasible_and_has_no_figures():
    design = dfrc.solve(dfrc.Scenario(), CHANNELS, lambda scenario, channels: None)
    assert (design.feasible, design.converged, design.violations) == (False, False, ("not_found",))
    assert np.isnan(
        [design.ee, design.sum_rate, design.pd, design.crb, design.utility, *design.user_rates]
    ).all()
    grid = {"reflection": [0.1, 0.2]}
    cell = computed(study_of([first_chains], grid, keep=0, csit_error=0.1, extras=("beampattern", "trace")))
    assert not (cell.feasible | cell.transmittable).any()
    for name in ("ee", "ee_holdout", "worst_user_rate", "utility_per_w", "pd", "beampattern", "relaxed_ee"):
        assert cell[name].isnull().all(), name


def test_a_method_can_give_nomas_order():
    def ordered(scenario, channels, order):
        return np.ones((8, 1)) * [0, 1, 2], np.ones(8), {"order": order}

    for order in ((0, 1), (1, 0)):
        assert (
            dfrc.solve(dfrc.Scenario(scheme="noma"), CHANNELS, partial(ordered, order=order)).order == order
        )


@pytest.mark.parametrize(
    ("solver", "fixed", "cause"),
    [
        (first_chains, {}, "first_chains needs 'keep'"),
        (first_chains, {"kep": 2}, "Did you mean 'keep'"),
        (partial(first_chains, keep=3), {"keep": 2}, "'keep' reaches no solver"),
        ("discrete", {"keep": 2}, "no parameter 'keep'"),
        (lambda scenario, channels, zeta: None, {"zeta": 2}, "'zeta', but that name is dfrc.simulate's"),
        (mcstudy.declare(outputs={"ee": Output()})(lambda scenario, channels: None), {}, "stores itself"),
    ],
)
def test_a_bad_method_is_refused_before_solving(solver, fixed, cause):
    with pytest.raises(InputError, match=cause):
        study_of({"tried": solver}, **fixed).lazy()


def test_a_direct_call_refuses_unknown_names_and_undeclared_outputs():
    rng = np.random.default_rng(0)
    assert dfrc.simulate(rng, solver=first_chains, keep=2)["steps"] == 2
    with pytest.raises(InputError, match="no parameter 'keep'"):
        dfrc.simulate(rng, keep=2)
    with pytest.raises(InputError, match="'steps' without declaring it"):
        dfrc.simulate(rng, solver=lambda scenario, channels: (None, None, {"steps": 1}))
