"""Preconditioned L-BFGS for eight problems in step.

Lanes cannot branch apart, so there is no inner line search: every step costs one evaluation. A lane
whose trial fails Armijo's test stays where it is, shortens its step, and still learns the curvature.
"""

from typing import NamedTuple

from mcstudy.dfrc.solvers.kernel.algebra import TINY, dot
from mcstudy.dfrc.solvers.kernel.compiling import compiled, inlined
from mcstudy.dfrc.solvers.kernel.lanes import LaneArray, Lanes, maximum, minimum, splat, sqrt, where

POINT, GRADIENT, TRIAL, TRIAL_GRADIENT, METRIC = range(5)
"""Rows of `Memory.vectors`. The first inverse Hessian is a multiple of diag(METRIC)."""
INVERSE_CURVATURE, COEFFICIENT, SCALING = range(3)
"""Rows of `Memory.numbers`: 1 / (s . y) for each pair, or 0; the two-loop's scratch; that multiple."""

_ARMIJO = 1e-4
_LONGEST_MOVE = 0.1
"""The root-mean-square change of a step, in variables whose rows have norm 1."""


class Memory(NamedTuple):
    vectors: LaneArray  # (5, D), with D even
    pairs: LaneArray  # the moves s and the gradient changes y, (2, pairs, D)
    numbers: LaneArray  # (3, pairs)


@inlined
def _add_and_dot(
    out: LaneArray, start: LaneArray, added: LaneArray, factor: Lanes, probe: LaneArray
) -> Lanes:
    """out = start + factor added; returns out . probe. One pass, as memory traffic sets the pace."""
    even = odd = splat(0)
    for half in range(len(out) // 2):
        i, j = 2 * half, 2 * half + 1
        first, second = start[i] + factor * added[i], start[j] + factor * added[j]
        even, odd = even + first * probe[i], odd + second * probe[j]
        out[i], out[j] = first, second
    return even + odd


@compiled
def propose(memory: Memory, stored: int, length: Lanes) -> Lanes:
    """Set the trial point by the two-loop recursion, after `stored` pairs in all; returns the slope to it."""
    vectors, moves, changes, numbers = memory.vectors, memory.pairs[0], memory.pairs[1], memory.numbers
    gradient, direction, size = vectors[GRADIENT], vectors[TRIAL], len(moves)
    oldest, source = max(stored - size, 0), gradient
    inner = dot(gradient, moves[(stored - 1) % size])
    for age in range(stored - 1, oldest - 1, -1):
        slot = age % size
        numbers[COEFFICIENT, slot] = coefficient = numbers[INVERSE_CURVATURE, slot] * inner
        inner = _add_and_dot(
            direction, source, changes[slot], 0 - coefficient, moves[max(age - 1, oldest) % size]
        )
        source = direction

    scaling = numbers[SCALING, 0] if stored else splat(1)
    for i in range(len(direction)):
        direction[i] = scaling * vectors[METRIC, i] * source[i]

    inner = dot(direction, changes[oldest % size] if stored else gradient)
    for age in range(oldest, stored):
        slot = age % size
        factor = numbers[COEFFICIENT, slot] - numbers[INVERSE_CURVATURE, slot] * inner
        probe = gradient if age == stored - 1 else changes[(age + 1) % size]
        inner = _add_and_dot(direction, direction, moves[slot], factor, probe)

    reach = _LONGEST_MOVE / sqrt(dot(direction, direction) * (1 / len(direction)) + TINY)
    if stored:
        length = minimum(length, reach)
    else:
        numbers[SCALING, 0] = length = 0.1 * reach * length
    for i in range(len(direction)):
        direction[i] = vectors[POINT, i] - length * direction[i]
    return 0 - length * inner


@compiled
def learn(memory: Memory, stored: int, accepted: Lanes) -> None:
    """Store the trial's pair, and move the `accepted` lanes to the trial point."""
    vectors, numbers, slot = memory.vectors, memory.numbers, stored % memory.pairs.shape[1]
    curvature = square = splat(0)
    for i in range(vectors.shape[1]):
        point, trial = vectors[POINT, i], vectors[TRIAL, i]
        gradient, trial_gradient = vectors[GRADIENT, i], vectors[TRIAL_GRADIENT, i]
        move, change = trial - point, trial_gradient - gradient
        memory.pairs[0, slot, i], memory.pairs[1, slot, i] = move, change
        curvature, square = curvature + move * change, square + change * change * vectors[METRIC, i]
        vectors[POINT, i] = where(accepted, trial, point)
        vectors[GRADIENT, i] = where(accepted, trial_gradient, gradient)
    convex = (curvature > TINY) & (square > TINY)
    numbers[INVERSE_CURVATURE, slot] = where(convex, 1 / curvature, 0)
    numbers[SCALING, 0] = where(convex, curvature / square, 2 * minimum(numbers[SCALING, 0], 1e6))


@inlined
def judge(gain: Lanes, slope: Lanes, length: Lanes) -> tuple[Lanes, Lanes]:
    """Which lanes accept a trial that changed the merit by `gain`, and their next step length."""
    accepted = gain < _ARMIJO * slope
    return accepted, where(accepted, minimum(4 * length, 1), maximum(0.5 * length, 1e-4))
