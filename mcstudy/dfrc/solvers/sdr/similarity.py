"""The radar constraint ||R - U||^2 <= tau, as both relaxations state it."""

import cvxpy as cp
import numpy as np

from mcstudy.dfrc.model import radar
from mcstudy.dfrc.model.scenario import Scenario

MARGIN = 2e-3
"""How far inside the bound to aim, relative to the norm: room for the error of SCS and of the recovery."""


def similarity_constraints(
    scenario: Scenario, real: cp.Expression, imaginary: cp.Expression
) -> list[cp.Constraint]:
    """Bound the distance from the reference. `real` and `imaginary` are the parts of R / (P_ant L), (N, N)."""
    if np.isinf(scenario.tau):
        return []
    energy = scenario.antenna_power_w * scenario.symbols
    reference = radar.reference(scenario) / energy
    radius = (1 - MARGIN) * np.sqrt(scenario.tau) / energy
    real, imaginary = real - reference.real, imaginary - reference.imag
    if scenario.norm == "spectral":
        error = cp.bmat([[real, -imaginary], [imaginary, real]])
        bound = radius * np.eye(2 * scenario.antennas)
        return [bound - error >> 0, bound + error >> 0]
    # A symmetric and an antisymmetric matrix are orthogonal, so their sum has the norm of the complex matrix.
    return [cp.norm(real + imaginary, "fro") <= radius]
