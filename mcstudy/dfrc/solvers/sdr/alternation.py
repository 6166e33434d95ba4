"""Algorithms 2 and 4: the outer loops."""

import numpy as np

from mcstudy.dfrc.model.arrays import Complex, Mask, Real
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.sdr.admm import admm
from mcstudy.dfrc.solvers.sdr.problem import Problem
from mcstudy.dfrc.solvers.sdr.projection import Projection
from mcstudy.dfrc.solvers.sdr.record import Record
from mcstudy.dfrc.solvers.sdr.selection import SelectionStep, sca
from mcstudy.dfrc.solvers.sdr.starts import first_precoders
from mcstudy.dfrc.solvers.sdr.wmse import average_wmses, update_filters, update_weights
from mcstudy.dfrc.solvers.solution import Solution

MOST_ITERATIONS = 40


def solve(scenario: Scenario, channels: Complex, active: Mask | None) -> Solution:
    """Algorithm 2 on the `active` chains or, without them, Algorithm 4."""
    problem = Problem(scenario, channels, np.ones(scenario.antennas, bool) if active is None else active)
    precoders, indicator, record = first_precoders(problem), problem.usable.astype(float), Record()
    if not problem.usable.any() or problem.radar_room() <= 0:
        record.stop_reason = "infeasible"
    elif active is None:
        precoders, indicator = alternate(problem, precoders, indicator, record)
    else:
        precoders = ao_admm(problem, precoders, indicator, record)
    return Solution(precoders, indicator, record.stop_reason == "converged", record.trace, record.details())


def ao_admm(problem: Problem, precoders: Complex, indicator: Real, record: Record) -> Complex:
    """Algorithm 2: the precoders for fixed chains."""
    projection = Projection(problem, record)
    ee = -np.inf
    for _ in range(MOST_ITERATIONS):
        record.begin_outer_iteration()
        weights = update_weights(problem, precoders, indicator)
        filters = update_filters(problem, precoders, indicator)
        wmses = average_wmses(problem, indicator, weights, filters)
        precoders = admm(problem, projection, precoders, indicator, wmses, record)
        ee, previous = problem.relaxed_ee(precoders, indicator), ee
        if abs(ee - previous) <= problem.scenario.ao_tolerance:
            record.settle()
            break
    return precoders


def alternate(problem: Problem, precoders: Complex, indicator: Real, record: Record) -> tuple[Complex, Real]:
    """Algorithm 4: precoders and relaxed chains in turn."""
    projection, selection = Projection(problem, record), SelectionStep(problem, record)
    ee = -np.inf
    for _ in range(MOST_ITERATIONS):
        record.begin_outer_iteration()
        weights = update_weights(problem, precoders, indicator)
        filters = update_filters(problem, precoders, indicator)
        wmses = average_wmses(problem, indicator, weights, filters)
        precoders = admm(problem, projection, precoders, indicator, wmses, record)
        indicator = sca(problem, selection, precoders, indicator, record)
        ee, previous = problem.relaxed_ee(precoders, indicator), ee
        if abs(ee - previous) <= problem.scenario.ao_tolerance:
            record.settle()
            break
    return precoders, indicator
