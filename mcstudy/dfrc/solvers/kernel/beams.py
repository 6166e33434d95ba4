"""From the free point to beams that meet the power constraint, and the chain rule back.

The point is unconstrained. It holds the free beams x, (J, S, n), of J time slots, which are scaled onto
the power constraint; then a number y for each slot, whose share of the pulse is y^2 / sum y^2; and, in the
relaxed problem, a number t for each chain, with lambda = 2 t / (1 + t^2).
"""

from typing import NamedTuple

from mcstudy.dfrc.solvers.kernel.algebra import TINY, add_scaled, inner, log, power, scaled
from mcstudy.dfrc.solvers.kernel.blocks import Block, view
from mcstudy.dfrc.solvers.kernel.compiling import compiled, inlined
from mcstudy.dfrc.solvers.kernel.lanes import Lanes, maximum, pair, splat, sqrt
from mcstudy.dfrc.solvers.kernel.record import PRICE, SHARE

PER_ANTENNA, FULL_TOTAL, UP_TO_TOTAL = range(3)
"""The power constraint. Under the last, a symbol sends the share 4 u / (1 + u)^2 of the total, where u is
its free power over the total. Only a radar's reference can make less than all of it pay."""

BUDGET, LINEAR, FIXED, PROPORTION, COST, DIMMING = range(6)
"""Rows of `Transmitter.chains`: the output power left after the fixed distortion; the root of its share that
is signal; the fixed distortion; distortion over signal; the chain's consumption; lambda."""
USED, SCALE, INWARD, DISTORTION, BY_DISTORTION, RADIAL = range(6)
"""Planes of `Transmitter.rows`: the free power; beam over free beam at lambda = 1; -2 d log(scale) / d(free
power); the distortion; the merit's derivative in it; and its derivative in lambda through the beams.
Derivatives are for each share of the pulse."""

FLOOR_PENALTY = 50.0
"""The weight on the relaxed problem's two floors: one chain's worth of lambda^2, and the least rate."""


class Transmitter(NamedTuple):
    """The transmitters of a batch. The antenna power is 1."""

    beams: Block  # W, (J, S, n)
    by_rate: Block  # the utility's derivative in conj(W), (J, S, n)
    by_radar: Block  # the radar terms' derivative in conj(W), (J, S, n)
    chains: Block  # (6, n)
    rows: Block  # (6, J, n)
    constraint: int
    relaxed: bool


@inlined
def stacked(beams: Block) -> Block:
    """(J, S, n) as a matrix with one row for each stream of each symbol."""
    return view(beams, 0, (len(beams) * beams.shape[1], beams.shape[2]), pair(0, 0))


@inlined
def point_parts(transmitter: Transmitter, point: Block) -> tuple[Block, Block, Block]:
    """x, y and t. The last exists in the relaxed problem only."""
    symbols, streams, count = transmitter.beams.shape
    end, real = 2 * symbols * streams * count, splat(0)
    free = view(point, 0, transmitter.beams.shape, pair(0, 0))
    return free, view(point, end, (symbols,), real), view(point, end + symbols, (count,), real)


@inlined
def _squares(vector: Block) -> Lanes:
    total = splat(TINY)
    for i in range(len(vector)):
        total += vector[i] * vector[i]
    return total


@compiled
def place_beams(transmitter: Transmitter, point: Block, symbols: Block) -> None:
    """Scale the free beams onto the power constraint, and find their distortion and their shares."""
    chains, rows, beams = transmitter.chains, transmitter.rows, transmitter.beams
    _, streams, count = beams.shape
    free, y, t = point_parts(transmitter, point)
    if transmitter.relaxed:
        for i in range(count):
            chains[DIMMING, i] = 2 * t[i] / (1 + t[i] * t[i])
    each = 1 / _squares(y)
    for symbol in range(len(beams)):
        symbols[symbol, SHARE] = y[symbol] * y[symbol] * each
        all_used = all_budget = splat(TINY)
        for i in range(count):
            used = splat(TINY)
            for stream in range(streams):
                used += power(free[symbol, stream, i])
            rows[USED, symbol, i] = used
            all_used, all_budget = all_used + used, all_budget + chains[BUDGET, i]
        inward = gain = splat(0)
        if transmitter.constraint == FULL_TOTAL:
            inward = 1 / all_used
            gain = sqrt(inward * all_budget)
        elif transmitter.constraint == UP_TO_TOTAL:
            inward = 2 / (all_used + all_budget)
            gain = inward * all_budget
        for i in range(count):
            used = rows[USED, symbol, i]
            if transmitter.constraint == PER_ANTENNA:
                inward = 1 / used
                gain = sqrt(inward * chains[BUDGET, i])
            scale, dimming = chains[LINEAR, i] * gain, chains[DIMMING, i]
            rows[SCALE, symbol, i], rows[INWARD, symbol, i] = scale, inward
            undimmed = chains[FIXED, i] + chains[PROPORTION, i] * scale * scale * used
            rows[DISTORTION, symbol, i] = dimming * dimming * undimmed
            for stream in range(streams):
                beams[symbol, stream, i] = scaled(free[symbol, stream, i], scale * dimming)


