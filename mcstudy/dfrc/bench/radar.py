"""The radar's receiver. It knows the pulses that were sent and its own noise power, but no echo's amplitude.

Pulses are (P, N, L) and echoes (P, N_r, L), scaled to a noise power of 1. `waves` says what a place is.
"""

from dataclasses import dataclass

import numpy as np

from mcstudy.dfrc.bench.waves import Arrays
from mcstudy.dfrc.model.arrays import Complex, Mask, Real

_SAMPLES_AT_ONCE = 2**18
_TINY = np.finfo(float).tiny


@dataclass(frozen=True)
class Returns:
    """Pulses with their echoes."""

    arrays: Arrays
    pulses: Complex
    echoes: Complex

    def __getitem__(self, which: np.ndarray | slice) -> "Returns":
        return Returns(self.arrays, self.pulses[which], self.echoes[which])

    def __len__(self) -> int:
        return len(self.pulses)

    def detects(self, place: Real, false_alarm: float) -> Mask:
        """The GLRT for one target at `place`. On noise alone its statistic is exponential with mean 1."""
        return self.fit(place[None])[0] > -np.log(false_alarm)

    def fit(self, places: Real) -> tuple[Real, Complex]:
        """The log-likelihood ratio of T targets at `places` to none, (P,), and their amplitudes, (P, T)."""
        out, back = self.arrays.waves(places)
        lit, heard = out.conj() @ self.pulses, back.conj() @ self.echoes
        matched = np.vecdot(lit, heard)
        overlap = np.vecdot(lit[:, :, None], lit[:, None]) * np.vecdot(
            back[..., None, :], back[..., None, :, :]
        )
        targets = matched.shape[1]
        if targets == 1:
            amplitudes = matched / (overlap[:, 0].real + _TINY)
        else:
            ridge = 1e-13 * np.einsum("ptt->p", overlap).real + _TINY
            overlap += ridge[:, None, None] * np.eye(targets)
            amplitudes = np.linalg.solve(overlap, matched[..., None])[..., 0]
        return np.vecdot(amplitudes, matched).real, amplitudes

    def without(self, places: Real, removed: Mask) -> "Returns":
        """Less the fitted echoes of the targets that are `removed`, (T,)."""
        echoes = self.arrays.reflect(self.pulses, places, self.fit(places)[1] * removed)
        return Returns(self.arrays, self.pulses, self.echoes - echoes)

    def scan(self, grid: Real) -> Real:
        """The log-likelihood ratio of one target at each place of `grid`, (points, 3): (P, points)."""
        out, back = (each.conj().T for each in self.arrays.waves(grid))
        shape = (-1, self.pulses.shape[2], len(grid))
        at_once = max(_SAMPLES_AT_ONCE // (shape[1] * shape[2]), 1)
        heights = np.empty((len(self), len(grid)))
        for part in (slice(first, first + at_once) for first in range(0, len(self), at_once)):
            lit = (self.pulses[part].mT.reshape(-1, len(out)) @ out).reshape(shape).mT
            heard = (self.echoes[part].mT.reshape(-1, len(back)) @ back).reshape(shape).mT
            energy = np.vecdot(lit, lit).real
            energy = np.maximum(energy, 1e-12 * energy.max(axis=1, keepdims=True) + _TINY)
            heights[part] = abs(np.vecdot(lit, heard)) ** 2 / (len(back) * energy)
        return heights
