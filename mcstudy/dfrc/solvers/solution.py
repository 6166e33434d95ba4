"""What a solver returns, and the rate floor that the relaxed ones share."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from mcstudy.dfrc.model.arrays import Complex, Real

RATE_FLOOR_NATS = 0.1 * math.log(2)
"""The R_th that the paper solves its relaxed problem with. `min_rate` is checked after rounding."""


@dataclass(frozen=True, eq=False)
class Solution:
    """A solver's answer before rounding and scoring."""

    precoders: Complex
    """(L, N, S), before the DAC gain."""
    indicator: Real
    """lambda in [0, 1], (N,)."""
    converged: bool
    trace: Sequence[float] | Callable[[], Sequence[float]] = ()
    """The relaxed EE after each inner iteration, or a function that works it out when asked."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """The solver's account of its own work. No score is taken from it."""
    order: tuple[int, ...] | None = None
    """NOMA's decoding order: the users, first decoded first. Without it, scoring tries every order."""
    found: bool = True
    """False where a user's method reports that it has no design."""
