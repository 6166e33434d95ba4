"""The precoder step as Python sees it: a problem, a stack of candidates, and a schedule to improve them by."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcstudy.dfrc.model import dac, power, radar, transmitter
from mcstudy.dfrc.model.arrays import Complex, Mask, Real
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.kernel import descent
from mcstudy.dfrc.solvers.kernel.batches import Setup, machine_code
from mcstudy.dfrc.solvers.kernel.lanes import WIDTH

RELAXED_RATE_FLOOR = 0.1
"""The paper's R_th in bit/s/Hz, which the relaxed problem keeps whatever `min_rate` is."""

_SNR_RANGE = (1e-3, 1e10)
"""Single precision resolves rates within this range. Beyond it the best precoders no longer change."""
_PAIRS = 5


class Round(NamedTuple):
    """L-BFGS steps under fixed multipliers."""

    steps: int
    snr: float = np.inf
    """Noise is added to cap each antenna's mean SNR at this. Shallow nulls are far easier to move."""
    penalty: float = 1.0
    sharpness: float = 2.0
    squarings: int = 3
    """Under the spectral norm, the round uses the Schatten norm of order 2^(squarings + 1)."""
    block: int = descent.PRECODERS
    tolerance: float = 0.0
    """Stop after this round if no candidate's rate changed by more than this share."""


class Candidates(NamedTuple):
    """C chain sets, each with the state of its optimisation."""

    active: Mask  # (C, N)
    beams: NDArray[np.complex64]  # free beams, (C, L, S, N); SDMA has no common stream here
    dimming: NDArray[np.float32]  # (C, N)
    weights: NDArray[np.float32]  # (C, L, K)
    numbers: NDArray[np.float32]  # (C, 6)

    def take(self, indices: ArrayLike) -> "Candidates":
        return Candidates._make(part.take(indices, axis=0) for part in self)  # type: ignore[call-overload]

    @staticmethod
    def join(stacks: Sequence["Candidates"]) -> "Candidates":
        return Candidates._make(np.concatenate(parts) for parts in zip(*stacks, strict=True))

    def with_symbols(self, symbols: int, jitter: float) -> "Candidates":
        """Repeat the symbols in turn. Copies are perturbed, or they would stay identical for ever."""
        source = np.arange(symbols) % self.beams.shape[1]
        beams = self.beams.take(source, axis=1)
        beams += np.float32(jitter) * noise_table(beams.shape[1:])
        return self._replace(
            beams=beams, weights=self.weights.take(source, axis=1), numbers=self.numbers.copy()
        )

    @property
    def indicator(self) -> Real:
        """lambda of the relaxed problem. It may be negative, which is a change of the row's sign."""
        t = self.dimming.astype(float)
        return 2 * t / (1 + t**2)

    @property
    def rate(self) -> NDArray[np.float32]:
        return self.numbers[:, descent.RATE]

    @property
    def excess(self) -> NDArray[np.float32]:
        """How far outside the radar constraint each lies; not positive once finished and feasible."""
        return self.numbers[:, descent.EXCESS]

    @property
    def change(self) -> NDArray[np.float32]:
        """The relative change of the last round."""
        return self.numbers[:, descent.CHANGE]


