"""The function that the kernel minimises, and its gradient.

    merit = -log(rate) + (max(0, mu + rho c)^2 - mu^2) / (2 rho),    c = ||R - U|| - radius

The point is unconstrained. It starts with free beams, (L S, n), which are scaled onto the power
constraint. In the relaxed problem one number t for each chain follows, with lambda = 2 t / (1 + t^2), and
the merit gains log(P_tot) and penalties for the paper's two floors.
"""

from typing import NamedTuple

from mcstudy.dfrc.solvers.kernel.algebra import TINY, add_scaled, log, power, scaled, team_sum
from mcstudy.dfrc.solvers.kernel.compiling import compiled, inlined, merged
from mcstudy.dfrc.solvers.kernel.lanes import LaneArray, Lanes, any_lane, maximum, pair, splat, sqrt, view
from mcstudy.dfrc.solvers.kernel.rate import Links, distortion_slope, set_noise, symbol_rate
from mcstudy.dfrc.solvers.kernel.similarity import Radar, distance, distance_slope

BUDGET, LINEAR, FIXED, PROPORTION, COST, DIMMING = range(6)
"""Rows of `Batch.chains`: the output power left after the fixed distortion; the root of its share that is
signal; the fixed distortion; distortion over signal; the chain's consumption; lambda."""
SCALE, WEIGHT, DISTORTION, DISTORTION_SLOPE, RADIAL = range(5)
"""Planes of `Batch.rows`: beam over free beam at lambda = 1; 1 / the free power that it was scaled by; the
distortion; the merit's derivative in it; its derivative in lambda through the beams."""

_FLOOR_PENALTY = 50.0


class Batch(NamedTuple):
    """Eight problems, one in each lane, with their scratch arrays."""

    links: Links
    radar: Radar
    chains: LaneArray  # (6, n)
    rows: LaneArray  # (5, L, n)
    beams: LaneArray  # W, (L S, n)
    slopes: LaneArray  # gradients in W of the rate and of the distance, (2, L S, n)
    # The multipliers of the users' common rates, then the symbol's sum rate: at the start of the round,
    # at the trial point and at the accepted point, (L, 3, K + 1).
    weights: LaneArray
    static_power: float
    rate_floor: float
    shared: bool  # whether the power constraint is on the total
    relaxed: bool
    varying: bool  # whether the distortion depends on the point


class Terms(NamedTuple):
    """The constants of one round."""

    radius: Lanes  # inf for no radar
    multiplier: Lanes  # mu
    penalty: Lanes  # rho
    sharpness: Lanes
    lift: Lanes
    noise: float
    squarings: int
    rate_weight: float  # 0 leaves the radar alone to be satisfied


class Outcome(NamedTuple):
    merit: Lanes
    rate: Lanes  # smoothed, in nats
    excess: Lanes  # c
    pull: Lanes  # max(0, mu + rho c): the next multiplier


@compiled
def place_beams(batch: Batch, point: LaneArray) -> None:
    """Scale the free beams onto the power constraint, and find their distortion."""
    chains, rows = batch.chains, batch.rows
    _, symbols, count = rows.shape
    streams = len(batch.beams) // symbols
    free = view(point, (symbols, streams, count), pair(0, 0))
    beams = view(batch.beams, (symbols, streams, count), pair(0, 0))
    if batch.relaxed:
        for i in range(count):
            t = point[2 * free.size + i]
            chains[DIMMING, i] = 2 * t / (1 + t * t)
    for symbol in range(symbols):
        all_used = all_budget = splat(TINY)
        for i in range(count):
            used = splat(TINY)
            for stream in range(streams):
                used += power(free[symbol, stream, i])
            rows[WEIGHT, symbol, i] = used
            all_used, all_budget = all_used + used, all_budget + chains[BUDGET, i]
        for i in range(count):
            used, dimming = rows[WEIGHT, symbol, i], chains[DIMMING, i]
            weight = 1 / (all_used if batch.shared else used)
            scale = chains[LINEAR, i] * sqrt(weight * (all_budget if batch.shared else chains[BUDGET, i]))
            rows[SCALE, symbol, i], rows[WEIGHT, symbol, i] = scale, weight
            undimmed = chains[FIXED, i] + chains[PROPORTION, i] * scale * scale * used
            rows[DISTORTION, symbol, i] = dimming * dimming * undimmed
            for stream in range(streams):
                beams[symbol, stream, i] = scaled(free[symbol, stream, i], scale * dimming)


