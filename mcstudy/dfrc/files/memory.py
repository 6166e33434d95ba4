"""Stay within `max_bytes`: count what a reader holds, and move values in small blocks."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from mcstudy.errors import InputError

_BLOCKS = 256
_FEWEST_VALUES, _MOST_VALUES = 2**11, 2**20


class TooLargeError(InputError):
    """Reading on would pass `max_bytes`."""


@dataclass
class Budget:
    """`limit` is the caller's `max_bytes`, and `held` what stays in use until the values are read."""

    limit: float
    held: int = 0

    def fits(self, size: float) -> bool:
        return self.held + size <= self.limit

    def check(self, what: object, size: float, advice: str = "Save a part of it") -> None:
        if not self.fits(size):
            raise TooLargeError(
                f"{what} would take {self.held + size:.3g} bytes, more than the limit"
                f" max_bytes={self.limit:.3g}. {advice}, or raise max_bytes."
            )

    def hold(self, what: object, size: int) -> None:
        self.check(what, size)
        self.held += size


def block_values(size: int) -> int:
    """How many of `size` values to move at once: few beside the whole, and enough to be fast."""
    return min(max(size // _BLOCKS, _FEWEST_VALUES), _MOST_VALUES)


def block_shape(shape: Sequence[int], chunk: Sequence[int] | None, size: int) -> list[int]:
    """For moving `size` values of an array. It is made of whole `chunk`s or, without any, of whole rows."""
    most, steps = block_values(size), list(chunk or [1] * len(shape))
    for axis in reversed(range(len(shape))):
        steps[axis] = max(1, min(shape[axis], steps[axis] * max(1, most // math.prod(steps))))
    return steps


def blocks(shape: Sequence[int], chunk: Sequence[int] | None = None) -> Iterator[tuple[slice, ...]]:
    """Indices that cover an array, in C's order."""
    axes = [
        [slice(start, min(start + step, length)) for start in range(0, length, step)]
        for length, step in zip(shape, block_shape(shape, chunk, math.prod(shape)), strict=True)
    ]
    return itertools.product(*axes)


def chunk_bytes(chunk: Sequence[int] | None) -> int:
    """What a chunk larger than the smallest block takes: HDF5 unpacks it whole, and then we copy it."""
    values = math.prod(chunk or ())
    return 32 * values if values > _FEWEST_VALUES else 0
