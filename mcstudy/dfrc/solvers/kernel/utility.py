"""From the streams' mean rates to the utility, under floors, with the best split of the common rate.

Every utility here is a weighted sum under constraints r_k >= target_k. A floor is such a target. Max-min
fairness has weights of 0, and maximises t under the targets t / w_k. The constraints enter as an augmented
Lagrangian, in which the best split has a closed form: it levels the users' marginal utilities.
"""

from typing import NamedTuple

from mcstudy.dfrc.solvers.kernel.algebra import TINY, constrain, magnitude
from mcstudy.dfrc.solvers.kernel.blocks import Block
from mcstudy.dfrc.solvers.kernel.compiling import compiled, inlined
from mcstudy.dfrc.solvers.kernel.lanes import Lanes, maximum, minimum, splat, where
from mcstudy.dfrc.solvers.kernel.record import GAP, NEED, SHORTFALL, SUM_RATE, UTILITY, WORTH, Record, Terms

LINEAR, FLOORED_SUM, MAX_MIN, FLOORS_ONLY = range(4)
"""The kinds of utility. The first is a weighted sum of the streams' rates, with the record's WORTH. The last
is for a sensing objective: it is USUAL_UTILITY wherever the floors hold."""
USUAL_UTILITY = 5.0
"""In nats. Under this utility, the multipliers of rates take longer steps in proportion."""
WEIGHT, FLOOR, PRIVATE, BASE, TARGET, MARGINAL = range(6)
"""Rows of `Demands.users`: the weight and the floor; the private rate; the weight in the sum; the target; and
the marginal utility before any common rate is given."""

SMALL_FLOOR = 0.25
"""A floor under this share of the users' mean rate is cheap to meet, so it is missed by shares of that."""
_BISECTIONS = 20


class Demands(NamedTuple):
    """What the users of a batch ask for, in the order of decoding."""

    users: Block  # (6, K)
    means: Block  # each stream's rate over the pulse, (S,)
    kind: int
    common: int  # 1 if stream 0 is common. Any others are the users' private streams, in turn.
    sum_floor: float


@inlined
def _level(users: Block, needs: Block, step: Lanes, common: Lanes, shared: bool) -> Lanes:
    """Fill MARGINAL, and return the marginal utility that `common` levels the neediest users at."""
    level = splat(0)
    for user in range(users.shape[1]):
        users[MARGINAL, user] = (
            users[BASE, user] + needs[user] + step * (users[TARGET, user] - users[PRIVATE, user])
        )
        level = maximum(level, users[BASE, user])
    if not shared:
        return splat(1 / TINY)
    for _ in range(users.shape[1]):
        total = count = splat(0)
        for user in range(users.shape[1]):
            inside = users[MARGINAL, user] > level
            total, count = total + where(inside, users[MARGINAL, user], 0), count + where(inside, 1, 0)
        level = maximum(level, (total - step * common) / maximum(count, 1))
    return level


@inlined
def _marginal(users: Block, user: int, level: Lanes) -> Lanes:
    before = users[MARGINAL, user]
    return maximum(where(before < level, before, level), users[BASE, user])


@inlined
def _fair_rate(
    users: Block, needs: Block, step: Lanes, common: Lanes, shared: bool, floor_share: float
) -> Lanes:
    """The t of max-min fairness, by bisection on the sum of its multipliers. It leaves TARGET at t."""
    low, width = splat(0), splat(1 / TINY)
    for user in range(users.shape[1]):
        reach = maximum(users[PRIVATE, user] + common, users[FLOOR, user]) + users[WEIGHT, user] / step
        width = minimum(width, users[WEIGHT, user] * reach)
    t = low
    for _ in range(_BISECTIONS):
        width *= 0.5
        t, total = low + width, splat(0)
        for user in range(users.shape[1]):
            users[TARGET, user] = maximum(t / users[WEIGHT, user], floor_share * users[FLOOR, user])
        level = _level(users, needs, step, common, shared)
        for user in range(users.shape[1]):
            above_floor = users[TARGET, user] > floor_share * users[FLOOR, user]
            total += where(above_floor, _marginal(users, user, level) / users[WEIGHT, user], 0)
        low = where(total < 1, t, low)
    return t


@inlined
def _shortfall(rate: Lanes, floor: Lanes, small: Lanes) -> Lanes:
    """What `rate` lacks, as a share of its floor, or of `small` if that is more."""
    return maximum(floor - maximum(rate, 0), 0) / maximum(floor + TINY, small)


@compiled
def smoothed_utility(demands: Demands, held: Record, trial: Record, terms: Terms) -> Lanes:
    """The smoothed utility. `trial` gets its derivatives, the next multipliers and the shortfall."""
    users, means, first, step = demands.users, demands.means, demands.common, terms.target_penalty
    needs, common, total = held.users[NEED], means[0] if first else splat(0), splat(0)
    for user in range(users.shape[1]):
        users[PRIVATE, user] = means[first + user] if len(means) > first else splat(0)
        users[BASE, user] = users[WEIGHT, user] if demands.kind == FLOORED_SUM else splat(0)
        users[TARGET, user] = terms.floor_share * users[FLOOR, user]
        total += users[PRIVATE, user]
    plain = splat(USUAL_UTILITY if demands.kind == FLOORS_ONLY else 0.0)
    if demands.kind == MAX_MIN:
        plain = _fair_rate(users, needs, step, common, first > 0, terms.floor_share)
    level = _level(users, needs, step, common, first > 0)

    lack = terms.floor_share * demands.sum_floor - total - common
    penalty, extra = constrain(held.numbers[SUM_RATE], step, lack)
    cost, gap = extra * maximum(lack, 0), extra * magnitude(lack)
    small = (total + common) * (SMALL_FLOOR / users.shape[1])
    shortfall = _shortfall(total + common, splat(demands.sum_floor), small)
    trial.numbers[SUM_RATE] = extra
    for user in range(users.shape[1]):
        share = maximum(users[MARGINAL, user] - level, 0) / step
        rate, common = users[PRIVATE, user] + share, common - share
        lack = users[TARGET, user] - rate
        term, need = constrain(needs[user], step, lack)
        plain, penalty = plain + users[BASE, user] * rate, penalty + term
        cost, gap = cost + need * maximum(lack, 0), gap + need * magnitude(lack)
        shortfall = maximum(shortfall, _shortfall(rate, users[FLOOR, user], small))
        trial.users[NEED, user] = need
        if len(means) > first:
            trial.users[WORTH, first + user] = users[BASE, user] + need + extra
    if first:
        plain += level * common
        trial.users[WORTH, 0] = level + extra
    trial.numbers[UTILITY], trial.numbers[SHORTFALL] = plain - cost, shortfall
    trial.numbers[GAP] = gap / maximum(plain, 1e-6)
    return plain - penalty
