"""Candidates, and their climb to a local optimum of the scenario's problem."""

from dataclasses import dataclass, field

import numpy as np

from mcstudy import dfrc
from mcstudy.dfrc.model import dac, power, utility

from . import limits
from .ascent import ascend
from .rates import Rates
from .utility import Utility

BATCH_BYTES = 300_000
SHARE_SCALE = 5


@dataclass(eq=False)
class Candidate:
    beams: np.ndarray
    """(streams, symbols, antennas), of any scale. A stream that is zero in a symbol stays so."""
    active: np.ndarray
    order: np.ndarray
    """The users, first decoded first. It matters to NOMA alone."""
    shares: np.ndarray
    """Of the common rate, for the users in that order."""
    multipliers: dict = field(default_factory=dict)
    promise: float = -np.inf
    """The objective that the Lagrangian expects once the limits are met."""

    @property
    def streams(self):
        return np.r_[0, 1 + self.order]


@dataclass(frozen=True)
class Round:
    evaluations: int
    stiffness: float
    softness: float
    """Of the least of several rates, in bit/s/Hz."""
    margin: float = 1e-4


def unit_rows(beams):
    """Beams (..., streams, symbols, antennas) with unit power on each antenna, and the factors for that."""
    factors = 1 / np.sqrt((abs(beams) ** 2).sum(axis=-3, keepdims=True) + 1e-200)
    return beams * factors, factors


class Problem:
    def __init__(self, scenario, channels):
        assert scenario.power_constraint == "per_antenna", "The judge scales each antenna to its power."
        self.scenario, self.channels = scenario, channels
        self.rates = Rates(scenario.scheme, scenario.users)
        fixed = dac.fixed_distortion(scenario)
        self.signal_w = (scenario.antenna_power_w - fixed) * (1 - dac.distortion_share(scenario))
        self.distortion_w = scenario.antenna_power_w - self.signal_w

    def design(self, candidate):
        beams = unit_rows(candidate.beams * candidate.active)[0]
        precoders = beams * np.sqrt(self.signal_w) / dac.gain(self.scenario)
        return dfrc.evaluate(self.scenario, self.channels, precoders.transpose(1, 2, 0), candidate.active)

    def climb(self, candidates, rounds):
        """Improve `candidates` in place, and return them with the most promising first."""
        width = max(self.scenario.antennas, self.channels[..., 0].size // 2)
        size = max(4, BATCH_BYTES // (16 * candidates[0].beams[..., 0].size * width))
        for first in range(0, len(candidates), size):
            for each in rounds:
                Lagrangian(self, candidates[first : first + size], each).climb()
        return sorted(candidates, key=lambda candidate: -candidate.promise)


class Lagrangian:
    """The utility less the penalties, for a batch of candidates in one round.

    Users are numbered in each candidate's order. A point holds the beams, each divided by a scale that evens
    out strong and weak streams, and then the roots of the shares of the common rate.
    """

    def __init__(self, problem, candidates, settings):
        self.problem, self.candidates, self.settings = problem, candidates, settings
        scenario = problem.scenario
        active = np.array([each.active for each in candidates])
        orders = np.array([each.order for each in candidates])
        self.amplitude = (active * np.sqrt(problem.signal_w))[:, None, None]
        distortion = active * problem.distortion_w
        self.distortion = scenario.symbols * distortion[:, None] * np.eye(scenario.antennas)
        channels = problem.channels.swapaxes(0, 1)[orders]
        noise = scenario.noise_w + np.vecdot(abs(channels) ** 2, distortion[:, None, None])
        self.channels = np.ascontiguousarray(channels / np.sqrt(noise)[..., None])
        self.worth = [utility.objective(scenario, 1.0, power.total_power(scenario, each)) for each in active]

        self.utility, self.limits = (
            Utility(scenario, orders, settings),
            limits.of(scenario, active, settings.margin),
        )
        shapes = {"floors": scenario.users + 1} | {name: limit.shape for name, limit in self.limits.items()}
        self.multipliers = {
            name: np.array([each.multipliers.get(name, np.zeros(shape)) for each in candidates])
            for name, shape in shapes.items()
        }

        beams = unit_rows(np.array([each.beams[each.streams] * each.active for each in candidates]))[0]
        sizes = (abs(beams) ** 2).mean(axis=-1, keepdims=True)
        self.scales = (sizes > 0) * (sizes + 1e-3) ** 0.25
        scaled = (beams / np.where(sizes > 0, self.scales, 1)).reshape(len(beams), -1)
        roots = np.array([np.sqrt(each.shares + 1e-6) for each in candidates])
        self.start = np.hstack([scaled.view(float), SHARE_SCALE * roots])

    def unpack(self, points):
        scaled, roots = np.hsplit(points, [-self.problem.scenario.users])
        return scaled.view(complex).reshape(*self.scales.shape[:-1], -1) * self.scales, roots

    def __call__(self, points):
        free, roots = self.unpack(points)
        units, factors = unit_rows(free)
        beams = units * self.amplitude
        rates, gradient_at = self.problem.rates(beams, self.channels, self.settings.softness)
        values, prices, by_root, floors = self.utility(rates, roots, self.multipliers["floors"])
        gradient, self.updated = gradient_at(prices), {"floors": floors}
        if self.limits:
            columns = beams.reshape(len(beams), -1, beams.shape[-1])
            covariance = columns.mT @ columns.conj() + self.distortion
        for name, limit in self.limits.items():
            penalty, slope, self.updated[name] = limit(
                covariance, self.multipliers[name], self.settings.stiffness
            )
            values -= penalty
            gradient -= (columns @ (2 * slope.mT)).reshape(beams.shape)
        gradient -= units * (gradient * units.conj()).real.sum(axis=1, keepdims=True)
        gradient *= factors * self.amplitude * self.scales
        return values, np.hstack([gradient.reshape(len(points), -1).view(float), by_root])

    def climb(self):
        points = ascend(self, self.start, self.settings.evaluations)
        values, _ = self(points)
        free, roots = self.unpack(points)
        for row, candidate in enumerate(self.candidates):
            candidate.beams = unit_rows(free[row])[0][np.argsort(candidate.streams)]
            candidate.shares = roots[row] ** 2 / (roots[row] @ roots[row])
            candidate.multipliers = {name: each[row] for name, each in self.updated.items()}
            candidate.promise = values[row] * self.worth[row]