@compiled
def pull_back(
    transmitter: Transmitter, point: Block, gradient: Block, symbols: Block, by_utility: Lanes
) -> None:
    """The merit's gradient in x and y, from its derivatives in the beams, distortion and shares."""
    chains, rows = transmitter.chains, transmitter.rows
    _, streams, count = transmitter.beams.shape
    free, y, _ = point_parts(transmitter, point)
    out, by_y, _ = point_parts(transmitter, gradient)
    mean_price = splat(0)
    for symbol in range(len(free)):
        mean_price += symbols[symbol, SHARE] * symbols[symbol, PRICE]
        all_radial, twice_share = splat(0), 2 * symbols[symbol, SHARE]
        for i in range(count):
            scale = rows[SCALE, symbol, i] * chains[DIMMING, i]
            by_power = rows[BY_DISTORTION, symbol, i] * chains[PROPORTION, i] * scale
            radial = by_power * rows[USED, symbol, i]
            for stream in range(streams):
                slope = add_scaled(
                    transmitter.by_radar[symbol, stream, i],
                    transmitter.by_rate[symbol, stream, i],
                    by_utility,
                )
                out[symbol, stream, i] = slope
                radial += inner(slope, free[symbol, stream, i])
            rows[RADIAL, symbol, i] = radial * rows[SCALE, symbol, i]
            all_radial += radial * scale
        for i in range(count):
            scale = rows[SCALE, symbol, i] * chains[DIMMING, i]
            radial = (
                rows[RADIAL, symbol, i] * chains[DIMMING, i]
                if transmitter.constraint == PER_ANTENNA
                else all_radial
            )
            by_power = rows[BY_DISTORTION, symbol, i] * chains[PROPORTION, i] * scale
            outward = twice_share * (by_power * scale - radial * rows[INWARD, symbol, i])
            for stream in range(streams):
                slope = scaled(out[symbol, stream, i], twice_share * scale)
                out[symbol, stream, i] = add_scaled(slope, free[symbol, stream, i], outward)
    each = 2 / _squares(y)
    for symbol in range(len(y)):
        by_y[symbol] = each * y[symbol] * (mean_price - symbols[symbol, PRICE])


@compiled
def dimming_terms(
    transmitter: Transmitter,
    point: Block,
    gradient: Block,
    symbols: Block,
    static_power: float,
    weight: float,
) -> Lanes:
    """`weight` times log(P_tot) and the penalty on |lambda|^2 < 1. Fills the whole merit's gradient in t."""
    chains, rows = transmitter.chains, transmitter.rows
    t, by_t = point_parts(transmitter, point)[2], point_parts(transmitter, gradient)[2]
    consumed, lit = splat(static_power), splat(0)
    for i in range(len(t)):
        square = chains[DIMMING, i] * chains[DIMMING, i]
        consumed, lit = consumed + square * chains[COST, i], lit + square
    shortfall = maximum(1 - lit, 0)
    for i in range(len(t)):
        by_square, slope = weight * (chains[COST, i] / consumed - FLOOR_PENALTY * shortfall), splat(0)
        for symbol in range(len(symbols)):
            by_square += symbols[symbol, SHARE] * rows[BY_DISTORTION, symbol, i] * chains[FIXED, i]
            slope += symbols[symbol, SHARE] * rows[RADIAL, symbol, i]
        widened = 1 + t[i] * t[i]
        by_t[i] = 4 * (slope + chains[DIMMING, i] * by_square) * (2 - widened) / (widened * widened)
    return weight * (log(consumed) + 0.5 * FLOOR_PENALTY * shortfall * shortfall)
