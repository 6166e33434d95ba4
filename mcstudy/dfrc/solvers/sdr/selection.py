"""Algorithm 3: chain selection for fixed precoders, by successive convex approximation in Upsilon."""

import cvxpy as cp
import numpy as np

from mcstudy.dfrc.model import power
from mcstudy.dfrc.model.arrays import Complex, Real
from mcstudy.dfrc.solvers.sdr import lifting
from mcstudy.dfrc.solvers.sdr.conic import ConicProgram
from mcstudy.dfrc.solvers.sdr.matrices import fold
from mcstudy.dfrc.solvers.sdr.problem import Problem
from mcstudy.dfrc.solvers.sdr.rate_bound import RateBound
from mcstudy.dfrc.solvers.sdr.record import Record
from mcstudy.dfrc.solvers.sdr.similarity import MARGIN, similarity_constraints
from mcstudy.dfrc.solvers.solution import RATE_FLOOR_NATS

MOST_ITERATIONS = 20
SLACK_PRICE = 5.0
"""What a borrowed nat costs, in nats."""
SCS_SETTINGS = {"eps_abs": 1e-3, "eps_rel": 1e-4, "max_iters": 2500, "scale": 3e-3}


class SelectionStep:
    """The convex problem of one iteration, built once.

    It maximises the tangent of mean_l alpha_l^2 / beta, where alpha_l^2 is at most symbol l's rate and beta
    is the power. Each alpha_l is measured in units of its last value, and the objective is scaled by the last
    beta. A symbol may borrow rate at a price, as the paper's noise bounds make weak rates negative.
    """

    def __init__(self, problem: Problem, record: Record) -> None:
        scenario, symbols = problem.scenario, problem.scenario.symbols
        self._problem = problem
        self._upsilon = upsilon = cp.Variable((scenario.antennas, scenario.antennas), symmetric=True)
        self._covariance = cp.Parameter(upsilon.shape)
        self._last_rates, self._inverse_rates = (cp.Parameter(symbols, nonneg=True) for _ in range(2))
        self._last_ee = cp.Parameter(nonneg=True)
        self._common, self._private = RateBound(problem, upsilon), RateBound(problem, upsilon)

        alpha, rates, slack = cp.Variable(symbols), cp.Variable(symbols), cp.Variable(symbols, nonneg=True)
        beta = (
            power.static_power(scenario)
            + power.chain_power(scenario) @ upsilon[np.diag_indices(upsilon.shape[0])]
        )
        common_rates = cp.min(self._common.expression, axis=1) if problem.has_common else 0
        entries = upsilon[np.triu_indices(scenario.antennas)]
        constraints = [
            upsilon >> 0,
            entries >= 0,
            entries <= 1,
            cp.trace(upsilon) >= 1,
            rates <= common_rates + cp.sum(self._private.expression, axis=1) + slack,
            cp.square(alpha) <= cp.multiply(self._inverse_rates, rates),
            cp.sum(rates) / symbols >= RATE_FLOOR_NATS,
            *similarity_constraints(problem, cp.multiply(self._covariance, upsilon)),
        ]
        constraints += [self._private.constraint] + [self._common.constraint] * problem.has_common
        gain = (2 * self._last_rates @ alpha - SLACK_PRICE * cp.sum(slack)) / symbols - self._last_ee * beta
        self._program = ConicProgram(cp.Problem(cp.Maximize(gain), constraints), record, **SCS_SETTINGS)

    def set_precoders(self, precoders: Complex) -> None:
        scenario = self._problem.scenario
        self._common_forms, self._private_forms = lifting.rate_forms(self._problem, precoders)
        covariance = lifting.all_on_covariance(self._problem, precoders)
        self._covariance.value = fold(covariance) / (scenario.antenna_power_w * scenario.symbols)

    def solve(self, upsilon: Real) -> Real | None:
        """The best Upsilon under the bounds that touch at `upsilon`."""
        rates = self._private.expand(self._private_forms, upsilon).sum(axis=1)
        if self._problem.has_common:
            rates += self._common.expand(self._common_forms, upsilon).min(axis=1)
        rates = np.maximum(rates, RATE_FLOOR_NATS)
        self._last_rates.value, self._inverse_rates.value = rates, 1 / rates
        self._last_ee.value = rates.mean() / power.total_power(
            self._problem.scenario, np.sqrt(upsilon.diagonal())
        )
        if not self._program.solve():
            return None
        # SCS leaves eigenvalues slightly below 0, which a strong channel could turn into a negative power.
        values, vectors = np.linalg.eigh(np.array(self._upsilon.value))
        return (vectors * np.maximum(values, 0)) @ vectors.T


def sca(problem: Problem, step: SelectionStep, precoders: Complex, indicator: Real, record: Record) -> Real:
    """Algorithm 3, from `indicator`. A failed solve ends it at the last indicator."""
    step.set_precoders(precoders)
    upsilon = np.outer(indicator, indicator)
    ee = problem.relaxed_ee(precoders, indicator)
    for _ in range(MOST_ITERATIONS):
        solved = step.solve(upsilon)
        if solved is None:
            break
        upsilon = solved
        recovered, record.selection_rank_gap = lifting.update_indicator(upsilon)
        indicator = step_within_tau(problem, precoders, indicator, recovered)
        ee, previous = problem.relaxed_ee(precoders, indicator), ee
        record.sca_iterations += 1
        record.log(ee)
        if abs(ee - previous) <= problem.scenario.sdr_tolerance:
            break
    return indicator


def step_within_tau(problem: Problem, precoders: Complex, last: Real, recovered: Real) -> Real:
    """`recovered`, or the first point that keeps the radar constraint on the way back to `last`.

    With a rank gap, the eigenvector can break it and leave the next u-step without a solution.
    """
    if np.isinf(problem.scenario.tau):
        return recovered
    limit = problem.scenario.tau - 0.75 * MARGIN * problem.radar_room()
    for share in (1, 3 / 4, 1 / 2, 1 / 4, 1 / 8, 0):
        indicator = share * recovered + (1 - share) * last
        if problem.mismatch(precoders, indicator) <= limit:
            return indicator
    return last if problem.mismatch(precoders, last) <= problem.mismatch(precoders, recovered) else recovered
