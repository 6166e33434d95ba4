"""Time sharing: find kinds of symbol that a pulse lacks, and deal its L symbols among its kinds.

Symbols are coupled only through averages: the covariance and the users' rates. A good design often mixes
kinds, such as seven symbols that keep the radar's beam and three that null between the users, and gradient
steps never change a symbol's kind. So this is column generation: the pulse's multipliers put a price on any
symbol, single symbols are optimised for that price from many starts, and those that beat the pulse's own
join it.
"""

import itertools
import math

import numpy as np

from mcstudy.dfrc.model.arrays import Real
from mcstudy.dfrc.solvers.kernel import batches, record
from mcstudy.dfrc.solvers.kernel.lanes import WIDTH
from mcstudy.dfrc.solvers.search.candidates import COPY_JITTER, Candidates
from mcstudy.dfrc.solvers.search.problem import Problem
from mcstudy.dfrc.solvers.search.rounds import Round

_LOOK = (Round(0, penalty=0.01, sharpness=0.1),)
"""One evaluation, which leaves the multipliers nearly as they are."""
_SAME_PRICE = 2e-3
_TRADES = (
    (0, 0, 1),
    (1, 0, 1),
    (0, 0, 2),
    (0, 1, 1),
    (2, 0, 1),
    (0, 0, 4),
    (1, 0, 2),
    (1, 1, 1),
    (3, 0, 1),
    (0, 2, 1),
)
"""In the order that they are tried: which of the dearest kinds gains, how many of the cheapest are spared,
and how many parts of the pulse change hands."""
_TRADED_PARTS = 20
_NEWCOMER_SHARE, _NEWCOMER_JITTER = 0.15, 0.05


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


def best_distinct(gains: list[float], least: float, most: int, apart: float = _SAME_PRICE) -> list[int]:
    """The places of the largest `gains` above `least`, without repeats of one optimum."""
    chosen: list[int] = []
    for index in sorted(range(len(gains)), key=gains.__getitem__, reverse=True):
        if len(chosen) == most or gains[index] < least:
            break
        if not chosen or gains[chosen[-1]] - gains[index] > apart:
            chosen.append(index)
    return chosen


def joined(pulses: Candidates, found: Candidates, chosen: list[list[int]], most_kinds: int) -> Candidates:
    """Each pulse with its `chosen` symbols of `found`. Its rarest kinds make way, to leave `most_kinds`."""
    added = np.array(chosen)
    kept = min(max(most_kinds - added.shape[1], 1), int((pulses.shares > 0.01).sum(axis=1).max()))
    rows, places = np.arange(pulses.size)[:, None], (-pulses.shares).argsort(axis=1, kind="stable")[:, :kept]
    beams = np.concatenate([pulses.beams[rows, places], found.beams[added, 0]], axis=1)
    symbols = np.concatenate([pulses.symbols[rows, places], found.symbols[added, 0]], axis=1)
    symbols[:, kept:, record.SHARE], symbols[:, kept:, record.JITTER] = _NEWCOMER_SHARE, _NEWCOMER_JITTER
    symbols[..., record.SHARE] /= symbols[..., record.SHARE].sum(axis=1, keepdims=True)
    return Candidates(pulses.active, beams, pulses.numbers, pulses.users, symbols)


def rounded(pulses: Candidates, symbols: int, kinds: int, ways: list[int]) -> Candidates:
    """Pulses of `symbols` whole symbols in `kinds` kinds: for each of `pulses`, its `ways` nearest
    roundings."""
    plans = [
        (row, counts)
        for row, (shares, most) in enumerate(zip(pulses.shares.tolist(), ways, strict=True))
        for counts in _roundings([share * symbols for share in shares], symbols, most)
    ]
    return _with_counts(pulses, plans, kinds)


