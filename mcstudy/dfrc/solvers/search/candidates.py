"""A stack of chain sets, each with the state of its optimisation, in the layout that the kernel works on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcstudy.dfrc.model.arrays import Mask
from mcstudy.dfrc.solvers.kernel import record

Singles = NDArray[np.float32]
Beams = NDArray[np.complex64]
Indices = Sequence[int] | NDArray[np.intp]

COPY_JITTER = 0.3
"""How far a copied symbol is perturbed, as a share of each stream's size. Exact copies stay equal."""


class Candidates(NamedTuple):
    """C candidates, each a pulse of J time slots. A slot is a run of symbols with the same S precoders.

    `kernel/record.py` names the columns of the last three arrays.
    """

    active: Mask  # (C, N)
    beams: Beams  # before they are scaled to the power constraint, (C, J, S, N)
    numbers: Singles  # (C, ...)
    users: Singles  # (C, 3, 1 + K)
    symbols: Singles  # (C, J, ...)

    @staticmethod
    def join(stacks: Sequence["Candidates"]) -> "Candidates":
        """One stack of all. Those with fewer slots get more, with no share of the pulse."""
        if len(stacks) == 1:
            return stacks[0]
        slots = max(stack.slots for stack in stacks)
        alike = [stack if stack.slots == slots else stack.padded(slots) for stack in stacks]
        return Candidates._make([np.concatenate(parts) for parts in zip(*alike, strict=True)])

    def take(self, indices: Indices) -> "Candidates":
        indices = np.asarray(indices, np.intp)
        return Candidates._make([part.take(indices, 0) for part in self])

    def padded(self, slots: int) -> "Candidates":
        source = np.arange(slots) % self.slots
        symbols = self.symbols.take(source, axis=1)
        symbols[:, self.slots :, record.SHARE] = 0
        return self._replace(beams=self.beams.take(source, axis=1), symbols=symbols)

    @property
    def size(self) -> int:
        return len(self.active)

    @property
    def slots(self) -> int:
        return self.beams.shape[1]

    @property
    def utility(self) -> Singles:
        """The utility in nats that each would have on its limits, to first order."""
        return self.numbers[:, record.VALUE]

    @property
    def shares(self) -> Singles:
        """The share of the pulse that each slot takes, (C, J)."""
        return self.symbols[..., record.SHARE]

    @property
    def marginal_utilities(self) -> Singles:
        """The Lagrangian's derivative in each slot's share, as a share of the utility, (C, J)."""
        return self.symbols[..., record.PRICE]

    @property
    def orders(self) -> NDArray[np.intp]:
        """The user in each place of the decoding order, (C, K)."""
        return self.users[:, record.ORDER, :-1].astype(np.intp)
