"""L-BFGS for eight problems in step.

Lanes cannot branch apart, so there is no inner line search: every step costs one evaluation. A lane
whose trial fails Armijo's test stays where it is, shortens its step, and still learns the curvature.
"""

from typing import NamedTuple

from mcstudy.dfrc.solvers.kernel.algebra import TINY, dot
from mcstudy.dfrc.solvers.kernel.compiling import compiled, inlined
from mcstudy.dfrc.solvers.kernel.lanes import LaneArray, Lanes, maximum, minimum, splat, sqrt, where

INVERSE_CURVATURE, COEFFICIENT, SCALING = range(3)
"""Rows of `Memory.numbers`: 1 / (s . y) for each pair, or 0 for none; the two-loop's scratch; H_0."""

_ARMIJO = 1e-4
_LONGEST_MOVE = 0.1
"""The root-mean-square change of a step, in variables whose rows have norm 1."""


class Memory(NamedTuple):
    vectors: LaneArray  # the point, its gradient, the trial point and its gradient, (4, D)
    pairs: LaneArray  # the moves s and the gradient changes y, (2, pairs, D)
    numbers: LaneArray  # (3, pairs)


@inlined
def _add_and_dot(
    out: LaneArray, start: LaneArray, scale: Lanes, added: LaneArray, factor: Lanes, probe: LaneArray
) -> Lanes:
    """out = scale (start + factor added); returns out . probe. One pass, as memory traffic sets the pace."""
    even = odd = splat(0)
    factor *= scale
    for half in range(len(out) // 2):
        i, j = 2 * half, 2 * half + 1
        first, second = scale * start[i] + factor * added[i], scale * start[j] + factor * added[j]
        even, odd = even + first * probe[i], odd + second * probe[j]
        out[i], out[j] = first, second
    return even + odd


@compiled
def propose(memory: Memory, stored: int, length: Lanes) -> Lanes:
    """Set the trial point by the two-loop recursion, after `stored` pairs in all; returns the slope to it."""
    point, gradient, direction = memory.vectors[0], memory.vectors[1], memory.vectors[2]
    moves, changes, numbers = memory.pairs[0], memory.pairs[1], memory.numbers
    size = len(moves)
    oldest, source = max(stored - size, 0), gradient
    inner = dot(gradient, moves[(stored - 1) % size] if stored else gradient)
    for age in range(stored - 1, oldest - 1, -1):
        slot, last = age % size, age == oldest
        numbers[COEFFICIENT, slot] = coefficient = numbers[INVERSE_CURVATURE, slot] * inner
        scale = numbers[SCALING, 0] if last else splat(1)
        probe = changes[slot] if last else moves[(age - 1) % size]
        inner, source = (
            _add_and_dot(direction, source, scale, changes[slot], 0 - coefficient, probe),
            direction,
        )
    for age in range(oldest, stored):
        slot = age % size
        factor = numbers[COEFFICIENT, slot] - numbers[INVERSE_CURVATURE, slot] * inner
        probe = gradient if age == stored - 1 else changes[(age + 1) % size]
        inner = _add_and_dot(direction, direction, splat(1), moves[slot], factor, probe)
    reach = _LONGEST_MOVE / sqrt(dot(source, source) * (1 / len(source)) + TINY)
    if stored:
        length = minimum(length, reach)
    else:
        numbers[SCALING, 0] = length = 0.1 * reach * length
    for i in range(len(point)):
        direction[i] = point[i] - length * source[i]
    return 0 - length * inner


@compiled
def learn(memory: Memory, stored: int, accepted: Lanes) -> None:
    """Store the trial's pair, and move the `accepted` lanes to the trial point."""
    vectors, slot = memory.vectors, stored % memory.pairs.shape[1]
    curvature = square = splat(0)
    for i in range(vectors.shape[1]):
        point, gradient, trial, trial_gradient = vectors[0, i], vectors[1, i], vectors[2, i], vectors[3, i]
        move, change = trial - point, trial_gradient - gradient
        memory.pairs[0, slot, i], memory.pairs[1, slot, i] = move, change
        curvature, square = curvature + move * change, square + change * change
        vectors[0, i], vectors[1, i] = (
            where(accepted, trial, point),
            where(accepted, trial_gradient, gradient),
        )
    convex = (curvature > TINY) & (square > TINY)
    memory.numbers[INVERSE_CURVATURE, slot] = where(convex, 1 / curvature, 0)
    memory.numbers[SCALING, 0] = where(
        convex, curvature / square, 2 * minimum(memory.numbers[SCALING, 0], 1e6)
    )


@inlined
def judge(gain: Lanes, slope: Lanes, length: Lanes) -> tuple[Lanes, Lanes]:
    """Which lanes accept a trial that changed the merit by `gain`, and their next step length."""
    accepted = gain < _ARMIJO * slope
    return accepted, where(accepted, minimum(4 * length, 1), maximum(0.5 * length, 1e-4))
