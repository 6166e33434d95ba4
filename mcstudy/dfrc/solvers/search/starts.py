"""First beams for the precoder step.

Most are matched filters, perturbed differently in every symbol. They are the optimum at low SNR, where the
kernel's first round runs; later rounds deepen the nulls. The local optima differ mostly in which users get a
stream, so the starts do too. Zero forcing is the optimum at high SNR, and starts there.
"""

import itertools
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mcstudy.dfrc.model.arrays import Complex, Mask, Real
from mcstudy.dfrc.model.schemes import Scheme
from mcstudy.dfrc.solvers.kernel import record
from mcstudy.dfrc.solvers.search.candidates import Candidates, Indices, Singles
from mcstudy.dfrc.solvers.search.problem import Problem

_JITTER, _MULTICAST_JITTER, _ZERO_FORCING_JITTER = 0.4, 1.0, 1e-3
_LEFT_OUT = 0.01
"""The amplitude of a user that a start leaves out. It is not 0, so the user can come back."""
_COMMON_POWER, _LITTLE_COMMON = 0.6, 0.02
_SERVED = 0.03
"""The share of the private streams' power from which a user counts as served."""


class Style(NamedTuple):
    """How a start shares the power among the streams."""

    name: str
    """"everyone", "strongest" (weak users may drop out), "alone" (one stream), "in_turn" (each symbol leaves
    out another user), "turns" (each symbol serves the next few users), "random" or "zero_forcing"."""
    number: int = 0
    """The stream to send alone, how many users take a turn together, or which of the random ones."""


EVERYONE, STRONGEST, IN_TURN, ZERO_FORCING = map(Style, ("everyone", "strongest", "in_turn", "zero_forcing"))
Styles = tuple[Style, ...]


def numbered(name: str, count: int) -> Styles:
    return tuple(Style(name, number) for number in range(count))


class Starts:
    """Makes fresh candidates for one problem."""

    def __init__(self, problem: Problem) -> None:
        self._problem, scheme, mean = problem, problem.scheme, problem.mean_channel
        antennas, strengths = mean.shape[1], (mean.real**2 + mean.imag**2).sum(axis=1, keepdims=True)
        users = mean * np.sqrt(antennas / (strengths + 1e-30))
        common = [_dominant(users) * math.sqrt(antennas)] if scheme.common else []
        self._directions = np.concatenate(common + [users] * scheme.private, dtype=np.complex64)

    def __call__(self, sets: Mask, styles: Styles, slots: int, orders: Indices | None = None) -> Candidates:
        """One candidate for each of `sets`, (C, N), in each of `styles`. `orders`, (C, K), are for NOMA."""
        problem = self._problem
        amplitudes, jitter, settings = _table(styles, problem.scheme, problem.scenario.users, slots)
        fresh = self._matched(sets, amplitudes, jitter, settings, orders)
        if ZERO_FORCING in styles and problem.multiplexes:
            nulling = self._zero_forcing(sets, orders)[:, None]
            fresh.beams[styles.index(ZERO_FORCING) :: len(styles), :, problem.private] = nulling
        return fresh

    def neighbours(self, pulses: Candidates, most: int, turn: int) -> Candidates:
        """For each of `pulses`, at most `most` single symbols that serve other users than one of its slots
        does.

        That slot is the longest at `turn` 0, the next at 1, and so on. The nearest groups of users come
        first.
        """
        problem, scheme = self._problem, self._problem.scheme
        orders, users = pulses.orders if scheme.successive else None, problem.scenario.users
        if scheme.exclusive or not scheme.private:
            return self(
                pulses.active,
                numbered("alone" if scheme.private else "random", users if scheme.private else most),
                1,
            )
        flips, settings = _flips(users, most)
        served = ~flips
        if len(flips) < 2**users:
            slot = (-pulses.shares).argsort(axis=1, kind="stable")[:, turn % pulses.slots]
            power = (
                abs(pulses.beams[np.arange(pulses.size), slot, problem.private]) ** 2 * pulses.active[:, None]
            ).sum(axis=2)
            served = (power > _SERVED * power.sum(axis=1, keepdims=True))[:, None] ^ flips
        amplitudes = _shared_out(np.where(served, 1, _LEFT_OUT), scheme, _COMMON_POWER)
        return self._matched(pulses.active, amplitudes[..., None, :, None], _JITTER, settings, orders)

    def _matched(
        self,
        sets: Mask,
        amplitudes: Real | Singles,
        jitter: Real | float,
        settings: Real,
        orders: Indices | None,
    ) -> Candidates:
        count, slots = len(settings), amplitudes.shape[-3]
        free = np.empty((len(sets), count, slots, *self._directions.shape), np.complex64)
        np.multiply(
            amplitudes,
            self._directions if orders is None else self._directions[orders][:, None, None],
            out=free,
        )
        fresh = self._problem.candidates(sets.repeat(count, axis=0), free.reshape(-1, *free.shape[2:]))
        fresh.symbols.reshape(len(sets), count, slots, -1)[..., record.JITTER] = jitter
        fresh.numbers.reshape(len(sets), count, -1)[..., record.EASED : record.SEED + 1] = settings
        if orders is not None:
            self._problem.put_in_order(fresh, np.repeat(orders, count, axis=0))
        return fresh

    def _zero_forcing(self, sets: Mask, orders: Indices | None) -> Complex:
        """Regularised, with equal power for each user, (C, K, N)."""
        problem, users, counts = self._problem, self._problem.scenario.users, sets.sum(axis=1)[:, None, None]
        kept = problem.mean_channel[slice(None) if orders is None else orders] * sets[:, None]
        ridge = users * (1 / counts + problem.mean_leakage) * np.eye(users)
        nulling = np.linalg.solve(kept @ kept.conj().transpose(0, 2, 1) + ridge, kept)
        return nulling / np.sqrt(
            (nulling.real**2 + nulling.imag**2).sum(axis=2, keepdims=True) * (users / counts) + 1e-60
        )


