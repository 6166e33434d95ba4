"""Each stream's rate in nats, and the gradient of a weighted sum of them.

A scheme is a table of who decodes what: stream s is decoded by a run of users, and its rate is the least
among them. A user decodes its streams in their order, removing each, and takes the others as noise.

The noise power and the antenna power are 1. Row k B + m of the channels is sample m of user k. When a team of
lanes shares one problem, each lane holds B = M / team of the samples, padded with zeros.
"""

from typing import NamedTuple

from mcstudy.dfrc.solvers.kernel.algebra import LOG_2, log, power, product, team_sum
from mcstudy.dfrc.solvers.kernel.blocks import Block, transposed, view
from mcstudy.dfrc.solvers.kernel.compiling import compiled, inlined
from mcstudy.dfrc.solvers.kernel.lanes import (
    Lanes,
    exponent,
    mantissa,
    maximum,
    minimum,
    pair,
    splat,
    where,
)
from mcstudy.dfrc.solvers.kernel.record import RATES, Terms

FIRST_USER, USER_COUNT, COLUMN = range(3)
"""Columns of `Links.decoders`: who decodes a stream, and their multipliers' place in a symbol's record."""


class Links(NamedTuple):
    """The channels of a batch, and the scratch arrays of the rates. Symbols are heard c at a time."""

    decoders: Block  # plain numbers, (S, 3)
    turns: Block  # for each user, the streams that it decodes, then the others, then how many it decodes
    channels: Block  # h, (K B, n)
    noise: Block  # noise and received distortion, (J, K B), or (1, K B) if all symbols have the same
    harm: Block  # the weighted rate's derivative in that, of the same shape
    heard: Block  # h^H w for each stream, later weighted by its slope, (c, S, K B)
    inverses: Block  # 1 / the denominator and 1 / the numerator of 1 + SINR, as a pair, (c, S, K B)
    decoded: Block  # each stream's rate at each user, (S, K)
    samples: int  # M
    team: int


@inlined
def _soft_minimum(rates: Block, anchor: Block, sharpness: Lanes, weights: Block) -> Lanes:
    """min over `weights` on the simplex of weights . rates + |weights - anchor|^2 / (2 sharpness).

    This equals min(rates) once `anchor` holds the optimal multipliers. The projection on the simplex
    is Michelot's, which needs no sorting.
    """
    least, total = rates[0], splat(0)
    for user in range(len(rates)):
        least = minimum(least, rates[user])
    for user in range(len(rates)):
        weights[user] = anchor[user] - sharpness * (rates[user] - least)
        total += weights[user]
    level = (total - 1) / len(rates)
    for _ in range(len(rates) - 1):
        total = count = splat(0)
        for user in range(len(rates)):
            inside = weights[user] > level
            total, count = total + where(inside, weights[user], 0), count + where(inside, 1, 0)
        level = (total - 1) / count
    excess = distance = splat(0)
    for user in range(len(rates)):
        weights[user] = maximum(weights[user] - level, 0)
        excess += weights[user] * (rates[user] - least)
        distance += (weights[user] - anchor[user]) * (weights[user] - anchor[user])
    return least + excess + 0.5 * distance / sharpness


@inlined
def _listen(links: Links, place: int, noise: Block, left: Block, lift: Lanes) -> None:
    """Fill `decoded` and `inverses` for one symbol. `left` is scratch for the power not yet accounted for.

    A sum of logarithms is one logarithm of a product, whose exponent is kept apart against overflow.
    """
    heard, inverses, turns = links.heard[place], links.inverses[place], links.turns
    block, streams, each = len(noise) // len(turns), len(heard), splat(1 / links.samples)
    for user in range(len(turns)):
        first, decodes = user * block, turns[user, streams]
        for row in range(first, first + block):
            interference = noise[row]
            for turn in range(decodes, streams):
                interference += power(heard[turns[user, turn], row])
            left[row] = interference
        for back in range(decodes):
            stream = turns[user, decodes - 1 - back]
            boost = lift if links.decoders[stream, USER_COUNT] == 1 else splat(1)
            ratio, doublings = splat(1), splat(0)
            for row in range(first, first + block):
                below, own = left[row], power(heard[stream, row])
                above, inverse = below + boost * own, 1 / below
                inverses[stream, row], left[row] = pair(inverse, 1 / above), below + own
                doublings += exponent(ratio)
                ratio = mantissa(ratio) * (above * inverse)
            links.decoded[stream, user] = each * team_sum(log(ratio) + LOG_2 * doublings, links.team)