def traded(
    pulse: Candidates, found: Candidates, chosen: list[int], symbols: int, least: float
) -> Candidates | None:
    """The one `pulse`, then seven that give its cheapest symbols for dearer ones: its own, or `chosen` of
    `found`.

    None if no trade promises a gain in price of `least`.
    """
    beams = np.concatenate([pulse.beams, found.beams[None, chosen, 0]], axis=1)
    pool = pulse._replace(
        beams=beams, symbols=np.concatenate([pulse.symbols, found.symbols[None, chosen, 0]], axis=1)
    )
    counts = [round(share * symbols) for share in pulse.shares[0].tolist()] + [0] * len(chosen)
    prices, step = pool.prices[0].tolist(), max(symbols // _TRADED_PARTS, 1)
    givers = sorted((kind for kind, count in enumerate(counts) if count), key=prices.__getitem__)
    unlike = [
        givers[place] for place in best_distinct([-prices[kind] for kind in givers], -math.inf, WIDTH, least)
    ]
    takers = best_distinct([each - prices[givers[0]] for each in prices], least, WIDTH, least / 2)
    plans = [counts]
    for taker, skipped, amount in _TRADES:
        if taker < len(takers) and len(plans) < WIDTH:
            plan, left = counts.copy(), amount * step
            for giver in givers[givers.index(unlike[skipped % len(unlike)]) :]:
                moved = min(plan[giver], left) * (prices[giver] < prices[takers[taker]])
                plan[giver], plan[takers[taker]], left = (
                    plan[giver] - moved,
                    plan[takers[taker]] + moved,
                    left - moved,
                )
            if plan not in plans:
                plans.append(plan)
    kinds = max(pulse.kinds, *(len(plan) - plan.count(0) for plan in plans))
    return _with_counts(pool, [(0, plan) for plan in plans], kinds) if len(plans) > 1 else None


def _with_counts(pulses: Candidates, plans: list[tuple[int, list[int]]], kinds: int) -> Candidates:
    """For each plan, that row of `pulses` with so many symbols of each kind, in `kinds` places.

    Places that are left over divide the commonest kinds among perturbed copies.
    """
    rows, dealt = (
        np.array([row for row, _ in plans]),
        np.array([_dealt(counts, kinds) for _, counts in plans]),
    )
    sources = rows[:, None], dealt[..., 1]
    records = pulses.symbols[sources]
    records[..., record.SHARE], records[..., record.JITTER] = (
        dealt[..., 0] / sum(plans[0][1]),
        dealt[..., 2] * COPY_JITTER,
    )
    return Candidates(
        pulses.active[rows], pulses.beams[sources], pulses.numbers[rows], pulses.users[rows], records
    )


def _roundings(wanted: list[float], total: int, most: int) -> list[list[int]]:
    """Whole numbers that add up to `total`: the nearest to `wanted`, then its nearest neighbours."""
    nearest = [int(each) for each in wanted]
    order = sorted(range(len(wanted)), key=lambda kind: nearest[kind] - wanted[kind])
    for kind in itertools.islice(itertools.cycle(order), max(total - sum(nearest), 0)):
        nearest[kind] += 1
    found, spare = [nearest], [count - each for count, each in zip(nearest, wanted, strict=True)]
    moves = sorted(
        (spare[taker] - spare[giver], giver, taker)
        for giver, taker in itertools.permutations(range(len(wanted) * (most > 1)), 2)
        if nearest[giver] and wanted[taker] > 0.1
    )
    for _, giver, taker in moves[: most - 1]:
        found.append([count - (kind == giver) + (kind == taker) for kind, count in enumerate(nearest)])
    return found


def _dealt(counts: list[int], kinds: int) -> list[tuple[int, int, bool]]:
    """(count, source, whether it is a copy) for each of `kinds` places."""
    places = sorted(((count, kind, False) for kind, count in enumerate(counts) if count), reverse=True)
    while len(places) > kinds:
        count = places.pop()[0]
        places[0] = (places[0][0] + count, *places[0][1:])
    while len(places) < kinds:
        count, kind, copy = places[0]
        places = sorted(
            [*places[1:], (count - count // 2, kind, copy), (count // 2, kind, True)], reverse=True
        )
    return places
