"""The radar constraint ||R - U||^2 <= tau, as both relaxations state it."""

import cvxpy as cp
import numpy as np

from mcstudy.dfrc.model import radar
from mcstudy.dfrc.solvers.sdr.matrices import fold
from mcstudy.dfrc.solvers.sdr.problem import Problem

MARGIN = 0.02
"""The share of the room under tau that is left for the errors of SCS, of recovery and of rounding."""


def similarity_constraints(problem: Problem, covariance: cp.Expression) -> list[cp.Constraint]:
    """Bound the distance from the reference. `covariance` is R / (P_ant L), folded, (N, N)."""
    scenario = problem.scenario
    if np.isinf(scenario.tau):
        return []
    energy = scenario.antenna_power_w * scenario.symbols
    radius = np.sqrt(scenario.tau - MARGIN * problem.radar_room()) / energy
    error = covariance - fold(radar.reference(scenario)) / energy
    if scenario.norm == "frobenius":
        return [cp.norm(error, "fro") <= radius]
    real, imaginary = (error + error.T) / 2, (error - error.T) / 2
    embedded, bound = cp.bmat([[real, -imaginary], [imaginary, real]]), radius * np.eye(2 * scenario.antennas)
    return [bound - embedded >> 0, bound + embedded >> 0]
