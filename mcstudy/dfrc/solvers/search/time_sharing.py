"""Time sharing: add slots to a pulse, and divide its L symbols among them.

Symbols are coupled only through averages: the covariance and the users' rates. A good design often has
unlike slots, such as seven symbols that keep the radar's beam and three that null between the users, and
gradient steps never turn one into the other. So this is column generation. The pulse's multipliers give any
symbol a marginal utility. The pricing step maximises it from many starts, and the symbols that exceed the
pulse's mean become new slots.
"""

import numpy as np

from mcstudy.dfrc.model.arrays import Real
from mcstudy.dfrc.solvers.kernel import batches, record
from mcstudy.dfrc.solvers.kernel.lanes import WIDTH
from mcstudy.dfrc.solvers.search import symbol_counts
from mcstudy.dfrc.solvers.search.candidates import COPY_JITTER, Candidates
from mcstudy.dfrc.solvers.search.problem import Problem
from mcstudy.dfrc.solvers.search.rounds import Round

_EVALUATE = (Round(0, penalty=0.01, sharpness=0.1, limit_penalty=0.01, target_penalty=0.5),)
"""One evaluation, which leaves the multipliers nearly as they are."""
_NEW_SLOT_SHARE, _NEW_SLOT_JITTER = 0.15, 0.05
_LEAST_SHARE = 0.01
_LARGE_SHORTFALL, _RESET_MULTIPLIER = 0.03, 3.0
"""A pulse that misses a floor by the first has run its multipliers up. They restart from the second."""


def price(problem: Problem, pulses: Candidates, symbols: Candidates, steps: tuple[Round, ...]) -> Real:
    """Optimise `symbols`, an equal run for each of `pulses`, under that pulse's multipliers. Returns how
    far each one's marginal utility then exceeds the pulse's mean, (C, run).

    To first order, no pulse can gain more than the largest of these, as a share of its utility.
    """
    priced, antennas, run = (
        pulses.take(range(pulses.size)),
        pulses.active.shape[1],
        symbols.size // pulses.size,
    )
    slopes = np.zeros((pulses.size, antennas, antennas), np.complex64)
    problem.improve(priced, _EVALUATE, slopes=slopes)
    if problem.options.gain_floor:
        problem.improve(priced, _EVALUATE, batches.PRICED, slopes=slopes)
    symbols.users.reshape(pulses.size, run, -1)[:] = priced.users.reshape(pulses.size, 1, -1)
    found = slice(record.VALUE, record.BY_UTILITY + 1)
    symbols.numbers.reshape(pulses.size, run, -1)[..., found] = priced.numbers[:, None, found]
    problem.improve(symbols, steps, batches.PRICED, slopes=slopes.repeat(run, axis=0))
    pulses.marginal_utilities[:] = priced.marginal_utilities
    return symbols.marginal_utilities.reshape(-1, run) - (priced.marginal_utilities * priced.shares).sum(
        axis=1, keepdims=True
    )


def joined(pulses: Candidates, found: Candidates, chosen: list[list[int]], most_slots: int) -> Candidates:
    """Each pulse with its `chosen` symbols of `found`. Its shortest slots go, to leave `most_slots`."""
    added = np.array(chosen)
    kept = min(max(most_slots - added.shape[1], 1), int((pulses.shares > _LEAST_SHARE).sum(axis=1).max()))
    rows, places = np.arange(pulses.size)[:, None], (-pulses.shares).argsort(axis=1, kind="stable")[:, :kept]
    beams = np.concatenate([pulses.beams[rows, places], found.beams[added, 0]], axis=1)
    symbols = np.concatenate([pulses.symbols[rows, places], found.symbols[added, 0]], axis=1)
    symbols[:, kept:, record.SHARE], symbols[:, kept:, record.JITTER] = _NEW_SLOT_SHARE, _NEW_SLOT_JITTER
    symbols[..., record.SHARE] /= symbols[..., record.SHARE].sum(axis=1, keepdims=True)
    short = pulses.numbers[:, record.SHORTFALL] > _LARGE_SHORTFALL
    if short.any():
        needs = pulses.users[short, record.NEED]
        pulses.users[short, record.NEED] = needs / np.maximum(
            needs.max(axis=1, keepdims=True) / _RESET_MULTIPLIER, 1
        )
        pulses.numbers[short, record.STIFFNESS] = 1
    return Candidates(pulses.active, beams, pulses.numbers, pulses.users, symbols)


def rounded(problem: Problem, pulses: Candidates, slots: int, ways: list[int]) -> Candidates:
    """Pulses of whole symbols in at least `slots` slots: for each of `pulses`, its `ways` best roundings."""
    plans = []
    for row, (shares, most) in enumerate(zip(pulses.shares.tolist(), ways, strict=True)):
        nearest = symbol_counts.roundings(shares, problem.symbols, most)
        plans += [
            (row, plan)
            for plan in _distinct([_toward_targets(problem, pulses, row, nearest[0]), *nearest], most)
        ]
    return _with_counts(pulses, plans, slots)


def with_replacements(
    problem: Problem, pulse: Candidates, found: Candidates, chosen: list[int], least: float
) -> Candidates | None:
    """The one `pulse`, then versions with its symbols of lowest marginal utility replaced by better ones.

    Those are its own, or the `chosen` of `found`. None if no marginal utility is higher by `least`.
    """
    beams = np.concatenate([pulse.beams, found.beams[None, chosen, 0]], axis=1)
    pool = pulse._replace(
        beams=beams, symbols=np.concatenate([pulse.symbols, found.symbols[None, chosen, 0]], axis=1)
    )
    now = [round(share * problem.symbols) for share in pulse.shares[0].tolist()] + [0] * len(chosen)
    offers = symbol_counts.replacements(now, pool.marginal_utilities[0].tolist(), least)
    plans = _distinct([now, _toward_targets(problem, pool, 0, now), *offers], WIDTH)
    return _with_counts(pool, [(0, plan) for plan in plans], pulse.slots) if len(plans) > 1 else None


def _toward_targets(problem: Problem, pulses: Candidates, row: int, plan: list[int]) -> list[int]:
    if not problem.serves_all or not problem.scheme.private:
        return plan
    order, rates = (
        pulses.orders[row],
        pulses.symbols[row, :, record.RATES : record.RATES + problem.streams].astype(float),
    )
    fair = pulses.utility[row] / problem.weights[order] if problem.max_min else 0
    private, targets = rates[:, problem.scheme.common :], np.maximum(problem.floors[order], fair)
    return symbol_counts.toward_targets(plan, rates[:, 0] * problem.scheme.common, private, targets)


def _distinct(plans: list[list[int]], most: int) -> list[list[int]]:
    return [list(plan) for plan in dict.fromkeys(map(tuple, plans))][:most]


def _with_counts(pulses: Candidates, plans: list[tuple[int, list[int]]], slots: int) -> Candidates:
    """For each plan, that row of `pulses` with so many symbols of each slot, in at least `slots` places."""
    places = max(slots, *(len(plan) - plan.count(0) for _, plan in plans))
    rows, split = (
        np.array([row for row, _ in plans]),
        np.array([symbol_counts.split(plan, places) for _, plan in plans]),
    )
    sources = rows[:, None], split[..., 1]
    records = pulses.symbols[sources]
    records[..., record.SHARE] = split[..., 0] / sum(plans[0][1])
    records[..., record.JITTER] += split[..., 2] * COPY_JITTER
    return Candidates(
        pulses.active[rows], pulses.beams[sources], pulses.numbers[rows], pulses.users[rows], records
    )
