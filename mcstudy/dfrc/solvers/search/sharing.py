"""Time sharing: find kinds of symbol that a pulse lacks, and deal its L symbols among its kinds.

Symbols are coupled only through averages: the covariance and the users' rates. A good design often mixes
kinds, such as seven symbols that keep the radar's beam and three that null between the users, and gradient
steps never change a symbol's kind. So this is column generation: the pulse's multipliers put a price on any
symbol, single symbols are optimised for that price from many starts, and those that beat the pulse's own
join it.
"""

import numpy as np

from mcstudy.dfrc.model.arrays import Real
from mcstudy.dfrc.solvers.kernel import batches, record
from mcstudy.dfrc.solvers.kernel.lanes import WIDTH
from mcstudy.dfrc.solvers.search import counts
from mcstudy.dfrc.solvers.search.candidates import COPY_JITTER, Candidates
from mcstudy.dfrc.solvers.search.problem import Problem
from mcstudy.dfrc.solvers.search.rounds import Round

_LOOK = (Round(0, penalty=0.01, sharpness=0.1, limit_penalty=0.01, target_penalty=0.5),)
"""One evaluation, which leaves the multipliers nearly as they are."""
_NEWCOMER_SHARE, _NEWCOMER_JITTER = 0.15, 0.05
_LEAST_SHARE = 0.01
_STARVED, _FRESH_NEED = 0.03, 3.0
"""A pulse that misses a floor by the first has run its multipliers up. They restart from the second."""


def price(problem: Problem, pulses: Candidates, symbols: Candidates, steps: tuple[Round, ...]) -> Real:
    """Optimise `symbols`, an equal run for each of `pulses`, for that pulse's price. Returns how far each
    then tops the pulse's own, (C, run).

    To first order, no pulse can gain more than the largest of these, as a share of its utility.
    """
    priced, antennas, run = (
        pulses.take(range(pulses.size)),
        pulses.active.shape[1],
        symbols.size // pulses.size,
    )
    slopes = np.zeros((pulses.size, antennas, antennas), np.complex64)
    problem.improve(priced, _LOOK, slopes=slopes)
    if problem.options.gain_floor:
        problem.improve(priced, _LOOK, batches.PRICED, slopes=slopes)
    symbols.users.reshape(pulses.size, run, -1)[:] = priced.users.reshape(pulses.size, 1, -1)
    found = slice(record.VALUE, record.BY_UTILITY + 1)
    symbols.numbers.reshape(pulses.size, run, -1)[..., found] = priced.numbers[:, None, found]
    problem.improve(symbols, steps, batches.PRICED, slopes=slopes.repeat(run, axis=0))
    pulses.prices[:] = priced.prices
    return symbols.prices.reshape(-1, run) - (priced.prices * priced.shares).sum(axis=1, keepdims=True)


def joined(pulses: Candidates, found: Candidates, chosen: list[list[int]], most_kinds: int) -> Candidates:
    """Each pulse with its `chosen` symbols of `found`. Its rarest kinds make way, to leave `most_kinds`."""
    added = np.array(chosen)
    kept = min(max(most_kinds - added.shape[1], 1), int((pulses.shares > _LEAST_SHARE).sum(axis=1).max()))
    rows, places = np.arange(pulses.size)[:, None], (-pulses.shares).argsort(axis=1, kind="stable")[:, :kept]
    beams = np.concatenate([pulses.beams[rows, places], found.beams[added, 0]], axis=1)
    symbols = np.concatenate([pulses.symbols[rows, places], found.symbols[added, 0]], axis=1)
    symbols[:, kept:, record.SHARE], symbols[:, kept:, record.JITTER] = _NEWCOMER_SHARE, _NEWCOMER_JITTER
    symbols[..., record.SHARE] /= symbols[..., record.SHARE].sum(axis=1, keepdims=True)
    starved = pulses.numbers[:, record.SHORTFALL] > _STARVED
    if starved.any():
        needs = pulses.users[starved, record.NEED]
        pulses.users[starved, record.NEED] = needs / np.maximum(
            needs.max(axis=1, keepdims=True) / _FRESH_NEED, 1
        )
        pulses.numbers[starved, record.STIFFNESS] = 1
    return Candidates(pulses.active, beams, pulses.numbers, pulses.users, symbols)


def rounded(problem: Problem, pulses: Candidates, kinds: int, ways: list[int]) -> Candidates:
    """Pulses of whole symbols in at least `kinds` kinds: for each of `pulses`, its `ways` best roundings."""
    plans = []
    for row, (shares, most) in enumerate(zip(pulses.shares.tolist(), ways, strict=True)):
        nearest = counts.roundings(shares, problem.symbols, most)
        plans += [
            (row, plan)
            for plan in _distinct([_toward_targets(problem, pulses, row, nearest[0]), *nearest], most)
        ]
    return _with_counts(pulses, plans, kinds)


def traded(
    problem: Problem, pulse: Candidates, found: Candidates, chosen: list[int], least: float
) -> Candidates | None:
    """The one `pulse`, then trades of its cheapest symbols for dearer ones: its own, or the `chosen` of
    `found`.

    None if no trade promises a gain in price of `least`.
    """
    beams = np.concatenate([pulse.beams, found.beams[None, chosen, 0]], axis=1)
    pool = pulse._replace(
        beams=beams, symbols=np.concatenate([pulse.symbols, found.symbols[None, chosen, 0]], axis=1)
    )
    now = [round(share * problem.symbols) for share in pulse.shares[0].tolist()] + [0] * len(chosen)
    offers = counts.trades(now, pool.prices[0].tolist(), least)
    plans = _distinct([now, _toward_targets(problem, pool, 0, now), *offers], WIDTH)
    return _with_counts(pool, [(0, plan) for plan in plans], pulse.kinds) if len(plans) > 1 else None


def _toward_targets(problem: Problem, pulses: Candidates, row: int, plan: list[int]) -> list[int]:
    if not problem.serves_all or not problem.scheme.private:
        return plan
    order, rates = (
        pulses.orders[row],
        pulses.symbols[row, :, record.RATES : record.RATES + problem.streams].astype(float),
    )
    fair = pulses.utility[row] / problem.weights[order] if problem.max_min else 0
    private, targets = rates[:, problem.scheme.common :], np.maximum(problem.floors[order], fair)
    return counts.toward_targets(plan, rates[:, 0] * problem.scheme.common, private, targets)


def _distinct(plans: list[list[int]], most: int) -> list[list[int]]:
    return [list(plan) for plan in dict.fromkeys(map(tuple, plans))][:most]


def _with_counts(pulses: Candidates, plans: list[tuple[int, list[int]]], kinds: int) -> Candidates:
    """For each plan, that row of `pulses` with so many symbols of each kind, in at least `kinds` places."""
    places = max(kinds, *(len(plan) - plan.count(0) for _, plan in plans))
    rows, dealt = (
        np.array([row for row, _ in plans]),
        np.array([counts.dealt(plan, places) for _, plan in plans]),
    )
    sources = rows[:, None], dealt[..., 1]
    records = pulses.symbols[sources]
    records[..., record.SHARE] = dealt[..., 0] / sum(plans[0][1])
    records[..., record.JITTER] += dealt[..., 2] * COPY_JITTER
    return Candidates(
        pulses.active[rows], pulses.beams[sources], pulses.numbers[rows], pulses.users[rows], records
    )
