"""A stack of chain sets, each with the state of its optimisation, in the layout that the kernel works on."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcstudy.dfrc.model.arrays import Mask, Real
from mcstudy.dfrc.solvers.kernel import descent

Singles = NDArray[np.float32]
Beams = NDArray[np.complex64]
Indices = Sequence[int] | NDArray[np.intp]

JITTER = 0.3
"""How far a copied symbol is perturbed, as a share of each stream's size."""


class Candidates(NamedTuple):
    """C candidates. S counts the common stream only under RSMA."""

    active: Mask  # (C, N)
    beams: Beams  # before they are scaled to the power constraint, (C, L, S, N)
    dimming: Singles  # t of the relaxed problem, (C, N)
    weights: Singles  # the multipliers of the users' common rates, then the symbol's rate, (C, L, K + 1)
    numbers: Singles  # indexed by the names in `descent`, (C, 7)

    @staticmethod
    def join(stacks: Sequence["Candidates"]) -> "Candidates":
        return Candidates._make(np.concatenate(parts) for parts in zip(*stacks, strict=True))

    def take(self, indices: Indices) -> "Candidates":
        indices = np.asarray(indices, np.intp)
        return Candidates._make([np.ndarray.take(part, indices, 0) for part in self])

    def with_symbols(self, symbols: int, jitter: float = JITTER) -> "Candidates":
        """Repeat the symbols in turn. Copies are perturbed, or they would stay identical for ever."""
        known = self.beams.shape[1]
        if known == symbols:
            return self
        source = np.arange(symbols) % known
        beams = self.beams.take(source, axis=1)
        if jitter:
            beams = jittered(beams, jitter, noise_table(beams.shape[1:]))
        weights = self.weights.take(source, axis=1)
        return Candidates(self.active, beams, self.dimming.copy(), weights, self.numbers.copy())

    @property
    def size(self) -> int:
        return len(self.active)

    @property
    def symbols(self) -> int:
        return self.beams.shape[1]

    @property
    def indicator(self) -> Real:
        """lambda of the relaxed problem. A negative one stands for a change of its row's sign."""
        t = self.dimming.astype(float)
        return 2 * t / (1 + t**2)

    @property
    def rate(self) -> Singles:
        """The sum rate in nats that each would have on the radar constraint, to first order."""
        return self.numbers[:, descent.RATE]

    @property
    def multiplier(self) -> Singles:
        """The share of the rate that a unit of distance from the radar's reference is worth."""
        return self.numbers[:, descent.MULTIPLIER]

    @property
    def excess(self) -> Singles:
        """How far outside the radar constraint each lies; not positive once finished and feasible."""
        return self.numbers[:, descent.EXCESS]

    @property
    def merit(self) -> Singles:
        return self.numbers[:, descent.MERIT]

    @property
    def change(self) -> Singles:
        """The relative change of the last round."""
        return self.numbers[:, descent.CHANGE]


@lru_cache(maxsize=64)
def noise_table(shape: tuple[int, ...]) -> Beams:
    """Fixed CN(0, 1) numbers. The solvers' only randomness, so the same inputs give the same design."""
    parts = np.random.default_rng(0).standard_normal((*shape, 2), np.float32) * np.float32(np.sqrt(0.5))
    table = parts.view(np.complex64)[..., 0]
    table.flags.writeable = False
    return table


def jittered(beams: Beams, share: float | Singles, noise: Beams) -> Beams:
    """Each stream perturbed by `share` of its own size, so that a silent stream stays silent."""
    size = np.sqrt((beams.real**2 + beams.imag**2).mean(axis=-1, keepdims=True))
    return beams + share * size * noise


def unit(vectors: np.ndarray, axis: int = -1) -> np.ndarray:
    """Scaled to norm 1 along `axis`; zero stays zero."""
    return vectors / np.sqrt((vectors.real**2 + vectors.imag**2).sum(axis=axis, keepdims=True) + 1e-30)
