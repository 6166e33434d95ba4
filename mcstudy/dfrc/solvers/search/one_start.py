"""The precoder step where the problem has no poor local optimum, so that one start is enough.

With SDMA, one precoder for the pulse, perfect CSIT and enough radar streams, the problem is convex in the
streams' covariances. Beams of a high enough rank then reach its global optimum by gradient steps.
"""

from mcstudy.dfrc.model.arrays import Complex, Mask
from mcstudy.dfrc.solvers.search import finishing, tables
from mcstudy.dfrc.solvers.search.problem import Problem
from mcstudy.dfrc.solvers.search.rounds import Round
from mcstudy.dfrc.solvers.search.starts import ZERO_FORCING, Starts

ROUNDS = (
    Round(
        steps=20, penalty=1, sharpness=10, squarings=10, limit_penalty=4, target_penalty=15, tolerance=5e-5
    ),
) * 200
"""A solve usually stops after 15 of them. Deep nulls, above 25 dB of SINR, can take all."""


def suffices(problem: Problem) -> bool:
    scenario = problem.scenario
    is_convex = scenario.scheme == "sdma" and problem.symbols == 1 and (problem.senses or problem.max_min)
    is_ideal = len(problem.channels) == 1 and not tables.has_real_dacs(scenario)
    return is_convex and is_ideal and problem.limited and scenario.radar_streams >= problem.useful_rank


def solve(problem: Problem, channels: Complex, starts: Starts, active: Mask) -> finishing.Finished:
    return finishing.finish(problem, channels, starts(active[None], (ZERO_FORCING,), 1), ROUNDS)
