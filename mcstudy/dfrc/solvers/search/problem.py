"""The kernel as Python sees it: a problem in its units, and rounds to improve candidates by."""

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mcstudy.dfrc.model import dac, power, radar, transmitter
from mcstudy.dfrc.model.arrays import Complex, Mask, Real
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.kernel import descent
from mcstudy.dfrc.solvers.kernel.batches import DIFFERENTIATE, FINISH, PAUSE, Setup, machine_code
from mcstudy.dfrc.solvers.kernel.lanes import WIDTH
from mcstudy.dfrc.solvers.search.candidates import Beams, Candidates
from mcstudy.dfrc.solvers.solution import RATE_FLOOR_NATS

_SNR_RANGE = (1e-3, 1e10)
"""Single precision resolves rates within this range. Beyond it the best precoders hardly change."""
_SNR_STRIDE = 30.0
"""The most that one round may raise the SNR by."""
_USUAL_MULTIPLIER = 0.04
"""The radar constraint's multiplier at the start: about where it ends at the paper's parameters."""
_DOMINANT_LEAKAGE = 25.0
"""Leakage over noise above which single streams compete with serving all users."""
_PAIRS = 4
"""The length of the L-BFGS memory."""


class Round(NamedTuple):
    """L-BFGS steps under fixed multipliers."""

    steps: int
    snr: float = math.inf
    """Noise is added to cap an antenna's mean SNR at this: shallow nulls are far easier to move."""
    penalty: float = 0.22
    sharpness: float = 1.5
    """The step of the common rate's multipliers, per nat."""
    squarings: int = 5
    """Under the spectral norm, the round uses the Schatten norm of order 2^(squarings + 1)."""
    block: int = descent.PRECODERS
    tolerance: float = 0.0
    """Stop after this round if no candidate changed by more than this share."""


