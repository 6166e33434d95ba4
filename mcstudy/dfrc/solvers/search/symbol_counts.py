"""How many of a pulse's L symbols each slot gets. Counts are plain lists, one number for each slot."""

import itertools
import math

import numpy as np

from mcstudy.dfrc.model.arrays import Real

_REPLACEMENTS = (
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
"""In the order that they are tried: the rank by marginal utility of the slot that gains symbols, how many of
the lowest slots keep theirs, and how many parts of the pulse move."""
_PULSE_PARTS = 20
_SAME_MARGINAL = 2e-3
_NEGLIGIBLE = 0.1
"""A slot whose share is less than this part of one symbol is not rounded up."""


def best_distinct(gains: list[float], least: float, most: int, apart: float = _SAME_MARGINAL) -> list[int]:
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
    order = sorted(range(len(wanted)), key=lambda slot: nearest[slot] - wanted[slot])
    for slot in itertools.islice(itertools.cycle(order), max(total - sum(nearest), 0)):
        nearest[slot] += 1
    spare = [count - each for count, each in zip(nearest, wanted, strict=True)]
    receivers = [slot for slot, each in enumerate(wanted) if most > 1 and each > _NEGLIGIBLE]
    moves = sorted(
        (spare[receiver] - spare[source], source, receiver)
        for receiver in receivers
        for source, count in enumerate(nearest)
        if count and source != receiver
    )
    return [nearest, *(_moved(nearest, source, receiver, 1) for _, source, receiver in moves[: most - 1])]


def replacements(counts: list[int], marginals: list[float], least: float) -> list[list[int]]:
    """Counts that move symbols to slots whose marginal utility is higher by `least`, the likeliest first."""
    step, found = max(sum(counts) // _PULSE_PARTS, 1), []
    sources = sorted((slot for slot, count in enumerate(counts) if count), key=marginals.__getitem__)
    unlike = best_distinct([-marginals[slot] for slot in sources], -math.inf, len(sources), least)
    receivers = best_distinct(
        [each - marginals[sources[0]] for each in marginals], least, len(marginals), least / 2
    )
    for rank, spared, parts in _REPLACEMENTS:
        if rank < len(receivers):
            plan, receiver, left = counts, receivers[rank], parts * step
            for source in sources[unlike[spared % len(unlike)] :]:
                if left and marginals[source] < marginals[receiver]:
                    amount = min(plan[source], left)
                    plan, left = _moved(plan, source, receiver, amount), left - amount
            found.append(plan)
    return found


def toward_targets(counts: list[int], common: Real, private: Real, targets: Real) -> list[int]:
    """`counts` after moving single symbols for as long as that brings the users nearer to their `targets`,
    (K,).

    Each slot keeps its `common` rate, (J,), and its `private` rates, (J, K). Marginal utilities cannot do
    this: a floor that is just met has no multiplier, until its user loses a whole symbol.
    """
    slots, total = len(counts), sum(counts)
    moves = (np.eye(slots, dtype=int)[None] - np.eye(slots, dtype=int)[:, None]).reshape(-1, slots)
    best = np.array(counts)
    while True:
        plans = (best + moves)[(best + moves).min(axis=1) >= 0]
        lacking = np.maximum(targets - plans @ private / total, 0)
        uncovered = np.maximum(1 - plans @ common / total / (lacking.sum(axis=1) + 1e-30), 0)
        lack = ((lacking / (targets + 1e-4 * targets.max() + 1e-30)) ** 4).sum(axis=1) * uncovered
        if not lack.min() < lack[(plans == best).all(axis=1)][0] * (1 - 1e-6):
            return best.tolist()
        best = plans[lack.argmin()]


def split(counts: list[int], places: int) -> list[tuple[int, int, bool]]:
    """(count, slot, whether it is a copy) for each of `places`. Spare places halve the longest slots."""
    found = sorted(((count, slot, False) for slot, count in enumerate(counts) if count), reverse=True)
    while len(found) < places:
        count, slot, copy = found[0]
        found[0] = (count - count // 2, slot, copy)
        found.append((count // 2, slot, True))
        found.sort(reverse=True)
    return found


def _moved(counts: list[int], source: int, receiver: int, amount: int) -> list[int]:
    plan = counts.copy()
    plan[source] -= amount
    plan[receiver] += amount
    return plan
