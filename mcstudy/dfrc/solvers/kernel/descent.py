"""The augmented Lagrangian: rounds of L-BFGS steps, with an update of the multipliers after each."""

from mcstudy.dfrc.solvers.kernel import lbfgs
from mcstudy.dfrc.solvers.kernel.algebra import TINY, dot, exp, magnitude, pace
from mcstudy.dfrc.solvers.kernel.beams import Transmitter, place_beams, point_parts
from mcstudy.dfrc.solvers.kernel.blocks import Block, view
from mcstudy.dfrc.solvers.kernel.compiling import compiled, inlined
from mcstudy.dfrc.solvers.kernel.lanes import Lanes, any_lane, maximum, minimum, pair, splat, sqrt, where
from mcstudy.dfrc.solvers.kernel.lbfgs import GRADIENT, METRIC, POINT, TRIAL, Memory
from mcstudy.dfrc.solvers.kernel.merit import Batch, evaluate
from mcstudy.dfrc.solvers.kernel.record import (
    CHANGE,
    EASED,
    EXCESS,
    FAIRNESS,
    FIGURE,
    GAP,
    LIMIT_COST,
    MERIT,
    NEED,
    RADIUS,
    SHARE,
    SHORTFALL,
    SIMILARITY,
    STIFFNESS,
    UTILITY,
    VALUE,
    Terms,
)
from mcstudy.dfrc.solvers.kernel.utility import USUAL_UTILITY

STEPS, NOISE, QUIET, FLOOR_SHARE, SQUARINGS, PENALTY, SHARPNESS, TOLERANCE = range(8)
LIMIT_PENALTY, TARGET_PENALTY, BEAMS, SHARES, DIMMING = range(8, 13)
"""Columns of a schedule, which has one row for each round. Streams above the power QUIET move in proportion
to their size. The last three say how freely each part of the point moves, and hold it still at 0."""

_MOST_CREDIT = 0.01
"""The most utility that is credited for room left inside a limit; more means that the round overshot."""
_STALLED_EXCESS = 1e-3
"""While an excess above this fails to halve in a round, the penalties double. Well under it they ease."""
_MOST_STIFFNESS, _MOST_TARGET_STIFFNESS = 1e3, 64.0
_RARE = 0.1
"""A time slot takes longer steps the smaller its share, down to this part of an equal share."""
_RESTORING_STEPS = 60
_MARGIN = 1e-5
"""How far inside the radar limits a finished design lies, for rounding errors in single precision."""


@compiled
def _precondition(transmitter: Transmitter, symbols: Block, metric: Block, row: Block) -> None:
    slots, streams, count = transmitter.beams.shape
    for_beams, for_shares, for_dimming = point_parts(transmitter, metric)
    for symbol in range(slots):
        for_shares[symbol] = row[SHARES]
        pace = row[BEAMS] * (1 + _RARE) / (slots * symbols[symbol, SHARE] + _RARE)
        for stream in range(streams):
            beam = view(transmitter.beams[symbol, stream], 0, (1, count), pair(0, 0))
            size = pace * (dot(beam, beam) * (1 / count) + row[QUIET]) * (1 / (1 / streams + row[QUIET]))
            for i in range(count):
                for_beams[symbol, stream, i] = pair(size, size)
    for i in range(count if transmitter.relaxed else 0):
        for_dimming[i] = row[DIMMING]


@inlined
def _round(batch: Batch, terms: Terms, memory: Memory, best: Block, stored: int, steps: int) -> None:
    """Evaluate the point under the new `terms`, then take `steps` steps. `best` gets the point's record."""
    vectors, found = memory.vectors, batch.trial.flat
    slope, length = splat(0), splat(1)
    for step in range(steps + 1):
        place = TRIAL if step else POINT
        if step:
            slope = lbfgs.propose(memory, stored + step - 1, length)
        evaluate(batch, terms, vectors[place], vectors[place + 1], step == 0)
        accepted = splat(0) < 1
        if step:
            accepted, length = lbfgs.armijo_test(found[MERIT] - best[MERIT], slope, length)
            lbfgs.update(memory, stored + step - 1, accepted)
        elif steps:
            lbfgs.begin(memory, stored)
        for i in range(len(best)):
            best[i] = where(accepted, found[i], best[i])