class Problem:
    """A scenario and its channels, scaled to antenna power 1 and noise power 1."""

    def __init__(self, scenario: Scenario, channels: Complex) -> None:
        self.scenario = scenario
        self.streams = scenario.users + (scenario.scheme == "rsma")
        self.energy = scenario.antenna_power_w * scenario.symbols
        self.reference = radar.reference(scenario) / self.energy
        self.unconstrained = math.sqrt(scenario.tau) > 2 * scenario.antennas * self.energy
        """Whether tau exceeds the distance between any two covariances."""
        self.chain_power = power.chain_power(scenario)

        gains = (channels.real**2 + channels.imag**2).mean(axis=(0, 2))
        strongest = max(float(gains.max()), 1e-300)
        peak = min(max(strongest * scenario.antenna_power_w / scenario.noise_w, _SNR_RANGE[0]), _SNR_RANGE[1])
        self.channels = channels * math.sqrt(peak / strongest)
        self.snr = float(gains.mean()) / strongest * peak
        self.mean_channel = self.channels.mean(axis=0)
        self.spread = (abs(self.channels - self.mean_channel) ** 2).mean(axis=0)

        fixed, share = (
            dac.fixed_distortion(scenario) / scenario.antenna_power_w,
            dac.distortion_share(scenario),
        )
        self.leakage = self.spread + abs(self.mean_channel) ** 2 * (fixed + share)
        """What each antenna, (K, N), sends a user that no precoder can null."""
        self.mean_leakage = float(self.leakage.mean())
        self.leakage_dominates = self.mean_leakage > _DOMINANT_LEAKAGE
        self._precoder_scale = np.sqrt(1 - share) / dac.gain(scenario)
        chains = [
            1 - fixed,
            np.sqrt(1 - share),
            fixed,
            share / (1 - share),
            self.chain_power,
            np.ones_like(share),
        ]
        shared = scenario.power_constraint == "total"
        self.setup = Setup(
            channels=self.channels.astype(np.complex64, order="C"),
            reference=self.reference.astype(np.complex64, order="C"),
            chains=np.array(chains, np.float32),
            static_power=power.static_power(scenario),
            rate_floor=RATE_FLOOR_NATS,
            shared=shared,
            spectral=scenario.norm == "spectral",
            relaxed=False,
            varying=shared and bool(share.any()),
        )

    def with_channels(self, channels: Complex) -> "Problem":
        """The same problem on other samples, given in the kernel's units."""
        other = copy.copy(self)
        other.channels = channels
        other.setup = self.setup._replace(channels=channels.astype(np.complex64, order="C"))
        return other

    def room(self, sets: Mask) -> Real:
        """What the switched-off chains leave of tau, in the kernel's units. A set needs more than 0."""
        return (self.scenario.tau * (1 - 1e-9) - radar.mismatch_floor(self.scenario, sets)) / self.energy**2

    def radius(self, sets: Mask) -> Real:
        """The distance from the reference that the kernel must keep each set within."""
        if self.unconstrained or self.setup.spectral:
            radius = math.inf if self.unconstrained else math.sqrt(self.scenario.tau) / self.energy
            return np.full(sets.shape[:-1], radius)
        return np.sqrt(np.maximum(self.room(sets), 0))

    def consumption(self, sets: Mask | Real) -> Real:
        return self.setup.static_power + sets @ self.chain_power

    def candidates(self, sets: Mask, beams: Beams, fairness: Real) -> Candidates:
        """Fresh candidates that start from `beams`, (C, L, S, N).

        While a round caps the SNR, `fairness` 1 still values each private stream at its true SNR, so that
        no user is dropped for the added noise. At 0, weak users may be.
        """
        numbers = np.zeros((len(sets), 7), np.float32)
        numbers[:, descent.RADIUS], numbers[:, descent.FAIRNESS] = self.radius(sets), fairness
        numbers[:, descent.RATE] = descent.USUAL_RATE
        numbers[:, descent.MULTIPLIER] = _USUAL_MULTIPLIER
        weights = np.full((*beams.shape[:2], self.scenario.users + 1), 1 / self.scenario.users, np.float32)
        return Candidates(sets, beams, sets.astype(np.float32), weights, numbers)

    def improve(
        self, candidates: Candidates, rounds: Sequence[Round], *, finish: bool = False, relaxed: bool = False
    ) -> int:
        """Optimise `candidates` in place, and count the evaluations of a batch.

        `finish` then moves them inside the radar constraint. With few candidates, each gets a team of lanes
        to share its samples.
        """
        return self._run(candidates, rounds, relaxed, FINISH if finish else PAUSE)

    def differentiate(self, candidates: Candidates, terms: Round, *, relaxed: bool = False) -> Candidates:
        """A copy whose `beams` and `dimming` hold the gradient of its `merit`."""
        gradient = candidates.take(range(candidates.size))
        self._run(gradient, [terms._replace(steps=0)], relaxed, DIFFERENTIATE)
        return gradient

    def _run(self, candidates: Candidates, rounds: Sequence[Round], relaxed: bool, ending: int) -> int:
        setup = self.setup._replace(relaxed=True, varying=True) if relaxed else self.setup
        order = (~candidates.active).argsort(axis=1, kind="stable")
        work = (order, candidates.active.sum(axis=1, dtype=np.int64), *candidates[1:])
        team = 1
        while 2 * team * len(order) <= WIDTH and team < len(self.channels):
            team *= 2
        return machine_code()(tuple(setup), work, self._schedule(rounds), team, _PAIRS, ending)

    def precoders(self, candidate: Candidates) -> Complex:
        """The first candidate's precoders, (L, N, 1 + K), put on the power constraint in double precision."""
        scenario = self.scenario
        beams = np.zeros((scenario.symbols, scenario.antennas, scenario.streams), complex)
        beams[..., -self.streams :] = candidate.with_symbols(scenario.symbols, 0).beams[0].transpose(0, 2, 1)
        beams *= self._precoder_scale[:, None]
        return transmitter.scale_to_power(scenario, beams, candidate.active[0])

    def _schedule(self, rounds: Sequence[Round]) -> Real:
        """The kernel's table of rounds.

        A cap is dropped where leakage already makes the nulls about that shallow, and a long rise in SNR
        is split by repeating the round that ends it. Streams whose leakage exceeds the noise count by their
        ratios, so the kernel scales their steps by their size.
        """
        rows, reached, useful = [], math.inf, self.snr / (1 + self.mean_leakage)
        for steps, snr, penalty, sharpness, squarings, *rest in rounds:
            caps = []
            while reached * _SNR_STRIDE * 2 < min(snr, useful):
                caps.append(reached := reached * _SNR_STRIDE)
            for cap in (*caps, snr):
                noise = self.snr / cap if cap < useful / (10 if self.leakage_dominates else 1) else 1.0
                floor = noise / max(3 * self.mean_leakage * self.scenario.antennas, 0.1 * noise)
                rows.append((steps, noise, penalty, sharpness, squarings * self.setup.spectral, *rest, floor))
            reached = snr
        return np.array(rows, float)
