"""Preconditioned L-BFGS for eight problems in step.

Lanes cannot branch apart, so there is no inner line search: every step costs one evaluation. A lane
whose trial fails Armijo's test stays where it is, shortens its step, and still learns the curvature.

Memory traffic sets the pace. So the two-loop recursion runs on a table of inner products, and a step passes
over the long vectors only twice: once to form the trial point, and once to learn from it.
"""

from typing import NamedTuple

from mcstudy.dfrc.solvers.kernel.algebra import TINY
from mcstudy.dfrc.solvers.kernel.blocks import Block
from mcstudy.dfrc.solvers.kernel.compiling import compiled, inlined
from mcstudy.dfrc.solvers.kernel.lanes import Lanes, any_lane, maximum, minimum, splat, sqrt, where

PAIRS = 4
"""How many pairs of a move s and a gradient change y are kept. `_add_four` and `_mix_four` spell them out."""
POINT, GRADIENT, TRIAL, TRIAL_GRADIENT, METRIC = range(5)
"""Rows of `Memory.vectors`. The first inverse Hessian is a multiple of M = diag(METRIC)."""
MOVE, CHANGE = range(2)
"""s and y, along the last axis of `Memory.pairs` and the first of `Memory.crossed`."""
BY_MOVE, BY_CHANGE, INVERSE_CURVATURE, FORWARD, BACKWARD, OTHERS = range(6)
"""Rows of `Memory.numbers`: s . g and y M g; 1 / (s . y), or 0 for an unusable pair; and the coefficients of
y and s in the direction. The last holds the multiple of M, then g M g."""

_ARMIJO = 1e-4
_ROUNDING = 1e-6
"""A rise of the merit that single precision cannot tell from a fall. Within it, the gradient alone steers."""
_FIRST_MOVE, _LONGEST_MOVE = 0.01, 0.1
"""The root-mean-square change of a step, in variables whose rows have norm 1."""

Four = tuple[Lanes, Lanes, Lanes, Lanes]


class Memory(NamedTuple):
    vectors: Block  # (5, D)
    pairs: Block  # (D, PAIRS, 2)
    crossed: Block  # s_i . y_j for i older than j, and y_i M y_j, (2, PAIRS, PAIRS)
    numbers: Block  # (6, PAIRS)


@inlined
def _add_four(totals: Four, pairs: Block, part: int, factor: Lanes) -> Four:
    a, b, c, d = totals
    return (
        a + pairs[0, part] * factor,
        b + pairs[1, part] * factor,
        c + pairs[2, part] * factor,
        d + pairs[3, part] * factor,
    )


@inlined
def _mix_four(start: Lanes, pairs: Block, part: int, factors: Four) -> Lanes:
    a, b, c, d = factors
    return start + a * pairs[0, part] + b * pairs[1, part] + c * pairs[2, part] + d * pairs[3, part]


@inlined
def _four(row: Block) -> Four:
    return row[0], row[1], row[2], row[3]


@inlined
def _store_four(row: Block, values: Four) -> None:
    row[0], row[1], row[2], row[3] = values


@compiled
def begin(memory: Memory, stored: int) -> None:
    """Take up a new gradient and metric. With no pair `stored`, forget all and take a short first step."""
    vectors, pairs, numbers, zero = memory.vectors, memory.pairs, memory.numbers, splat(0)
    by_move = by_change = (zero, zero, zero, zero)
    square = length = splat(TINY)
    for i in range(len(pairs)):
        if not stored:
            for slot in range(PAIRS):
                pairs[i, slot, MOVE] = pairs[i, slot, CHANGE] = numbers[INVERSE_CURVATURE, slot] = zero
        gradient = vectors[GRADIENT, i]
        weighted = vectors[METRIC, i] * gradient
        by_move = _add_four(by_move, pairs[i], MOVE, gradient)
        by_change = _add_four(by_change, pairs[i], CHANGE, weighted)
        square, length = square + gradient * weighted, length + weighted * weighted
    _store_four(numbers[BY_MOVE], by_move)
    _store_four(numbers[BY_CHANGE], by_change)
    numbers[OTHERS, 1] = square
    if not stored:
        numbers[OTHERS, 0] = minimum(_FIRST_MOVE * sqrt(len(pairs) / length), 1e6)
    for slot in range(PAIRS):
        totals = (zero, zero, zero, zero)
        for i in range(len(pairs) if stored else 0):
            totals = _add_four(totals, pairs[i], CHANGE, vectors[METRIC, i] * pairs[i, slot, CHANGE])
        _store_four(memory.crossed[CHANGE, slot], totals)
        if not stored:
            _store_four(memory.crossed[MOVE, slot], totals)