class Problem:
    """A scenario and its channels in the kernel's units: antenna power 1 and noise power 1."""

    def __init__(self, scenario: Scenario, channels: Complex) -> None:
        self.scenario = scenario
        gains = (channels.real**2 + channels.imag**2).mean(axis=(0, 2))
        strongest = max(float(gains.max()), 1e-300)
        peak_snr = np.clip(strongest * scenario.antenna_power_w / scenario.noise_w, *_SNR_RANGE)
        self.channels = channels * np.sqrt(peak_snr / strongest)
        self.snr = float(gains.mean() / strongest * peak_snr)
        self.energy = scenario.antenna_power_w * scenario.symbols
        self.reference = radar.reference(scenario) / self.energy
        self.chain_power = power.chain_power(scenario)
        self.fixed_distortion = dac.fixed_distortion(scenario) / scenario.antenna_power_w
        self.distortion_share = share = dac.distortion_share(scenario)
        self.streams = scenario.users + (scenario.scheme == "rsma")
        self.evaluations = 0
        fixed, shared = self.fixed_distortion, scenario.power_constraint == "total"
        chains = [
            1 - fixed,
            np.sqrt(1 - share),
            fixed,
            share / (1 - share),
            self.chain_power,
            np.ones_like(fixed),
        ]
        self.setup = Setup(
            channels=self.channels.astype(np.complex64, order="C"),
            reference=self.reference.astype(np.complex64, order="C"),
            chains=np.array(chains, np.float32),
            static_power=power.static_power(scenario),
            rate_floor=RELAXED_RATE_FLOOR * np.log(2),
            shared=shared,
            spectral=scenario.norm == "spectral",
            relaxed=False,
            varying=shared and bool(share.any()),
        )

    def radius(self, sets: Mask) -> Real:
        """The distance that the active chains may keep from the reference; 0 if tau rules the set out."""
        room = self.scenario.tau - radar.mismatch_floor(self.scenario, sets)
        allowed = room > 1e-9 * self.energy**2
        return allowed * np.sqrt(self.scenario.tau if self.setup.spectral else abs(room)) / self.energy

    def efficiency(self, candidates: Candidates) -> Real:
        """The kernel's estimate of EE, for ranking only."""
        return candidates.rate / (self.setup.static_power + candidates.active @ self.chain_power)

    def candidates(self, sets: Mask, beams: NDArray[np.complexfloating]) -> Candidates:
        """Fresh candidates that start from `beams`, (C, L, S, N)."""
        numbers = np.zeros((len(sets), 6), np.float32)
        numbers[:, descent.RADIUS], numbers[:, descent.RATE] = self.radius(sets), 5
        weights = np.full((*beams.shape[:2], self.scenario.users), 1 / self.scenario.users, np.float32)
        return Candidates(
            sets, beams.astype(np.complex64, order="C"), sets.astype(np.float32), weights, numbers
        )

    def improve(
        self, candidates: Candidates, rounds: Sequence[Round], *, finish: bool = False, relaxed: bool = False
    ) -> None:
        """Optimise `candidates` in place. `finish` then moves them inside the radar constraint."""
        schedule = np.array(rounds, float)
        schedule[:, descent.NOISE] = np.maximum(1, self.snr / schedule[:, descent.NOISE])
        schedule[:, descent.SQUARINGS] *= self.setup.spectral
        setup = self.setup._replace(relaxed=True, varying=True) if relaxed else self.setup
        order = np.argsort(~candidates.active, axis=1, kind="stable")
        work = (order, candidates.active.sum(axis=1, dtype=np.int64), *candidates[1:])
        team = 1
        while 2 * team * len(order) <= WIDTH and team < len(self.channels):
            team *= 2
        self.evaluations += machine_code()(tuple(setup), work, schedule, team, _PAIRS, finish)

    def precoders(self, candidates: Candidates, index: int) -> Complex:
        """One candidate's precoders, (L, N, 1 + K), put on the power constraint in double precision."""
        scenario = self.scenario
        beams = np.zeros((scenario.symbols, scenario.antennas, scenario.streams), complex)
        beams[..., -self.streams :] = candidates.beams[index].transpose(0, 2, 1)
        beams *= (np.sqrt(1 - self.distortion_share) / dac.gain(scenario))[:, None]
        return transmitter.scale_to_power(scenario, beams, candidates.active[index])


@lru_cache(maxsize=64)
def noise_table(shape: tuple[int, ...]) -> NDArray[np.complex64]:
    """Fixed CN(0, 1) numbers. The solvers' only randomness, so the same inputs give the same design."""
    parts = np.random.default_rng(0).standard_normal((*shape, 2), np.float32) * np.float32(np.sqrt(0.5))
    table = parts.view(np.complex64)[..., 0]
    table.flags.writeable = False
    return table
