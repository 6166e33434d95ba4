"""The multiple-access schemes: which streams each may send, and how the users decode them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mcstudy.dfrc.model import noma, rates
from mcstudy.dfrc.model.arrays import Complex, Mask

if TYPE_CHECKING:
    from mcstudy.dfrc.model.scenario import Scenario
    from mcstudy.dfrc.model.transmitter import Transmission


@dataclass(frozen=True, kw_only=True)
class Scheme:
    """One value of `Scenario.scheme`. Its precoders are (L, N, 1 + K), with zeros for unused streams."""

    common: bool = False
    """Whether it sends the common stream."""
    private: bool = True
    """Whether it sends private streams."""
    exclusive: bool = False
    """Whether a symbol carries at most one private stream."""
    successive: Callable[[Scenario, Transmission, Complex, noma.Order | None], rates.Streams] | None = None
    """Its rates for a decoding order, if users decode each other's private streams."""

    def allows(self, precoders: Complex) -> bool:
        """Whether `precoders` send only the streams that the scheme has."""
        if not self.common and precoders[..., 0].any():
            return False
        if not self.private and precoders[..., 1:].any():
            return False
        return not self.exclusive or bool(np.all(precoders[..., 1:].any(axis=1).sum(axis=1) <= 1))

    def streams_in_turn(self, scenario: Scenario) -> Mask:
        """All the streams that each symbol may carry, (L, S). Users who cannot share one take turns."""
        turn = np.arange(scenario.symbols)[:, None] % scenario.users == np.arange(scenario.users)
        private = (turn | (not self.exclusive)) & self.private
        return np.column_stack([np.full(scenario.symbols, self.common), private])


SCHEMES = {
    "rsma": Scheme(common=True),
    "sdma": Scheme(),
    "noma": Scheme(successive=noma.stream_rates),
    "oma": Scheme(exclusive=True),
    "multicast": Scheme(common=True, private=False),
}


def of(scenario: Scenario) -> Scheme:
    return SCHEMES[scenario.scheme]
