"""Solve the program until the model itself finds the design feasible, and as good as the program says."""

import dataclasses
import math

import numpy as np

from mcstudy.dfrc.model import estimation, figures, radar, transmitter
from mcstudy.dfrc.model.arrays import Complex, Mask
from mcstudy.dfrc.model.design import Design, objective, score
from mcstudy.dfrc.model.scenario import Scenario, without_radar
from mcstudy.dfrc.solvers.convex.program import Program
from mcstudy.dfrc.solvers.convex.users import Users
from mcstudy.dfrc.solvers.sdr.conic import ConicProgram
from mcstudy.dfrc.solvers.sdr.record import Record
from mcstudy.dfrc.solvers.solution import Solution
from mcstudy.errors import InputError

PASSES = ((1e-6, 1e-5), (1e-7, 1e-5), (1e-7, 1e-4), (1e-7, 1e-3))
"""SCS's tolerance, and the margin on floors and limits. Each pass is scaled by the answer of the last."""
MOST_ITERATIONS = 20_000
AGREEMENT = 2e-4
"""The greatest margin of a converged design, and how far its objective may lie from the program's."""
NO_ERROR = 1e-10
"""Pattern errors that differ by less are equal. The optimum can be 0."""


def solve(scenario: Scenario, channels: Complex, active: Mask | None) -> Solution:
    """The optimum on the `active` chains, by default all.

    If there is none, the design ignores the radar's limits or else the floors too, so that its violations
    name what cannot be met.
    """
    if len(channels) > 1:
        raise InputError(
            f"solver='convex' needs perfect CSIT, which is one sample of the channels, not {len(channels)}."
            " Use solver='all_on'."
        )
    active = np.ones(scenario.antennas, bool) if active is None else active
    solution = _optimum(scenario, channels, active)
    if solution is None and figures.bounds(scenario):
        unlimited = dataclasses.replace(without_radar(scenario), objective=scenario.objective)
        solution = _optimum(unlimited, channels, active)
    return solution or _white(scenario, active, converged=True)


def _optimum(scenario: Scenario, channels: Complex, active: Mask) -> Solution | None:
    """None if the problem is proven to have no feasible design, or none of finite CRB."""
    users = Users(scenario, channels[0][:, active])
    guess = white = radar.energy(scenario) * np.diag(active).astype(complex)
    blind = "crb" in figures.in_force(scenario) and math.isinf(estimation.crb(scenario, white))
    if blind or scenario.tau == 0 or not users.within_reach():
        return None
    designs: list[Design] = []
    for tolerance, margin in PASSES:
        program, record = Program(scenario, users, active, guess, margin), Record()
        settings = {"eps_abs": tolerance, "eps_rel": tolerance, "max_iters": MOST_ITERATIONS}
        if not ConicProgram(program.problem, record, **settings).solve():
            if record.failure == "infeasible" and not designs:
                return None
            continue
        design = score(scenario, channels, program.precoders(), active, active.astype(float), False)
        value, room = getattr(design, scenario.objective), NO_ERROR * (scenario.objective == "pattern_error")
        agrees = math.isclose(value, program.optimum(), rel_tol=AGREEMENT, abs_tol=room)
        if design.feasible and agrees and not record.inaccurate_solves:
            return Solution(design.precoders, design.indicator, margin <= AGREEMENT)
        designs.append(design)
        guess = 0.999 * design.covariance + 0.001 * white
    if not designs:
        return _white(scenario, active, converged=False)
    best = max(designs, key=lambda design: (design.feasible, objective(scenario, design)))
    return Solution(best.precoders, best.indicator, False)


def _white(scenario: Scenario, active: Mask, converged: bool) -> Solution:
    """Each chain sends a radar stream of its own, and the users get nothing."""
    streams = np.eye(scenario.antennas, dtype=complex)[:, active]
    precoders = np.pad(streams, ((0, 0), (scenario.streams - active.sum(), 0)))[None]
    return Solution(transmitter.scale_to_power(scenario, precoders, active), active.astype(float), converged)
