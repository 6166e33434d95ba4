"""The compiled solvers reach the optimum that solver="convex" proves, on each figure and array shape."""

import itertools

import pytest

from mcstudy import dfrc
from mcstudy.dfrc.model.design import objective
from mcstudy.dfrc.solvers.kernel.pattern import LEAST_ERROR

FIGURES = ["crb", "pattern_error", "target_gain"]
CASES = list(enumerate(itertools.product(FIGURES, ["line", "planar", "ring", "near"])))


def shortfall(scenario, design, optimum):
    assert design.feasible
    assert optimum.feasible
    assert optimum.converged
    best = objective(scenario, optimum)
    return (best - objective(scenario, design)) / abs(best)


@pytest.mark.parametrize(("seed", "case"), CASES, ids=["-".join(case) for _, case in CASES])
@pytest.mark.parametrize("power", ["total", "per_antenna"])
def test_all_on_reaches_the_global_optimum(tight, seed, case, power):
    figure, shape = case
    fields = {"radar_interferes": seed % 2 == 0, "quantizer": ["ideal", "aqnm", "paper"][seed % 3]}
    scenario, channels = tight(100 + seed, shape, objective=figure, power_constraint=power, **fields)
    design, optimum = (dfrc.solve(scenario, channels, solver) for solver in ("all_on", "convex"))
    if case == ("pattern_error", "planar"):  # It can send almost nothing at elevation 0: a perfect match.
        assert design.feasible
        assert optimum.pattern_error * (1 - 2e-4) < design.pattern_error < LEAST_ERROR
    else:
        assert -2e-4 < shortfall(scenario, design, optimum) < 0.003


@pytest.mark.parametrize("figure", FIGURES)
def test_discrete_reaches_the_optimum_of_its_chains_and_is_no_worse_than_all(tight, figure):
    scenario, channels = tight(200, objective=figure, relative_tau=1.0)
    design = dfrc.solve(scenario, channels)
    own, every = (dfrc.solve(scenario, channels, "convex", active=on) for on in (design.active, None))
    assert -2e-4 < shortfall(scenario, design, own) < 0.003
    assert shortfall(scenario, design, every) < 0.003
