"""The u-step: a projection onto the constraints, by semidefinite relaxation.

The paper lifts each symbol's [C, vec(P), 1] to one matrix. Only the sum X of the streams' diagonal blocks
matters, so the same relaxation is X >= P P^H: one small block [[X, P], [P^H, I]] for each symbol, with C
left outside. Complex columns are stacked as [Re; Im] and measured in units of sqrt(P_ant).
"""

import cvxpy as cp
import numpy as np

from mcstudy.dfrc.model import dac
from mcstudy.dfrc.model.arrays import Complex, Real
from mcstudy.dfrc.solvers.sdr.conic import ConicProgram
from mcstudy.dfrc.solvers.sdr.matrices import diagonal_matrices, fold, real_form, square_root, stack, unstack
from mcstudy.dfrc.solvers.sdr.problem import Problem
from mcstudy.dfrc.solvers.sdr.record import Record
from mcstudy.dfrc.solvers.sdr.similarity import similarity_constraints
from mcstudy.dfrc.solvers.sdr.wmse import Wmse
from mcstudy.dfrc.solvers.solution import RATE_FLOOR_NATS

SLACK_PRICE = 0.1
"""What a nat below the rate floor adds to the squared distance of each symbol, in units of P_ant."""
SCS_SETTINGS = {"eps_abs": 1e-4, "eps_rel": 1e-4, "max_iters": 2500}


