"""The augmented Lagrangian: rounds of L-BFGS steps, with an update of the multipliers after each."""

from typing import Any

from mcstudy.dfrc.solvers.kernel import lbfgs
from mcstudy.dfrc.solvers.kernel.algebra import TINY, dot, power
from mcstudy.dfrc.solvers.kernel.compiling import inlined, merged
from mcstudy.dfrc.solvers.kernel.lanes import LaneArray, Lanes, any_lane, maximum, minimum, splat, sqrt, where
from mcstudy.dfrc.solvers.kernel.lbfgs import GRADIENT, METRIC, POINT, TRIAL, Memory
from mcstudy.dfrc.solvers.kernel.merit import DISTORTION, Batch, Outcome, Terms, evaluate, place_beams
from mcstudy.dfrc.solvers.kernel.rate import set_noise

STEPS, NOISE, PENALTY, SHARPNESS, SQUARINGS, BLOCK, TOLERANCE, FLOOR = range(8)
"""Columns of a schedule, which has one row for each round."""
PRECODERS, SELECTION = range(2)
"""The block of the point that a round moves."""
RADIUS, MULTIPLIER, RATE, EXCESS, MERIT, CHANGE, FAIRNESS = range(7)
"""The numbers kept for each problem. RATE is corrected, to first order, for the excess over the radius."""

USUAL_RATE = 5.0
"""In nats. Under this rate, the common rate's multipliers take longer steps in proportion."""

_MOST_CREDIT = 0.01
"""The most rate that is credited for room left inside the radius; more means that the round overshot."""
_RESTORING_STEPS = 60
_MARGIN = 1e-5
"""How far inside the radius a finished design lies, for rounding errors in single precision."""


@inlined
def _hold_other_block(gradient: LaneArray, boundary: int, block: int) -> None:
    start, end = (boundary, len(gradient)) if block == PRECODERS else (0, boundary)
    for i in range(start, end):
        gradient[i] = splat(0)


@inlined
def _precondition(beams: LaneArray, metric: LaneArray, floor: float) -> None:
    """Let each stream above the power `floor` move in proportion to its size."""
    count = beams.shape[1]
    for i in range(2 * beams.size, len(metric)):
        metric[i] = splat(1)
    for stream in range(len(beams)):
        share = splat(0)
        for i in range(count):
            share += power(beams[stream, i])
        share = share * (1 / count) + floor
        for i in range(2 * count * stream, 2 * count * (stream + 1)):
            metric[i] = share


@merged
def _round(batch: Batch, terms: Terms, memory: Memory, stored: int, steps: int, block: int) -> Outcome:
    """Evaluate the point under the new `terms`, then take `steps` steps from it."""
    vectors, weights = memory.vectors, batch.weights
    here, slope, length = Outcome(splat(0), splat(0), splat(0), splat(0)), splat(0), splat(1)
    for step in range(steps + 1):
        place = TRIAL if step else POINT
        if step:
            slope = lbfgs.propose(memory, stored + step - 1, length)
        trial = evaluate(batch, terms, vectors[place], vectors[place + 1])
        _hold_other_block(vectors[place + 1], 2 * batch.beams.size, block)
        accepted = splat(0) < 1
        if step:
            accepted, length = lbfgs.judge(trial.merit - here.merit, slope, length)
            lbfgs.learn(memory, stored + step - 1, accepted)
        here = Outcome(
            where(accepted, trial.merit, here.merit),
            where(accepted, trial.rate, here.rate),
            where(accepted, trial.excess, here.excess),
            where(accepted, trial.pull, here.pull),
        )
        for symbol in range(len(weights)):
            for user in range(weights.shape[2]):
                weights[symbol, 2, user] = where(accepted, weights[symbol, 1, user], weights[symbol, 2, user])
    return here


@merged
def descend(batch: Batch, memory: Memory, schedule: Any, numbers: LaneArray) -> int:
    """Run the rounds until no lane changes by more than a round's tolerance; returns the evaluations."""
    stored = evaluations = 0
    previous, stiffness = splat(1 / TINY), splat(1)
    for index in range(len(schedule)):
        row = schedule[index]
        steps, block = int(row[STEPS]), int(row[BLOCK])
        if index and block != schedule[index - 1, BLOCK]:
            stored = 0
        place_beams(batch, memory.vectors[POINT])
        _precondition(batch.beams, memory.vectors[METRIC], row[FLOOR])
        if not index or row[NOISE] != schedule[index - 1, NOISE]:
            set_noise(batch.links.noise, batch.links.channels, batch.rows[DISTORTION, 0], row[NOISE])
        sharpness = row[SHARPNESS] * maximum(USUAL_RATE / numbers[RATE], 1)
        penalty = row[PENALTY] * stiffness
        lift = 1 + numbers[FAIRNESS] * (row[NOISE] - 1)
        terms = Terms(
            numbers[RADIUS],
            numbers[MULTIPLIER],
            penalty,
            sharpness,
            lift,
            row[NOISE],
            int(row[SQUARINGS]),
            1.0,
        )
        here = _round(batch, terms, memory, stored, steps, block)
        stored, evaluations = stored + steps, evaluations + steps + 1

        for symbol in range(len(batch.weights)):
            for user in range(batch.weights.shape[2]):
                batch.weights[symbol, 0, user] = batch.weights[symbol, 2, user]
        stalled = (here.excess > 0.5 * numbers[EXCESS]) & (here.excess > 1e-3) & (numbers[EXCESS] > 0)
        stiffness = where(stalled, minimum(2 * stiffness, 1e3), stiffness)
        debt = here.pull * here.excess
        change = maximum(previous - here.merit, here.merit - previous) + maximum(debt, 0 - debt)
        numbers[RATE] = maximum(here.rate * (1 - minimum(maximum(debt, -_MOST_CREDIT), 0.9)), 1e-6)
        numbers[MULTIPLIER], numbers[EXCESS] = here.pull, here.excess
        numbers[MERIT] = previous = here.merit
        numbers[CHANGE] = change
        if row[TOLERANCE] and not any_lane(change > row[TOLERANCE]):
            break
    return evaluations


@merged
def restore(batch: Batch, memory: Memory, radius: Lanes, squarings: int) -> Lanes:
    """Newton steps on the distance alone, until it is inside `radius`; returns what excess is left."""
    point, gradient = memory.vectors[POINT], memory.vectors[GRADIENT]
    margin = minimum(_MARGIN * (1 + minimum(radius, 1e3)), 0.5 * radius)
    terms = Terms(radius - margin, splat(0), splat(1), splat(1), splat(1), 1.0, squarings, 0.0)
    excess = splat(0)
    for _ in range(_RESTORING_STEPS):
        excess = evaluate(batch, terms, point, gradient).excess
        outside = excess > 0.5 * margin
        if not any_lane(outside):
            break
        square = dot(gradient, gradient) + TINY
        length = where(outside, minimum(excess * excess / square, sqrt(1e-3 * len(point) / square)), 0)
        for i in range(len(point)):
            point[i] -= length * gradient[i]
    return excess - 0.5 * margin