@compiled
def hear(links: Links, beams: Block, first: int, count: int, held: Block, trial: Block, terms: Terms) -> None:
    """Put the rates and the decoders' next multipliers of `count` symbols, from `first` on, in `trial`."""
    _, streams, chains = beams.shape
    some = view(beams[first], 0, (count * streams, chains), pair(0, 0))
    product(view(links.heard, 0, (len(some), len(links.channels)), pair(0, 0)), some, links.channels, False)
    for place in range(count):
        symbol, real = first + place, splat(0)
        kept = min(symbol, len(links.noise) - 1)
        _listen(links, place, links.noise[kept], links.harm[kept], terms.lift)
        for stream in range(streams):
            user, users = links.decoders[stream, FIRST_USER], links.decoders[stream, USER_COUNT]
            rate, column = links.decoded[stream, user], links.decoders[stream, COLUMN]
            if users > 1:
                rates = view(links.decoded[stream], user, (users,), real)
                anchor = view(held[symbol], column, (users,), real)
                rate = _soft_minimum(
                    rates, anchor, terms.sharpness, view(trial[symbol], column, (users,), real)
                )
            trial[symbol, RATES + stream] = rate


@inlined
def _conjugate_times(z: Lanes, factor: Lanes) -> Lanes:
    return pair(z.real * factor, z.imag * (0 - factor))


@inlined
def _weigh(links: Links, place: int, harm: Block, worth: Block, multipliers: Block, lift: Lanes) -> None:
    """Replace each amplitude z by conj(z) times the derivative in |z|^2, and fill `harm`."""
    heard, inverses, turns = links.heard[place], links.inverses[place], links.turns
    block, streams, each = len(harm) // len(turns), len(heard), splat(1 / links.samples)
    for user in range(len(turns)):
        first, decodes = user * block, turns[user, streams]
        for turn in range(decodes):
            stream = turns[user, turn]
            weight, boost, decoders = each * worth[stream], lift, links.decoders[stream]
            if decoders[USER_COUNT] > 1:
                weight, boost = weight * multipliers[decoders[COLUMN] + user - decoders[FIRST_USER]], splat(1)
            for row in range(first, first + block):
                earlier, both = harm[row] if turn else splat(0), inverses[stream, row]
                heard[stream, row] = _conjugate_times(
                    heard[stream, row], earlier + weight * boost * both.imag
                )
                harm[row] = earlier + weight * (both.imag - both.real)
        for turn in range(decodes, streams):
            stream = turns[user, turn]
            for row in range(first, first + block):
                heard[stream, row] = _conjugate_times(heard[stream, row], harm[row])


@compiled
def answer(
    links: Links, slopes: Block, first: int, count: int, worth: Block, trial: Block, lift: Lanes
) -> None:
    """After `hear` on the same symbols, `slopes` gets the derivative of worth . rates in conj(W)."""
    _, streams, chains = slopes.shape
    for place in range(count):
        symbol = first + place
        _weigh(links, place, links.harm[min(symbol, len(links.harm) - 1)], worth, trial[symbol], lift)
    some = view(slopes[first], 0, (count * streams, chains), pair(0, 0))
    heard = view(links.heard, 0, (len(some), len(links.channels)), pair(0, 0))
    product(transposed(some), transposed(links.channels), heard, False)
    if links.team > 1:
        parts = view(some, 0, (2 * len(some) * chains,), splat(0))
        for i in range(len(parts)):
            parts[i] = team_sum(parts[i], links.team)


@compiled
def set_noise(noise: Block, channels: Block, distortion: Block, floor: Lanes) -> None:
    """noise = floor + h^H diag(distortion) h."""
    for row in range(len(noise)):
        total = floor
        for chain in range(len(distortion)):
            total += power(channels[row, chain]) * distortion[chain]
        noise[row] = total


@compiled
def add_distortion_slope(slope: Block, channels: Block, harm: Block, factor: Lanes, team: int) -> None:
    """Add `factor` times the weighted rate's derivative in each chain's distortion, after `answer`."""
    for chain in range(len(slope)):
        total = splat(0)
        for row in range(len(channels)):
            total += power(channels[row, chain]) * harm[row]
        slope[chain] += factor * team_sum(total, team)
