"""Algorithm 1: ADMM on the precoders, for fixed chains, filters and weights.

Its vectors v, u and w are (L, 1 + N S): for each symbol the common rate C, then the precoders P.
"""

import numpy as np

from mcstudy.dfrc.model.arrays import Complex, Real
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.sdr.matrices import diagonal_matrices
from mcstudy.dfrc.solvers.sdr.problem import Problem
from mcstudy.dfrc.solvers.sdr.projection import Projection
from mcstudy.dfrc.solvers.sdr.record import Record
from mcstudy.dfrc.solvers.sdr.wmse import Wmse, common_wmse

MOST_ITERATIONS = 30


def admm(
    problem: Problem,
    projection: Projection,
    precoders: Complex,
    indicator: Real,
    wmses: tuple[Wmse, Wmse],
    record: Record,
) -> Complex:
    """Algorithm 1, from `precoders` and w = 0. A failed solve ends it at the last u."""
    common, private = wmses
    projection.set_domain(indicator, common, private)
    u = join((1 - common_wmse(common, precoders)).min(axis=1), precoders)
    w = np.zeros_like(u)
    for _ in range(MOST_ITERATIONS):
        v = v_step(problem, private, u - w)
        nearest = u_step(problem, projection, v + w)
        if nearest is None:
            break
        u, previous = nearest, u
        w = w + v - u
        precoders = split(problem.scenario, u)[1]
        record.admm_iterations += 1
        record.log(problem.relaxed_ee(precoders, indicator))
        if max(residual(v - u), residual(u - previous)) <= problem.scenario.admm_tolerance:
            break
    return precoders


def v_step(problem: Problem, private: Wmse, anchor: Complex) -> Complex:
    """argmin_v mean_l (sum_k xi_{k,l} - C_l) + (zeta / 2) ||v - anchor||^2, by a linear solve."""
    scenario = problem.scenario
    common_rate, precoders = split(scenario, anchor)
    pull = scenario.zeta * scenario.symbols / 2
    diagonal = pull + private.distortion.sum(axis=1)
    curvature = private.quadratic.sum(axis=1) + diagonal_matrices(diagonal)
    nearest = pull * precoders / diagonal[..., None]
    nearest[..., 1:] = np.linalg.solve(
        curvature, private.linear.transpose(0, 2, 1) + pull * precoders[..., 1:]
    )
    return join(common_rate + problem.has_common / (2 * pull), nearest)


def u_step(problem: Problem, projection: Projection, target: Complex) -> Complex | None:
    """The point of the domain nearest `target`: the relaxation's P, scaled to full power."""
    nearest = projection.solve(*split(problem.scenario, target))
    if nearest is None:
        return None
    common_rate, precoders = nearest
    return join(common_rate, problem.at_full_power(precoders))


def residual(difference: Complex) -> float:
    """sum_l ||r_l||."""
    return float(np.linalg.norm(difference, axis=1).sum())


def join(common_rate: Real, precoders: Complex) -> Complex:
    return np.column_stack([common_rate, precoders.reshape(len(precoders), -1)])


def split(scenario: Scenario, vector: Complex) -> tuple[Real, Complex]:
    return vector[:, 0].real, vector[:, 1:].reshape(scenario.symbols, scenario.antennas, scenario.streams)
