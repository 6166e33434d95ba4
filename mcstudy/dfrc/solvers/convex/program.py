"""The semidefinite program: power, the sensing figures, and the users' floors."""

import math

import cvxpy as cp
import numpy as np

from mcstudy.dfrc.model import dac, estimation, figures, pattern, radar, scene, transmitter
from mcstudy.dfrc.model.arrays import Complex, Mask
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.convex import hermitian
from mcstudy.dfrc.solvers.convex.users import Users
from mcstudy.dfrc.solvers.sdr.matrices import fold

LEAST_ERROR_SCALE = 1e-4
"""A pattern error near 0 is no scale for the next pass."""


class Program:
    """Its unknown is one symbol's signal covariance S on the `active` chains, in units of P_ant.

    `guess` is a pulse's covariance, by which the figures are scaled. Every floor and limit is tightened by
    the share `margin`, so that what SCS leaves unmet does not break the true one.
    """

    def __init__(self, scenario: Scenario, users: Users, active: Mask, guess: Complex, margin: float) -> None:
        self._scenario, self._users, self._active, self._guess = scenario, users, active, guess
        chains, limits = int(active.sum()), figures.bounds(scenario)
        total, shape_only = scenario.power_constraint == "total", scenario.objective == "pattern_error"
        # The pattern error is convex only at a fixed power, and only tau can make less power better. Then all
        # unknowns are scaled up to full power, and `_unit` is what 1 has become (Charnes and Cooper).
        self._unit = cp.Variable() if total and shape_only and "mismatch" in limits else cp.Constant(1.0)
        self._signal = cp.Variable((chains, chains))
        distortion = self._distortion()
        self._covariance = self._signal + cp.diag(distortion)
        powers = hermitian.diagonal(self._covariance)
        load = cp.mean(powers) if total else powers
        self._constraints = [
            hermitian.real_form(self._signal) >> 0,
            load <= 1 if total and not shape_only else load == 1,
            self._unit >= 1,
            *users.floors(self._signal, distortion, self._unit, margin),
        ]
        for name, bound in limits.items():
            sign, size = (
                figures.FIGURES[name].sign,
                cp.mean(powers) if name == "pattern_error" else self._unit,
            )
            self._constraints.append(sign * self._figure(name, bound) >= (sign + margin) * size)
        figure = figures.FIGURES[scenario.objective]
        expected = figure.on(figures.Pulse(scenario, guess[None] / scenario.symbols))
        self._scale = max(expected, LEAST_ERROR_SCALE) if shape_only else expected
        goal = self._figure(scenario.objective, self._scale)
        self.problem = cp.Problem(cp.Minimize(-figure.sign * goal), self._constraints)

    def optimum(self) -> float:
        """The objective's value in the solved program."""
        power = 2 if self._scenario.objective == "pattern_error" else 1
        return self._scale * abs(self.problem.objective.value) ** power

    def precoders(self) -> Complex:
        """Those of the solved program, (1, N, S)."""
        scenario, active = self._scenario, self._active
        beams = self._users.beams(hermitian.factor(hermitian.value(self._signal)))
        columns = np.r_[1 + self._users.served, 1 + scenario.users + np.arange(active.sum())]
        precoders = np.zeros((1, scenario.antennas, scenario.streams), complex)
        precoders[0][np.ix_(active, columns)] = beams * np.sqrt(
            scenario.antenna_power_w / np.asarray(self._unit.value)
        )
        precoders /= dac.gain(scenario)[:, None]
        full = transmitter.scale_to_power(scenario, precoders, active)
        spare = scenario.power_constraint == "total" and np.linalg.norm(precoders) < np.linalg.norm(full)
        return precoders if spare else full

    def _distortion(self) -> cp.Expression:
        """The power that each chain's DAC adds."""
        share = dac.distortion_share(self._scenario)[self._active]
        fixed = dac.fixed_distortion(self._scenario)[self._active] / self._scenario.antenna_power_w
        return cp.multiply(share / (1 - share), hermitian.diagonal(self._signal)) + self._unit * fixed

    def _figure(self, name: str, scale: float) -> cp.Expression:
        """An expression that rises with the figure, and is 1 where that equals `scale`."""
        terms = {
            "crb": self._crb,
            "mismatch": self._mismatch,
            "pattern_error": self._pattern_error,
            "target_gain": self._target_gain,
        }
        return terms[name](scale)

    def _crb(self, scale: float) -> cp.Expression:
        """crb / scale, as the least tr T with [[F, E], [E^T, T]] >= 0, where E picks the directions.

        The unknowns are first mixed so that F is the identity at the guess, since close targets make it
        nearly singular.
        """
        scenario, count = self._scenario, estimation.directions(self._scenario)
        fisher = estimation.fisher_matrix(scenario, self._guess)
        lengths = np.sqrt(fisher.diagonal())
        values, vectors = np.linalg.eigh(fisher / np.outer(lengths, lengths))
        mixing = vectors / np.sqrt(values) / lengths[:, None]
        partials = np.tensordot(mixing.T, estimation.partials(scenario)[..., self._active], 1)
        products = partials.conj().mT[:, None] @ partials[None]
        snr = 2 * radar.energy(scenario) / scene.noise_w(scenario)
        picked = self._unit * mixing[:count].T / math.sqrt(count * scale)
        bound = cp.Variable((count, count), symmetric=True)
        information = hermitian.traces(snr * products, self._covariance)
        self._constraints.append(cp.bmat([[information, picked], [picked.T, bound]]) >> 0)
        return cp.trace(bound)

    def _target_gain(self, scale: float) -> cp.Expression:
        """target_gain / scale."""
        toward = scene.target_steering(self._scenario)[:, self._active]
        gains = hermitian.traces(hermitian.outer(toward, toward), self._covariance)
        return cp.min(gains * (self._scenario.antenna_power_w / scale))

    def _pattern_error(self, scale: float) -> cp.Expression:
        """sqrt(pattern_error / scale), times the share of the full power that is sent."""
        scenario, wanted = self._scenario, self._scenario.pattern
        assert wanted is not None
        grid = pattern.directions(wanted, scene.transmit_array(scenario))[:, self._active]
        misfit = pattern.residual(wanted, hermitian.trace_rows(hermitian.outer(grid, grid)).T).T
        toward = scene.target_steering(scenario)[:, self._active]
        first, second = np.triu_indices(len(toward), 1)
        pairs = hermitian.outer(toward[first], toward[second])
        cross = hermitian.trace_rows(np.concatenate([pairs, 1j * pairs]))
        rows = np.r_[
            misfit / math.sqrt(len(grid)), cross * math.sqrt(wanted.cross_weight / (len(pairs) or 1))
        ]
        # A few combinations of a fine grid's rows have the same norm as all of them.
        _, values, vectors = np.linalg.svd(rows, full_matrices=False)
        rows = (values[:, None] * vectors)[values >= 1e-9 * values[0]]
        return cp.norm(rows / (self._active.sum() * math.sqrt(scale)) @ cp.vec(self._covariance, order="C"))

    def _mismatch(self, scale: float) -> cp.Expression:
        """sqrt(mismatch / scale). Idle chains have rows and columns of zeros."""
        scenario, spread = self._scenario, np.eye(self._scenario.antennas)[:, self._active]
        difference = spread @ self._covariance @ spread.T - self._unit * fold(radar.unit_reference(scenario))
        difference *= radar.energy(scenario) / math.sqrt(scale)
        if scenario.norm == "frobenius":
            return cp.norm(difference, "fro")
        norm, form = cp.Variable(), hermitian.real_form(difference)
        self._constraints += [norm * np.eye(2 * scenario.antennas) >> side for side in (form, -form)]
        return norm
