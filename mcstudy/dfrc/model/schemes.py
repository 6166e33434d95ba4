"""The streams: which columns a precoder matrix has, who decodes each, and whom each disturbs.

The columns are the common stream, one private stream for each user, and then the radar streams. A scheme
leaves those that it lacks at zero.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mcstudy.dfrc.model.arrays import Complex, Mask
from mcstudy.dfrc.model.parameters import Parameters

COMMON = 0


@dataclass(frozen=True, kw_only=True)
class Scheme:
    """One value of `Scenario.scheme`."""

    common: bool = False
    """Whether it sends the common stream."""
    private: bool = True
    """Whether it sends private streams."""
    exclusive: bool = False
    """Whether a symbol carries at most one private stream."""
    successive: bool = False
    """Whether users decode each other's private streams, in one order."""


SCHEMES = {
    "rsma": Scheme(common=True),
    "sdma": Scheme(),
    "noma": Scheme(successive=True),
    "oma": Scheme(exclusive=True),
    "multicast": Scheme(common=True, private=False),
}


class Stream(NamedTuple):
    """One column that a scenario may send."""

    column: int
    decoders: range
    """The users who decode it, by their place in the decoding order. A radar stream has none."""
    disturbs: bool = True
    """Whether the other users hear it as noise. If not, they know it and remove it."""


def of(scenario: Parameters) -> Scheme:
    return SCHEMES[scenario.scheme]


def private_columns(scenario: Parameters) -> slice:
    return slice(1, 1 + scenario.users)


def streams(scenario: Parameters) -> tuple[Stream, ...]:
    """Those that carry data, in the order in which a user decodes them, and then the radar's."""
    return _streams(of(scenario), scenario.users, scenario.radar_streams, scenario.radar_interferes)


@lru_cache(maxsize=64)
def _streams(scheme: Scheme, users: int, radar_streams: int, radar_interferes: bool) -> tuple[Stream, ...]:
    common = [Stream(COMMON, range(users))]
    private = [Stream(1 + k, range(k, users if scheme.successive else k + 1)) for k in range(users)]
    radar = [Stream(1 + users + s, range(0), radar_interferes) for s in range(radar_streams)]
    return (*common * scheme.common, *private * scheme.private, *radar)


def jamming_columns(scenario: Parameters) -> list[int]:
    """The streams that no user decodes, and all hear as noise."""
    return [stream.column for stream in streams(scenario) if stream.disturbs and not stream.decoders]


def free_symbols(scenario: Parameters) -> int:
    """How many of the pulse's symbols have precoders of their own."""
    return 1 if scenario.precoding == "per_pulse" else scenario.symbols


def distinct(scenario: Parameters, precoders: Complex) -> Complex:
    """`precoders`, or their first matrix alone, (1, N, S), where it rightly serves the whole pulse."""
    repeated = free_symbols(scenario) == 1 and (not precoders.strides[0] or (precoders == precoders[0]).all())
    return precoders[:1] if repeated else precoders


def in_turn(scenario: Parameters) -> Mask:
    """The columns that each free symbol may send, (symbols, S). Users who cannot share one take turns."""
    allowed = np.zeros((free_symbols(scenario), scenario.streams), bool)
    allowed[:, [stream.column for stream in streams(scenario)]] = True
    if of(scenario).exclusive:
        turns = np.arange(len(allowed))[:, None] % scenario.users == np.arange(scenario.users)
        allowed[:, private_columns(scenario)] = turns
    return allowed


def allows(scenario: Parameters, precoders: Complex) -> bool:
    """Whether `precoders` send only the streams that the scheme has."""
    scheme, sent = of(scenario), np.asarray(precoders.any(axis=1))
    most_private = 1 if scheme.exclusive else scenario.users * scheme.private
    private = sent[:, private_columns(scenario)].sum(axis=1).max()
    return bool(private <= most_private and (scheme.common or not sent[:, COMMON].any()))