class Projection:
    """The u-step's semidefinite program, built once. `set_domain` and `solve` only change its parameters."""

    def __init__(self, problem: Problem, record: Record) -> None:
        scenario = problem.scenario
        self._problem, self._record = problem, record
        self._unit = np.sqrt(scenario.antenna_power_w)
        self._streams = slice(0 if problem.has_common else 1, None)
        self._symbols, self._users, self._antennas = scenario.symbols, scenario.users, scenario.antennas
        self._size = 2 * self._antennas
        self._parameters: dict[str, cp.Parameter] = {}

        streams = self._users + problem.has_common
        self._columns = [cp.Variable((self._size, streams)) for _ in range(self._symbols)]
        self._lifted = [cp.Variable((self._size, self._size), symmetric=True) for _ in range(self._symbols)]
        self._flat_columns = cp.vstack([cp.vec(each, order="C") for each in self._columns])
        self._folded = cp.vstack([_folded_entries(each) for each in self._lifted])
        self._common_rate, slack = cp.Variable(self._symbols), cp.Variable(nonneg=True)

        distance, self._shortfall = self._distance(), self._rate_shortfall()
        constraints = [*self._blocks(), self._power(), *self._radar(), self._decodable()]
        floor = self._shortfall <= self._parameter("floor_scale") * slack
        without_floor = cp.Problem(cp.Minimize(distance), constraints)
        with_floor = cp.Problem(
            cp.Minimize(distance + SLACK_PRICE * self._symbols * slack), [*constraints, floor]
        )
        self._without_floor = ConicProgram(without_floor, record, **SCS_SETTINGS)
        self._with_floor = ConicProgram(with_floor, record, **SCS_SETTINGS)

    def set_domain(self, indicator: Real, common: Wmse, private: Wmse) -> None:
        """Fix the chains, filters and weights, which stay the same throughout Algorithm 1.

        A WMSE is a small difference of terms as large as the SINR. Each is divided by its constant term, or
        SCS, whose tolerance is relative to its largest row, would neglect the other constraints.
        """
        self._set_chains(indicator)
        self._set_common(common)
        self._set_private(private)

    def solve(self, common_rate: Real, precoders: Complex) -> tuple[Real, Complex] | None:
        """The relaxation's nearest point to C, (L,), and P, (L, N, S).

        The rate floor seldom binds and slows SCS, so it joins only when the answer without it breaks it.
        """
        self._assign(rate_target=common_rate, target=stack(precoders[..., self._streams]) / self._unit)
        if not self._without_floor.solve():
            return None
        if np.array(self._shortfall.value) > 0 and not self._with_floor.solve():
            return None
        columns = np.array([each.value for each in self._columns])
        lifted_power = np.einsum("lii->", np.array([each.value for each in self._lifted]))
        self._record.precoder_rank_gap = max(0.0, float(1 - np.sum(columns**2) / lifted_power))
        nearest = np.zeros_like(precoders)
        nearest[..., self._streams] = self._unit * unstack(columns)
        return self._problem.has_common * np.array(self._common_rate.value), nearest

    def _distance(self) -> cp.Expression:
        """tr(J O) less its constant: tr(X) - 2 Re tr(target^H P) + (C - target)^2."""
        target = self._parameter("target", *self._flat_columns.shape)
        rate_target = self._parameter("rate_target", self._symbols)
        precoders = cp.sum(self._diagonals()) - 2 * cp.sum(cp.multiply(target, self._flat_columns))
        rate = cp.sum_squares(self._common_rate) - 2 * rate_target @ self._common_rate
        return precoders + rate / self._unit**2

    def _blocks(self) -> list[cp.Constraint]:
        """X >= P P^H."""
        identity = np.eye(self._columns[0].shape[1])
        return [
            cp.bmat([[lifted, columns], [columns.T, identity]]) >> 0
            for lifted, columns in zip(self._lifted, self._columns, strict=True)
        ]

    def _power(self) -> cp.Constraint:
        """Signal and distortion add up to P_ant on each antenna, or on average under "total"."""
        scenario, pools = self._problem.scenario, self._problem.power_pools()
        output = pools * dac.gain(scenario) ** 2 / (1 - dac.distortion_share(scenario))
        budget = pools @ (1 - dac.fixed_distortion(scenario) / scenario.antenna_power_w)
        return self._diagonals() @ output.T == np.tile(budget, (self._symbols, 1))

    def _radar(self) -> list[cp.Constraint]:
        """The radar constraint on Proposition 1, with X in place of P P^H."""
        shape = (self._antennas, self._antennas)
        total = cp.reshape(cp.sum(self._folded, axis=0), shape, order="C")
        signal = cp.multiply(self._parameter("radar_gain", *shape), total)
        return similarity_constraints(self._problem, signal + self._parameter("radar_distortion", *shape))

    def _decodable(self) -> cp.Constraint:
        """xi_{c,k,l} <= 1 - C_l. C may be negative, so this never empties the domain."""
        if not self._problem.has_common:
            return self._common_rate == 0
        symbol = np.repeat(np.arange(self._symbols), self._users)
        quadratic = self._parameter("common_quadratic", len(symbol), self._antennas**2)
        linear = self._parameter("common_linear", len(symbol), self._size)
        common = self._flat_columns[:, :: 1 + self._users]
        received = cp.sum(cp.multiply(quadratic, self._folded[symbol]), axis=1)
        wanted = cp.sum(cp.multiply(linear, common[symbol]), axis=1)
        rate = cp.multiply(self._parameter("common_scale", len(symbol)), self._common_rate[symbol])
        return received - 2 * wanted + self._parameter("common_constant", len(symbol)) + rate <= 0

    def _rate_shortfall(self) -> cp.Expression:
        """mean_l (sum_k xi_{k,l} - C_l) - (K - R_th), which the rate floor keeps at or below 0.

        With a common stream, the excess X - P P^H is best booked to it, where no private stream hears it.
        The private streams' own power is then a convex quadratic in P, and needs no block of its own.
        """
        symbols, users, size = self._symbols, self._users, self._size
        private = cp.vstack([each[:, -users:] for each in self._columns])
        quadratic = self._parameter("private_quadratic", symbols, self._antennas**2)
        linear = self._parameter("private_linear", symbols * size, users)
        wmse = cp.sum(cp.multiply(quadratic, self._folded)) - 2 * cp.sum(cp.multiply(linear, private))
        if self._problem.has_common:
            root = self._parameter("private_root", symbols * size, size)
            rows = [slice(symbol * size, (symbol + 1) * size) for symbol in range(symbols)]
            wmse += cp.sum_squares(cp.vstack([root[each] @ private[each] for each in rows]))
        common_rate = self._parameter("floor_scale") * cp.sum(self._common_rate)
        return (wmse - common_rate) / symbols + self._parameter("private_constant")

    def _diagonals(self) -> cp.Expression:
        return self._folded[:, :: self._antennas + 1]

    def _set_chains(self, indicator: Real) -> None:
        scenario = self._problem.scenario
        gain, share = indicator * dac.gain(scenario), dac.distortion_share(scenario)
        self._assign(
            radar_gain=(np.outer(gain, gain) + np.diag(gain**2 * share / (1 - share))) / self._symbols,
            radar_distortion=np.diag(indicator**2 * dac.fixed_distortion(scenario)) / self._unit**2,
        )

    def _set_common(self, wmse: Wmse) -> None:
        scale = 1 / wmse.constant[..., None, None]
        quadratic = wmse.quadratic + diagonal_matrices(wmse.distortion)
        self._assign(
            common_scale=scale,
            common_quadratic=scale * self._unit**2 * fold(quadratic),
            common_linear=scale * self._unit * stack(wmse.linear[..., None]),
            common_constant=1 - scale,
        )

    def _set_private(self, wmse: Wmse) -> None:
        scale = 1 / wmse.constant.sum(axis=1).mean()
        interference, lifted_cost = wmse.quadratic.sum(axis=1), diagonal_matrices(wmse.distortion.sum(axis=1))
        if not self._problem.has_common:
            lifted_cost += interference
        self._assign(
            floor_scale=scale,
            private_quadratic=scale * self._unit**2 * fold(lifted_cost),
            private_root=self._unit * real_form(square_root(scale * interference)),
            private_linear=scale * self._unit * stack(wmse.linear.transpose(0, 2, 1)),
            private_constant=1 - scale * (self._users - RATE_FLOOR_NATS),
        )

    def _parameter(self, name: str, *shape: int) -> cp.Parameter:
        return self._parameters.setdefault(name, cp.Parameter(shape, name=name))

    def _assign(self, **values: Real) -> None:
        """SDMA has no parameters for the common stream, so those values are passed over."""
        for name in values.keys() & self._parameters.keys():
            self._parameters[name].value = np.reshape(values[name], self._parameters[name].shape)


def _folded_entries(lifted: cp.Variable) -> cp.Expression:
    """fold(X) as a vector, from the real matrix that stands for [Re P; Im P] [Re P; Im P]^T."""
    top, bottom = slice(lifted.shape[0] // 2), slice(lifted.shape[0] // 2, None)
    return cp.vec(
        lifted[top, top] + lifted[bottom, bottom] + lifted[bottom, top] - lifted[top, bottom], order="C"
    )