@merged
def _mean_rate(batch: Batch, terms: Terms) -> Lanes:
    links, rows, weights = batch.links, batch.rows, batch.weights
    _, symbols, count = rows.shape
    shape = (symbols, len(batch.beams) // symbols, count)
    beams, slopes = view(batch.beams, shape, pair(0, 0)), view(batch.slopes, shape, pair(0, 0))
    total = splat(0)
    for symbol in range(symbols):
        if batch.varying and (symbol == 0 or batch.shared):
            set_noise(links.noise, links.channels, rows[DISTORTION, symbol], terms.noise)
        rate = symbol_rate(links, beams[symbol], slopes[symbol], weights[symbol], terms.sharpness, terms.lift)
        weights[symbol, 1, -1], total = rate, total + rate
        if batch.varying:
            distortion_slope(rows[DISTORTION_SLOPE, symbol], links.channels, links.inverses)
    return maximum(total * (1 / symbols), TINY)


@inlined
def _pull_back(
    batch: Batch, point: LaneArray, gradient: LaneArray, by_rate: Lanes, by_distance: Lanes
) -> None:
    """The chain rule from the beams back to the free beams. `by_*` are the merit's two outer derivatives."""
    chains, rows, team = batch.chains, batch.rows, batch.links.team
    _, symbols, count = rows.shape
    shape = (symbols, len(batch.beams) // symbols, count)
    free, out = view(point, shape, pair(0, 0)), view(gradient, shape, pair(0, 0))
    slopes = view(batch.slopes, (2, *shape), pair(0, 0))
    by_rate, by_distance = by_rate * (2 / (symbols * batch.links.samples)), by_distance * (2 / symbols)
    for symbol in range(symbols):
        all_radial = splat(0)
        for i in range(count):
            by_distortion = radial = splat(0)
            if batch.varying:
                by_distortion = team_sum(rows[DISTORTION_SLOPE, symbol, i], team) * by_rate
                by_distortion = 0.5 * (by_distortion + batch.radar.normal[i, i].real * by_distance)
            scale = rows[SCALE, symbol, i]
            by_power = 2 * by_distortion * chains[PROPORTION, i] * scale * chains[DIMMING, i]
            for stream in range(shape[1]):
                z, x = slopes[0, symbol, stream, i], free[symbol, stream, i]
                slope = scaled(pair(team_sum(z.real, team), team_sum(z.imag, team)), by_rate)
                slope = add_scaled(add_scaled(slope, slopes[1, symbol, stream, i], by_distance), x, by_power)
                out[symbol, stream, i] = slope
                radial += slope.real * x.real + slope.imag * x.imag
            rows[DISTORTION_SLOPE, symbol, i], rows[RADIAL, symbol, i] = by_distortion, radial * scale
            all_radial += radial * scale * chains[DIMMING, i]
        for i in range(count):
            radial = all_radial if batch.shared else rows[RADIAL, symbol, i] * chains[DIMMING, i]
            inward, scale = 0 - radial * rows[WEIGHT, symbol, i], rows[SCALE, symbol, i] * chains[DIMMING, i]
            for stream in range(shape[1]):
                slope = scaled(out[symbol, stream, i], scale)
                out[symbol, stream, i] = add_scaled(slope, free[symbol, stream, i], inward)


@compiled
def _dimming_terms(
    chains: LaneArray, rows: LaneArray, static_power: float, weight: float, t: LaneArray, gradient: LaneArray
) -> Lanes:
    """`weight` times log(P_tot) and the penalty on |lambda|^2 < 1. Fills the whole merit's gradient in t."""
    _, symbols, count = rows.shape
    consumed, lit = splat(static_power), splat(0)
    for i in range(count):
        square = chains[DIMMING, i] * chains[DIMMING, i]
        consumed, lit = consumed + square * chains[COST, i], lit + square
    shortfall = maximum(1 - lit, 0)
    for i in range(count):
        by_square, slope = weight * (chains[COST, i] / consumed - _FLOOR_PENALTY * shortfall), splat(0)
        for symbol in range(symbols):
            by_square += rows[DISTORTION_SLOPE, symbol, i] * chains[FIXED, i]
            slope += rows[RADIAL, symbol, i]
        widened = 1 + t[i] * t[i]
        gradient[i] = (slope + 2 * chains[DIMMING, i] * by_square) * 2 * (2 - widened) / (widened * widened)
    return weight * (log(consumed) + 0.5 * _FLOOR_PENALTY * shortfall * shortfall)


@compiled
def evaluate(batch: Batch, terms: Terms, point: LaneArray, gradient: LaneArray) -> Outcome:
    """The merit at `point`, with its gradient in `gradient`."""
    place_beams(batch, point)
    rate = _mean_rate(batch, terms) if terms.rate_weight else splat(1)
    shortfall = maximum(1 - rate * (1 / batch.rate_floor), 0) if batch.relaxed else splat(0)
    merit = terms.rate_weight * (0.5 * _FLOOR_PENALTY * shortfall * shortfall - log(rate))
    by_rate = -terms.rate_weight * (1 / rate + shortfall * (_FLOOR_PENALTY / batch.rate_floor))

    excess, pull = splat(-1), splat(0)
    if any_lane(terms.radius < 1 / TINY):
        excess = distance(batch.radar, batch.beams, batch.rows[DISTORTION], terms.squarings) - terms.radius
        pull = maximum(terms.multiplier + terms.penalty * excess, 0)
        merit += (pull - terms.multiplier) * (pull + terms.multiplier) / (2 * terms.penalty)
        if any_lane(pull > 0):
            distance_slope(batch.radar, batch.beams, batch.slopes[1])

    _pull_back(batch, point, gradient, by_rate, pull)
    if batch.relaxed:
        start = 2 * batch.beams.size
        merit += _dimming_terms(
            batch.chains, batch.rows, batch.static_power, terms.rate_weight, point[start:], gradient[start:]
        )
    return Outcome(merit, rate, excess, pull)