@inlined
def _value(numbers: Block, senses: bool) -> Lanes:
    """The utility less what meeting the limits would cost. A sensing objective divides it by its figure."""
    value = maximum(numbers[UTILITY] * (1 - minimum(maximum(numbers[LIMIT_COST], -_MOST_CREDIT), 0.9)), 1e-6)
    if not senses:
        return value
    shrink = exp(-0.125 * magnitude(numbers[FIGURE]))
    for _ in range(3):
        shrink *= shrink
    return where(numbers[FIGURE] > 0, value * shrink, value / shrink)


@inlined
def descend(batch: Batch, memory: Memory, best: Block, schedule: Block) -> int:
    """Run the rounds until no lane changes by more than a round's tolerance; returns the evaluations."""
    held, stored, evaluations = batch.held.flat, 0, 0
    previous, outside, stiffness = splat(1 / TINY), maximum(held[EXCESS], held[SHORTFALL]), held[STIFFNESS]
    for index in range(len(schedule)):
        row = schedule[index]
        for part in range(BEAMS, DIMMING + 1):
            if index and schedule[index - 1, part] and not row[part]:
                stored = 0
        place_beams(batch.transmitter, memory.vectors[POINT], batch.trial.symbols)
        _precondition(batch.transmitter, batch.trial.symbols, memory.vectors[METRIC], row)
        added = held[EASED] * (row[NOISE] - 1)
        steps, per_nat = (
            int(row[STEPS]),
            maximum(USUAL_UTILITY / maximum(held[VALUE], batch.least_utility), 1),
        )
        for user in range(len(batch.held.users[NEED]) if batch.radar.objective else 0):
            per_nat = maximum(per_nat, pace(batch.held.users[NEED, user]))
        terms = Terms(
            row[PENALTY] * stiffness,
            row[LIMIT_PENALTY] * stiffness,
            row[TARGET_PENALTY] * minimum(stiffness, _MOST_TARGET_STIFFNESS) * per_nat,
            row[SHARPNESS] * per_nat,
            1 + added,
            1 + held[FAIRNESS] * added,
            row[FLOOR_SHARE],
            int(row[SQUARINGS]),
            0.0,
        )
        _round(batch, terms, memory, best, stored, steps)
        stored, evaluations = stored + steps, evaluations + steps + 1

        for i in range(len(held)):
            held[i] = best[i]
        if not batch.priced:
            held[VALUE] = _value(held, batch.radar.objective > 0)
        held[CHANGE], previous = magnitude(previous - held[MERIT]) + held[GAP], held[MERIT]
        excess = maximum(held[EXCESS], where(added > 0, 0, held[SHORTFALL]))
        stiffness = where(excess < 0.1 * _STALLED_EXCESS, maximum(0.7 * stiffness, 1), stiffness)
        stalled = (excess > 0.5 * outside) & (excess > _STALLED_EXCESS) & (outside > 0)
        stiffness, outside = where(stalled, minimum(2 * stiffness, _MOST_STIFFNESS), stiffness), excess
        held[STIFFNESS] = stiffness
        if row[TOLERANCE] and not any_lane(held[CHANGE] + held[SHORTFALL] > row[TOLERANCE]):
            break
    return evaluations


@inlined
def restore(batch: Batch, memory: Memory, best: Block, squarings: int) -> None:
    """Newton steps on the radar limits alone, until they hold. The record's EXCESS is then not positive."""
    point, gradient = memory.vectors[POINT], memory.vectors[GRADIENT]
    held, found, one = batch.held.numbers, batch.trial.numbers, splat(1)
    for limit in range(SIMILARITY, len(held)):
        held[limit] = 0
    for _ in range(_RESTORING_STEPS):
        evaluate(batch, Terms(one, one, one, one, one, one, 1.0, squarings, _MARGIN), point, gradient, False)
        allowed = 0.5 * minimum(_MARGIN * (1 + held[RADIUS]), 0.5 * held[RADIUS])
        held[EXCESS] = maximum(found[EXCESS] - allowed, found[SHORTFALL] - 0.5 * _MARGIN)
        if not any_lane(held[EXCESS] > 0):
            break
        by_share, square = point_parts(batch.transmitter, gradient)[1], splat(TINY)
        for symbol in range(len(by_share)):
            by_share[symbol] = 0
        for i in range(len(point)):
            square += gradient[i] * gradient[i]
        length = where(held[EXCESS] > 0, minimum(found[GAP] / square, sqrt(1e-3 * len(point) / square)), 0)
        for i in range(len(point)):
            point[i] -= length * gradient[i]
    for limit in range(SIMILARITY, len(held)):
        held[limit] = best[limit]
