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
from mcstudy.dfrc.solvers.sdr.problem import RATE_FLOOR_NATS, Problem
from mcstudy.dfrc.solvers.sdr.record import Record
from mcstudy.dfrc.solvers.sdr.similarity import similarity_constraints
from mcstudy.dfrc.solvers.sdr.wmse import Wmse

SLACK_PRICE = 0.1
"""What a nat below the rate floor adds to the squared distance of each symbol, in units of P_ant."""
SCS_SETTINGS = {"eps_abs": 1e-3, "eps_rel": 1e-4, "max_iters": 1000}
CORNER = 1.0


class Projection:
    """The u-step's semidefinite program, built once. `set_domain` and `solve` only change its parameters."""

    def __init__(self, problem: Problem, record: Record) -> None:
        scenario = problem.scenario
        self._problem, self._record = problem, record
        self._unit = np.sqrt(scenario.antenna_power_w)
        self._streams = slice(0 if problem.has_common else 1, None)
        size, streams = 2 * scenario.antennas, scenario.users + problem.has_common
        self._columns = [cp.Variable((size, streams)) for _ in range(scenario.symbols)]
        self._lifted = [cp.Variable((size, size), symmetric=True) for _ in range(scenario.symbols)]
        self._common_rate = cp.Variable(scenario.symbols)
        self._slack = cp.Variable(nonneg=True)
        self._flat_columns = cp.vstack([cp.vec(each, order="C") for each in self._columns])
        self._flat_lifted = cp.vstack([cp.vec(each, order="C") for each in self._lifted])
        self._parameters: dict[str, cp.Parameter] = {}
        constraints = [*self._blocks(), *self._power(), *self._radar(), *self._decodable(), *self._floor()]
        self.program = ConicProgram(cp.Problem(self._distance(), constraints), record, **SCS_SETTINGS)

    def set_domain(self, indicator: Real, common: Wmse, private: Wmse) -> None:
        """Fix the chains, filters and weights, which stay the same throughout Algorithm 1."""
        scenario, unit = self._problem.scenario, self._unit
        gain, share = indicator * dac.gain(scenario), dac.distortion_share(scenario)
        interference = private.quadratic.sum(axis=1)
        lifted_cost = diagonal_matrices(private.distortion.sum(axis=1))
        if not self._problem.has_common:
            lifted_cost = lifted_cost + interference
        self._assign(
            radar_gain=(np.outer(gain, gain) + np.diag(gain**2 * share / (1 - share))) / scenario.symbols,
            radar_distortion=np.diag(indicator**2 * dac.fixed_distortion(scenario)) / unit**2,
            common_quadratic=unit**2 * real_form(common.quadratic + diagonal_matrices(common.distortion)),
            common_linear=unit * stack(common.linear[..., None]),
            common_constant=common.constant,
            private_quadratic=unit**2 * real_form(lifted_cost),
            private_root=unit * real_form(square_root(interference)),
            private_linear=unit * stack(private.linear.transpose(0, 2, 1)),
            private_constant=private.constant.sum(),
        )

    def solve(self, common_rate: Real, precoders: Complex) -> tuple[Real, Complex]:
        """The relaxation's nearest point to C, (L,), and P, (L, N, S). P falls short of full power by the gap."""
        self._assign(rate_target=common_rate, target=stack(precoders[..., self._streams]) / self._unit)
        self.program.solve()
        columns = np.array([each.value for each in self._columns])
        lifted_power = sum(np.trace(each.value) for each in self._lifted)
        self._record.precoder_rank_gap = max(0.0, float(1 - np.sum(columns**2) / lifted_power))
        real, imaginary = np.split(columns, 2, axis=1)
        nearest = np.zeros_like(precoders)
        nearest[..., self._streams] = self._unit * (real + 1j * imaginary)
        return self._problem.has_common * self._common_rate.value, nearest

    def _distance(self) -> cp.Minimize:
        """tr(J O) less its constant: tr(X) - 2 Re tr(target^H P) + (C - target)^2, and the slack's price."""
        target = self._parameter("target", *self._flat_columns.shape)
        rate_target = self._parameter("rate_target", len(self._columns))
        precoders = cp.trace(sum(self._lifted)) - 2 * cp.sum(cp.multiply(target, self._flat_columns))
        rate = (cp.sum_squares(self._common_rate) - 2 * rate_target @ self._common_rate) / self._unit**2
        return cp.Minimize(precoders + rate + SLACK_PRICE * len(self._columns) * self._slack)

    def _blocks(self) -> list[cp.Constraint]:
        identity = np.eye(self._columns[0].shape[1])
        return [
            cp.bmat([[lifted, CORNER * columns], [CORNER * columns.T, CORNER**2 * identity]]) >> 0
            for lifted, columns in zip(self._lifted, self._columns, strict=True)
        ]

    def _power(self) -> list[cp.Constraint]:
        """Signal and distortion add up to P_ant on each antenna, or on average under "total"."""
        scenario, pools = self._problem.scenario, self._problem.power_pools()
        output = np.tile(pools * dac.gain(scenario) ** 2 / (1 - dac.distortion_share(scenario)), 2)
        budget = pools @ (1 - dac.fixed_distortion(scenario) / scenario.antenna_power_w)
        diagonals = self._flat_lifted[:, :: 2 * scenario.antennas + 1]
        return [diagonals @ output.T == np.tile(budget, (scenario.symbols, 1))]

    def _radar(self) -> list[cp.Constraint]:
        """Proposition 1 with X in place of P P^H."""
        scenario, total = self._problem.scenario, sum(self._lifted[1:], self._lifted[0])
        half = scenario.antennas
        gain = self._parameter("radar_gain", half, half)
        real = cp.multiply(gain, total[:half, :half] + total[half:, half:])
        imaginary = cp.multiply(gain, total[half:, :half] - total[:half, half:])
        return similarity_constraints(
            scenario, real + self._parameter("radar_distortion", half, half), imaginary
        )

    def _decodable(self) -> list[cp.Constraint]:
        """xi_{c,k,l} <= 1 - C_l. C may be negative, so this never empties the domain."""
        if not self._problem.has_common:
            return [self._common_rate == 0]
        symbols, users, size = len(self._columns), self._problem.scenario.users, self._columns[0].shape[0]
        symbol = np.repeat(np.arange(symbols), users)
        quadratic = self._parameter("common_quadratic", symbols * users, size**2)
        linear = self._parameter("common_linear", symbols * users, size)
        received = cp.sum(cp.multiply(quadratic, self._flat_lifted[symbol]), axis=1)
        wanted = cp.sum(cp.multiply(linear, self._flat_columns[symbol, :: 1 + users]), axis=1)
        wmse = received - 2 * wanted + self._parameter("common_constant", symbols * users)
        return [wmse <= 1 - self._common_rate[symbol]]

    def _floor(self) -> list[cp.Constraint]:
        """mean_l (sum_k xi_{k,l} - C_l) <= K - R_th + slack.

        With a common stream, the excess X - P P^H is best booked to it, where no private stream hears it.
        The private streams' own power is then a convex quadratic in P, and needs no block of its own.
        """
        symbols, users, size = len(self._columns), self._problem.scenario.users, self._columns[0].shape[0]
        private = cp.vstack([each[:, -users:] for each in self._columns])
        quadratic = self._parameter("private_quadratic", symbols, size**2)
        linear = self._parameter("private_linear", symbols * size, users)
        wmse = cp.sum(cp.multiply(quadratic, self._flat_lifted)) - 2 * cp.sum(cp.multiply(linear, private))
        wmse += self._parameter("private_constant")
        if self._problem.has_common:
            root = self._parameter("private_root", symbols * size, size)
            rows = [slice(symbol * size, (symbol + 1) * size) for symbol in range(symbols)]
            wmse += cp.sum_squares(cp.vstack([root[each] @ private[each] for each in rows]))
        return [(wmse - cp.sum(self._common_rate)) / symbols <= users - RATE_FLOOR_NATS + self._slack]

    def _parameter(self, name: str, *shape: int) -> cp.Parameter:
        self._parameters[name] = cp.Parameter(shape, name=name)
        return self._parameters[name]

    def _assign(self, **values: Real) -> None:
        for name in values.keys() & self._parameters.keys():
            self._parameters[name].value = np.reshape(values[name], self._parameters[name].shape)


def stack(columns: Complex) -> Real:
    """[Re; Im], from (..., N, S) to (..., 2N, S)."""
    return np.concatenate([columns.real, columns.imag], axis=-2)


def real_form(matrices: Complex) -> Real:
    """[[Re, -Im], [Im, Re]], which acts on stacked columns as `matrices` act on complex ones."""
    return np.concatenate([stack(matrices), stack(1j * matrices)], axis=-1)


def diagonal_matrices(diagonals: Real) -> Complex:
    return diagonals[..., None] * np.eye(diagonals.shape[-1], dtype=complex)


def square_root(matrices: Complex) -> Complex:
    """B with B^H B = A, for positive semidefinite A."""
    values, vectors = np.linalg.eigh(matrices)
    return np.sqrt(np.maximum(values, 0))[..., None] * vectors.conj().swapaxes(-1, -2)
