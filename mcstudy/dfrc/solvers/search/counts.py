"""How many of a pulse's L symbols each kind gets. Counts are plain lists, one number for each kind."""

import itertools
import math

import numpy as np

from mcstudy.dfrc.model.arrays import Real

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
_SAME_PRICE = 2e-3
_HARDLY_WANTED = 0.1
"""A kind whose share is less than this part of one symbol is not rounded up."""


def best_distinct(gains: list[float], least: float, most: int, apart: float = _SAME_PRICE) -> list[int]:
    """The places of the `most` largest `gains` above `least`, each `apart` from the one before."""
    chosen: list[int] = []
    for index in sorted(range(len(gains)), key=gains.__getitem__, reverse=True):
        if len(chosen) == most or gains[index] < least:
            break
        if not chosen or gains[chosen[-1]] - gains[index] > apart:
            chosen.append(index)
    return chosen


def roundings(shares: list[float], total: int, most: int) -> list[list[int]]:
    """Counts that add up to `total`: the nearest to `shares` of it, then that one's nearest neighbours."""
    wanted = [share * total for share in shares]
    nearest = [int(each) for each in wanted]
    order = sorted(range(len(wanted)), key=lambda kind: nearest[kind] - wanted[kind])
    for kind in itertools.islice(itertools.cycle(order), max(total - sum(nearest), 0)):
        nearest[kind] += 1
    spare = [count - each for count, each in zip(nearest, wanted, strict=True)]
    takers = [kind for kind, each in enumerate(wanted) if most > 1 and each > _HARDLY_WANTED]
    moves = sorted(
        (spare[taker] - spare[giver], giver, taker)
        for taker in takers
        for giver, count in enumerate(nearest)
        if count and giver != taker
    )
    return [nearest, *(_moved(nearest, giver, taker, 1) for _, giver, taker in moves[: most - 1])]


def trades(counts: list[int], prices: list[float], least: float) -> list[list[int]]:
    """Counts that give the cheapest symbols for ones dearer by `least`, the likeliest first."""
    step, found = max(sum(counts) // _TRADED_PARTS, 1), []
    givers = sorted((kind for kind, count in enumerate(counts) if count), key=prices.__getitem__)
    unlike = best_distinct([-prices[kind] for kind in givers], -math.inf, len(givers), least)
    takers = best_distinct([each - prices[givers[0]] for each in prices], least, len(prices), least / 2)
    for rank, spared, parts in _TRADES:
        if rank < len(takers):
            plan, taker, left = counts, takers[rank], parts * step
            for giver in givers[unlike[spared % len(unlike)] :]:
                if left and prices[giver] < prices[taker]:
                    amount = min(plan[giver], left)
                    plan, left = _moved(plan, giver, taker, amount), left - amount
            found.append(plan)
    return found


def toward_targets(counts: list[int], common: Real, private: Real, targets: Real) -> list[int]:
    """`counts` after moving single symbols for as long as that brings the users nearer to their `targets`,
    (K,).

    Each kind keeps its `common` rate, (J,), and its `private` rates, (J, K). A price cannot do this: a user
    just above its floor looks cheap, until it loses a whole symbol.
    """
    kinds, total = len(counts), sum(counts)
    moves = (np.eye(kinds, dtype=int)[None] - np.eye(kinds, dtype=int)[:, None]).reshape(-1, kinds)
    best = np.array(counts)
    while True:
        plans = (best + moves)[(best + moves).min(axis=1) >= 0]
        lacking = np.maximum(targets - plans @ private / total, 0)
        uncovered = np.maximum(1 - plans @ common / total / (lacking.sum(axis=1) + 1e-30), 0)
        lack = ((lacking / (targets + 1e-30)) ** 4).sum(axis=1) * uncovered
        if not lack.min() < lack[(plans == best).all(axis=1)][0] * (1 - 1e-6):
            return best.tolist()
        best = plans[lack.argmin()]


def dealt(counts: list[int], places: int) -> list[tuple[int, int, bool]]:
    """(count, kind, whether it is a copy) for each of `places`. Spare places halve the commonest kinds."""
    found = sorted(((count, kind, False) for kind, count in enumerate(counts) if count), reverse=True)
    while len(found) < places:
        count, kind, copy = found[0]
        found[0] = (count - count // 2, kind, copy)
        found.append((count // 2, kind, True))
        found.sort(reverse=True)
    return found


def _moved(counts: list[int], giver: int, taker: int, amount: int) -> list[int]:
    plan = counts.copy()
    plan[giver] -= amount
    plan[taker] += amount
    return plan
