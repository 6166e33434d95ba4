"""Each stream's rate in nats, and the gradient of a weighted sum of them.

A scheme is a table of who decodes what: stream s is decoded by a run of users, and its rate is the least
among them. A user decodes its streams in their order, removing each, and takes the others as noise. Radar
streams come last and have no decoder. A user may know and remove them.

The noise power and the antenna power are 1. Row k B + m of the channels is sample m of user k. When a team of
lanes shares one problem, each lane holds B = M / team of the samples, padded with zeros.
"""

from typing import NamedTuple

from mcstudy.dfrc.solvers.kernel.algebra import LOG_2, log, power, product, soft_minimum, team_sum
from mcstudy.dfrc.solvers.kernel.blocks import Block, transposed, view
from mcstudy.dfrc.solvers.kernel.compiling import compiled, inlined
from mcstudy.dfrc.solvers.kernel.lanes import (
    Lanes,
    exponent,
    mantissa,
    pair,
    splat,
)
from mcstudy.dfrc.solvers.kernel.record import RATES, Terms

FIRST_USER, USER_COUNT, COLUMN = range(3)
"""Columns of `Links.decoders`: who decodes a stream, and their multipliers' place in a symbol's record."""


class Links(NamedTuple):
    """The channels of a batch, and the scratch arrays of the rates. Slots are taken c at a time."""

    decoders: Block  # plain numbers, one row for each stream that carries data
    # For each user: the streams that it decodes, that disturb it and the rest; then where two runs end.
    decoding: Block  # (K, S + 2)
    channels: Block  # h, (K B, n)
    noise: Block  # noise and received distortion, (J, K B), or (1, K B) if all symbols have the same
    by_noise: Block  # the weighted rate's derivative in that, of the same shape
    amplitudes: Block  # h^H w for each stream, later weighted by its slope, (c, S, K B)
    inverses: Block  # 1 / the denominator and 1 / the numerator of 1 + SINR, as a pair, (c, S, K B)
    decoded: Block  # each stream's rate at each user, (S, K)
    samples: int  # M
    team: int


@inlined
def _decode(links: Links, place: int, noise: Block, left: Block, lift: Lanes) -> None:
    """Fill `decoded` and `inverses` for one symbol. `left` is scratch for the power not yet accounted for.

    A sum of logarithms is one logarithm of a product, whose exponent is kept apart against overflow.
    """
    amplitudes, inverses, decoding = links.amplitudes[place], links.inverses[place], links.decoding
    block, streams, each = len(noise) // len(decoding), len(amplitudes), splat(1 / links.samples)
    for user in range(len(decoding)):
        first, decodes = user * block, decoding[user, streams]
        for row in range(first, first + block):
            interference = noise[row]
            for turn in range(decodes, decoding[user, streams + 1]):
                interference += power(amplitudes[decoding[user, turn], row])
            left[row] = interference
        for back in range(decodes):
            stream = decoding[user, decodes - 1 - back]
            boost = lift if links.decoders[stream, USER_COUNT] == 1 else splat(1)
            ratio, doublings = splat(1), splat(0)
            for row in range(first, first + block):
                below, own = left[row], power(amplitudes[stream, row])
                above, inverse = below + boost * own, 1 / below
                inverses[stream, row], left[row] = pair(inverse, 1 / above), below + own
                doublings += exponent(ratio)
                ratio = mantissa(ratio) * (above * inverse)
            links.decoded[stream, user] = each * team_sum(log(ratio) + LOG_2 * doublings, links.team)


@compiled
def rates(
    links: Links, beams: Block, first: int, count: int, held: Block, trial: Block, terms: Terms
) -> None:
    """Put the rates and the decoders' next multipliers of `count` symbols, from `first` on, in `trial`."""
    _, streams, chains = beams.shape
    some = view(beams[first], 0, (count * streams, chains), pair(0, 0))
    product(
        view(links.amplitudes, 0, (len(some), len(links.channels)), pair(0, 0)), some, links.channels, False
    )
    for place in range(count):
        symbol, real = first + place, splat(0)
        kept = min(symbol, len(links.noise) - 1)
        _decode(links, place, links.noise[kept], links.by_noise[kept], terms.lift)
        for stream in range(len(links.decoders)):
            user, users = links.decoders[stream, FIRST_USER], links.decoders[stream, USER_COUNT]
            rate, column = links.decoded[stream, user], links.decoders[stream, COLUMN]
            if users > 1:
                each = view(links.decoded[stream], user, (users,), real)
                anchor = view(held[symbol], column, (users,), real)
                rate = soft_minimum(
                    each, anchor, terms.sharpness, view(trial[symbol], column, (users,), real)
                )
            trial[symbol, RATES + stream] = rate


@inlined
def _conjugate_times(z: Lanes, factor: Lanes) -> Lanes:
    return pair(z.real * factor, z.imag * (0 - factor))


@inlined
def _weigh(links: Links, place: int, by_noise: Block, worth: Block, multipliers: Block, lift: Lanes) -> None:
    """Replace each amplitude z by conj(z) times the derivative in |z|^2, and fill `by_noise`."""
    amplitudes, inverses, decoding = links.amplitudes[place], links.inverses[place], links.decoding
    block, streams, each = len(by_noise) // len(decoding), len(amplitudes), splat(1 / links.samples)
    for user in range(len(decoding)):
        first, decodes = user * block, decoding[user, streams]
        for turn in range(decodes):
            stream = decoding[user, turn]
            weight, boost, decoders = each * worth[stream], lift, links.decoders[stream]
            if decoders[USER_COUNT] > 1:
                weight, boost = weight * multipliers[decoders[COLUMN] + user - decoders[FIRST_USER]], splat(1)
            for row in range(first, first + block):
                earlier, both = by_noise[row] if turn else splat(0), inverses[stream, row]
                amplitudes[stream, row] = _conjugate_times(
                    amplitudes[stream, row], earlier + weight * boost * both.imag
                )
                by_noise[row] = earlier + weight * (both.imag - both.real)
        for turn in range(decodes, streams):
            stream, disturbs = decoding[user, turn], turn < decoding[user, streams + 1]
            for row in range(first, first + block):
                amplitudes[stream, row] = _conjugate_times(
                    amplitudes[stream, row], by_noise[row] if disturbs else splat(0)
                )


@compiled
def rate_gradient(
    links: Links, slopes: Block, first: int, count: int, worth: Block, trial: Block, lift: Lanes
) -> None:
    """After `rates` on the same symbols, `slopes` gets the derivative of worth . rates in conj(W)."""
    _, streams, chains = slopes.shape
    for place in range(count):
        symbol = first + place
        _weigh(links, place, links.by_noise[min(symbol, len(links.by_noise) - 1)], worth, trial[symbol], lift)
    some = view(slopes[first], 0, (count * streams, chains), pair(0, 0))
    amplitudes = view(links.amplitudes, 0, (len(some), len(links.channels)), pair(0, 0))
    product(transposed(some), transposed(links.channels), amplitudes, False)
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
def add_distortion_slope(slope: Block, channels: Block, by_noise: Block, factor: Lanes, team: int) -> None:
    """Add `factor` times the weighted rate's derivative in each chain's distortion, after `rate_gradient`."""
    for chain in range(len(slope)):
        total = splat(0)
        for row in range(len(channels)):
            total += power(channels[row, chain]) * by_noise[row]
        slope[chain] += factor * team_sum(total, team)