def _dominant(directions: Complex) -> Complex:
    """The users' dominant singular vector, (1, N), for the common stream."""
    return np.linalg.svd(directions, full_matrices=False)[2][:1]


@lru_cache(maxsize=32)
def _flips(users: int, most: int) -> tuple[Mask, Real]:
    """The `most` smallest groups of users, (groups, K), and the EASED, FAIRNESS and SEED of their starts."""
    sizes = (itertools.combinations(range(users), size) for size in range(users + 1))
    groups = [
        np.isin(range(users), group) for group in itertools.islice(itertools.chain.from_iterable(sizes), most)
    ]
    return np.array(groups), np.array([(1, 1, seed) for seed in range(len(groups))], float)


@lru_cache(maxsize=256)
def _table(styles: Styles, scheme: Scheme, users: int, slots: int) -> tuple[Singles, Real, Real]:
    """The styles' amplitudes, (styles, J, S, 1); their jitter; and their EASED, FAIRNESS and SEED."""
    amplitudes = [_amplitudes(style, scheme, users, slots) for style in styles]
    usual = _JITTER if scheme.private else _MULTICAST_JITTER
    jitter = [_ZERO_FORCING_JITTER if style == ZERO_FORCING and slots == 1 else usual for style in styles]
    fair = ("everyone", "in_turn", "turns")
    settings = [
        (style != ZERO_FORCING, style.name in fair, len(style.name) + 11 * style.number) for style in styles
    ]
    return np.array(amplitudes, np.float32)[..., None], np.array(jitter)[:, None], np.array(settings, float)


def _amplitudes(style: Style, scheme: Scheme, users: int, slots: int) -> Real:
    """Each stream's amplitude in each symbol, (J, S)."""
    if not scheme.private:
        return np.ones((slots, 1))
    rng, (name, number), symbols = np.random.default_rng(style.number), style, np.arange(slots)
    if scheme.exclusive:
        turns = {"alone": symbols * 0 + number, "random": rng.integers(users, size=slots)}
        return np.eye(users)[turns.get(name, symbols % users)]
    if name == "alone":
        return np.where(np.arange(scheme.common + users) == number, 1, _LEFT_OUT) * np.ones((slots, 1))
    served, common = np.ones((slots, users)), _LITTLE_COMMON if style == ZERO_FORCING else _COMMON_POWER
    if name == "in_turn":
        served[symbols, symbols % users] = _LEFT_OUT
    elif name == "turns":
        served = np.where((np.arange(users) - symbols[:, None] * number) % users < number, 1, _LEFT_OUT)
    elif name == "random":
        served = np.where(rng.random(served.shape) < 0.25, 5 * _LEFT_OUT, rng.uniform(0.4, 1, served.shape))
        common = rng.uniform(0.1, 0.9)
    return _shared_out(served, scheme, common)


def _shared_out(served: Real, scheme: Scheme, common: float) -> Real:
    """The streams' amplitudes, (..., S), from the users' relative ones. Streams decoded earlier get more."""
    if scheme.successive:
        served = served * 0.5 ** np.arange(served.shape[-1])
    served = served / np.sqrt((served**2).sum(axis=-1, keepdims=True) + 100 * _LEFT_OUT**2 * scheme.common)
    if not scheme.common:
        return served
    return np.concatenate(
        [np.full((*served.shape[:-1], 1), math.sqrt(common)), math.sqrt(1 - common) * served], axis=-1
    )