@inlined
def _two_loop(numbers: Block, crossed: Block, stored: int) -> Lanes:
    """The direction is scaling M (g - FORWARD . y) + BACKWARD . s. Returns its inner product with g."""
    scaling, slope = numbers[OTHERS, 0], numbers[OTHERS, 0] * numbers[OTHERS, 1]
    for back in range(PAIRS):
        slot = (stored + PAIRS - 1 - back) % PAIRS
        total = numbers[BY_MOVE, slot]
        for later in range(back):
            other = (slot + 1 + later) % PAIRS
            total -= numbers[FORWARD, other] * crossed[MOVE, slot, other]
        numbers[FORWARD, slot] = numbers[INVERSE_CURVATURE, slot] * total
    for age in range(PAIRS):
        slot = (stored + age) % PAIRS
        total = numbers[BY_CHANGE, slot]
        for other in range(PAIRS):
            total -= numbers[FORWARD, other] * crossed[CHANGE, slot, other]
        total *= scaling
        for earlier in range(age):
            other = (stored + earlier) % PAIRS
            total += numbers[BACKWARD, other] * crossed[MOVE, other, slot]
        numbers[BACKWARD, slot] = numbers[FORWARD, slot] - numbers[INVERSE_CURVATURE, slot] * total
        slope += numbers[BACKWARD, slot] * numbers[BY_MOVE, slot]
        slope -= scaling * numbers[FORWARD, slot] * numbers[BY_CHANGE, slot]
    return slope


@compiled
def propose(memory: Memory, stored: int, length: Lanes) -> Lanes:
    """Set the trial point, after `stored` pairs in all; returns the merit's expected change."""
    vectors, pairs, numbers = memory.vectors, memory.pairs, memory.numbers
    slope = maximum(_two_loop(numbers, memory.crossed, stored), 0)
    scaling, square, by_moves = numbers[OTHERS, 0], splat(TINY), _four(numbers[BACKWARD])
    a, b, c, d = _four(numbers[FORWARD])
    for i in range(len(pairs)):
        turned = _mix_four(vectors[GRADIENT, i], pairs[i], CHANGE, (0 - a, 0 - b, 0 - c, 0 - d))
        direction = _mix_four(scaling * vectors[METRIC, i] * turned, pairs[i], MOVE, by_moves)
        square += direction * direction
        vectors[TRIAL, i] = vectors[POINT, i] - length * direction
    shrink = minimum(_LONGEST_MOVE * sqrt(len(pairs) / square) / length, 1)
    if any_lane(shrink < 1):
        for i in range(len(pairs)):
            shorter = vectors[POINT, i] + shrink * (vectors[TRIAL, i] - vectors[POINT, i])
            vectors[TRIAL, i] = where(shrink < 1, shorter, vectors[TRIAL, i])
    return 0 - length * shrink * slope


@compiled
def update(memory: Memory, stored: int, accepted: Lanes) -> None:
    """Store the trial's pair, and move the `accepted` lanes to the trial point."""
    vectors, pairs, numbers, crossed = memory.vectors, memory.pairs, memory.numbers, memory.crossed
    slot, zero = stored % PAIRS, splat(0)
    by_move = by_change = (zero, zero, zero, zero)
    curvature = square = gradient_square = zero
    for i in range(len(pairs)):
        point, trial, metric = vectors[POINT, i], vectors[TRIAL, i], vectors[METRIC, i]
        gradient, trial_gradient = vectors[GRADIENT, i], vectors[TRIAL_GRADIENT, i]
        move, change, weighted = trial - point, trial_gradient - gradient, metric * trial_gradient
        pairs[i, slot, MOVE], pairs[i, slot, CHANGE] = move, change
        vectors[POINT, i] = where(accepted, trial, point)
        vectors[GRADIENT, i] = where(accepted, trial_gradient, gradient)
        curvature, square = curvature + move * change, square + change * change * metric
        gradient_square += trial_gradient * weighted
        by_move = _add_four(by_move, pairs[i], MOVE, trial_gradient)
        by_change = _add_four(by_change, pairs[i], CHANGE, weighted)
    _store_four(numbers[BACKWARD], by_move)
    _store_four(numbers[FORWARD], by_change)
    numbers[BY_MOVE, slot] = numbers[BACKWARD, slot] - curvature
    numbers[BY_CHANGE, slot] = numbers[FORWARD, slot] - square
    for other in range(PAIRS):
        crossed[MOVE, other, slot] = numbers[BACKWARD, other] - numbers[BY_MOVE, other]
        crossed[CHANGE, other, slot] = crossed[CHANGE, slot, other] = (
            numbers[FORWARD, other] - numbers[BY_CHANGE, other]
        )
        numbers[BY_MOVE, other] = where(accepted, numbers[BACKWARD, other], numbers[BY_MOVE, other])
        numbers[BY_CHANGE, other] = where(accepted, numbers[FORWARD, other], numbers[BY_CHANGE, other])
    crossed[CHANGE, slot, slot] = square
    convex = (curvature > 1e-20) & (square > TINY)
    numbers[INVERSE_CURVATURE, slot] = where(convex, 1 / curvature, 0)
    numbers[OTHERS, 0] = where(convex, curvature / square, 2 * minimum(numbers[OTHERS, 0], 1e6))
    numbers[OTHERS, 1] = where(accepted, gradient_square, numbers[OTHERS, 1])


@inlined
def armijo_test(gain: Lanes, slope: Lanes, length: Lanes) -> tuple[Lanes, Lanes]:
    """Which lanes accept a trial that changed the merit by `gain`, and their next step length."""
    accepted = gain < _ARMIJO * slope + _ROUNDING
    return accepted, where(accepted, minimum(4 * length, 1), maximum(0.5 * length, 1e-4))
