"""NOMA: every user decodes the private streams in one order, and removes each, up to its own.

An order lists the users, first decoded first. It is the same in every symbol.
"""

import itertools
from collections.abc import Callable, Iterable
from functools import cache, partial

import numpy as np

from mcstudy.dfrc.model import rates, schemes, utility
from mcstudy.dfrc.model.arrays import Complex, Real
from mcstudy.dfrc.model.parameters import Parameters
from mcstudy.dfrc.model.transmitter import Transmission
from mcstudy.errors import InputError

Order = tuple[int, ...]
MOST_USERS_TO_ORDER = 8
"""Every order is tried, and 8 users have 40,320."""


def stream_rate(powers: Real, noise: Real, user: int, later: Iterable[int]) -> Real:
    """The rate of `user`'s stream in each symbol, (L,), while the `later` users' streams still interfere.

    It is the least over those who decode it: the user itself and the later ones. `powers`, (L, M, K, K), is
    each private stream's power at each user, and `noise` is (L, M, K).
    """
    later = sorted(later)
    sinr = powers[..., user] / (noise + powers[..., later].sum(axis=-1))
    return np.log1p(sinr[..., [user, *later]]).mean(axis=1).min(axis=1) / np.log(2)


def stream_rates(
    scenario: Parameters, sent: Transmission, channels: Complex, order: Order | None
) -> rates.Streams:
    """The rates in `order`, or else in the best one."""
    amplitudes = rates.received(sent, channels)[..., schemes.private_columns(scenario)]
    powers = amplitudes.real**2 + amplitudes.imag**2
    rate = partial(stream_rate, powers, rates.effective_noise(scenario, sent, channels))
    order = order or best_order(scenario, rate)
    private = np.stack([rate(user, order[order.index(user) + 1 :]) for user in range(scenario.users)], axis=1)
    return rates.Streams(np.zeros(len(private)), private, order)


def best_order(scenario: Parameters, rate: Callable[[int, Iterable[int]], Real]) -> Order:
    """The order of highest utility among those nearest to the rate floors."""
    if scenario.users > MOST_USERS_TO_ORDER:
        raise InputError(
            f"With scheme='noma', the best decoding order is found for up to {MOST_USERS_TO_ORDER} users, not"
            f" users={scenario.users}. Give it as order=, first decoded first; design.order holds a design's."
        )

    @cache
    def mean_rate(user: int, later: frozenset[int]) -> float:
        return float(rate(user, later).mean())

    def merit(order: Order) -> tuple[float, float, float]:
        served = [mean_rate(user, frozenset(order[order.index(user) + 1 :])) for user in range(len(order))]
        lacking = utility.shortfall(scenario, served) + max(scenario.min_rate - sum(served), 0)
        return -lacking, utility.value(scenario, served), sum(served)

    return max(itertools.permutations(range(scenario.users)), key=merit)
