"""Algorithm 3: chain selection for fixed precoders, by successive convex approximation in Upsilon."""

import cvxpy as cp
import numpy as np

from mcstudy.dfrc.model import power
from mcstudy.dfrc.model.arrays import Complex, Real
from mcstudy.dfrc.solvers.sdr import lifting
from mcstudy.dfrc.solvers.sdr.conic import ConicProgram
from mcstudy.dfrc.solvers.sdr.problem import RATE_FLOOR_NATS, Problem
from mcstudy.dfrc.solvers.sdr.record import Record
from mcstudy.dfrc.solvers.sdr.similarity import similarity_constraints

MOST_ITERATIONS = 20
SLACK_PRICE = 5.0
"""What a borrowed nat costs, in nats."""
SCS_SETTINGS = {"eps_abs": 1e-3, "eps_rel": 1e-4, "max_iters": 1000}


def sca(problem: Problem, step: "SelectionStep", precoders: Complex, indicator: Real, record: Record) -> Real:
    """Algorithm 3, from `indicator`. A failed solve ends it at the last indicator."""
    step.set_precoders(precoders)
    upsilon = np.outer(indicator, indicator)
    ee = problem.relaxed_ee(precoders, indicator)
    for _ in range(MOST_ITERATIONS):
        solved = step.solve(upsilon)
        if solved is None:
            break
        upsilon = solved
        indicator, record.selection_rank_gap = lifting.update_indicator(upsilon)
        ee, previous = problem.relaxed_ee(precoders, indicator), ee
        record.sca_iterations += 1
        record.log(ee)
        if abs(ee - previous) <= problem.scenario.sdr_tolerance:
            break
    return indicator


class RateBound:
    """A concave lower bound on the sample mean of ln tr(Upsilon total) - ln tr(Upsilon interference), (L, K).

    The first logarithm stays: it is the paper's kappa, or nu. The second, gamma or epsilon, gives way to its
    tangent, which is what the paper's Taylor constraint leaves of it at the optimum. Each power is divided by
    its value at the last point, so that SCS sees numbers near 1.
    """

    def __init__(self, problem: Problem, entries: cp.Expression) -> None:
        samples, users, _ = problem.channels.shape
        rows = problem.scenario.symbols * users
        self._total = cp.Parameter((rows * samples, entries.size))
        self._tangent = cp.Parameter((rows, entries.size))
        self._last = cp.Parameter(rows)
        growth = (
            cp.sum(cp.reshape(cp.log(self._total @ entries), (rows, samples), order="C"), axis=1) / samples
        )
        bound = self._last + growth - (self._tangent @ entries - 1)
        self.expression = cp.reshape(bound, (problem.scenario.symbols, users), order="C")

    def expand(self, total: Real, interference: Real, upsilon: Real) -> Real:
        """Make the bound touch at `upsilon`, and return its value there."""
        totals, interferences = (np.tensordot(form, upsilon) for form in (total, interference))
        tangent = (coefficients(interference) / interferences[..., None]).mean(axis=2)
        rate = np.log(totals / interferences).mean(axis=2)
        self._total.value = (coefficients(total) / totals[..., None]).reshape(self._total.shape)
        self._tangent.value = tangent.reshape(self._tangent.shape)
        self._last.value = rate.ravel()
        return rate


class SelectionStep:
    """The convex problem of one iteration of Algorithm 3, built once."""

    def __init__(self, problem: Problem, record: Record) -> None:
        scenario, antennas = problem.scenario, problem.scenario.antennas
        self._problem = problem
        self._upsilon = upsilon = cp.Variable((antennas, antennas), symmetric=True)
        self._covariance = cp.Parameter(upsilon.shape), cp.Parameter(upsilon.shape)
        self._root_weights = cp.Parameter(scenario.symbols, nonneg=True)
        self._power_weight, self._slack_weight = cp.Parameter(nonneg=True), cp.Parameter(nonneg=True)
        entries = upsilon[np.triu_indices(antennas)]
        self._private = RateBound(problem, entries)
        self._common = RateBound(problem, entries) if problem.has_common else None
        alpha, slack = cp.Variable(scenario.symbols), cp.Variable(scenario.symbols, nonneg=True)
        beta = power.static_power(scenario) + power.chain_power(scenario) @ upsilon[np.diag_indices(antennas)]
        rate = cp.sum(self._private.expression, axis=1) + slack
        if self._common:
            rate += cp.min(self._common.expression, axis=1)
        self._typical = cp.Parameter(scenario.symbols, nonneg=True)
        rates = cp.Variable(scenario.symbols)
        constraints = [
            upsilon >> 0,
            entries >= 0,
            entries <= 1,
            cp.trace(upsilon) >= 1,
            rates <= rate,
            cp.square(alpha) <= cp.multiply(self._typical, rates),
            cp.sum(rates) / scenario.symbols >= RATE_FLOOR_NATS,
            *similarity_constraints(scenario, *(cp.multiply(part, upsilon) for part in self._covariance)),
        ]
        ee = 2 * self._root_weights @ alpha - self._power_weight * beta - self._slack_weight * cp.sum(slack)
        self.program = ConicProgram(cp.Problem(cp.Maximize(ee), constraints), record, **SCS_SETTINGS)

    def set_precoders(self, precoders: Complex) -> None:
        scenario = self._problem.scenario
        self._forms = lifting.power_forms(self._problem, precoders)
        covariance = lifting.all_on_covariance(self._problem, precoders)
        covariance /= scenario.antenna_power_w * scenario.symbols
        self._covariance[0].value, self._covariance[1].value = covariance.real, covariance.imag

    def solve(self, upsilon: Real) -> Real | None:
        """The best Upsilon for the bounds that touch at `upsilon`."""
        scenario, forms = self._problem.scenario, self._forms
        rate = self._private.expand(forms.private_total, forms.private_interference, upsilon).sum(axis=1)
        if self._common:
            rate += self._common.expand(forms.common_total, forms.common_interference, upsilon).min(axis=1)
        rate = np.maximum(rate, RATE_FLOOR_NATS)
        self._typical.value = 1 / rate
        self._root_weights.value = rate / scenario.symbols
        self._power_weight.value = rate.mean() / power.total_power(scenario, np.sqrt(upsilon.diagonal()))
        self._slack_weight.value = SLACK_PRICE / scenario.symbols
        if not self.program.solve():
            return None
        values, vectors = np.linalg.eigh(self._upsilon.value)
        return (vectors * np.maximum(values, 0)) @ vectors.T


def coefficients(forms: Real) -> Real:
    """c with tr(Upsilon F) = c . (upper triangle of Upsilon), for symmetric F, (..., N, N)."""
    rows, columns = np.triu_indices(forms.shape[-1])
    return forms[..., rows, columns] * np.where(rows == columns, 1, 2)
