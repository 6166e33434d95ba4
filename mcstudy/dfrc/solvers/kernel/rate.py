"""The sum rate of one symbol in nats, and its gradient.

The noise power and the antenna power are 1. Row j = k B + m of the channels is sample m of user k. When
a team of lanes shares one problem, each lane holds B = M / team of the samples, padded with zeros.
"""

from typing import NamedTuple

from mcstudy.dfrc.solvers.kernel.algebra import LOG_2, log, power, product, team_sum
from mcstudy.dfrc.solvers.kernel.compiling import compiled, inlined, merged
from mcstudy.dfrc.solvers.kernel.lanes import (
    LaneArray,
    Lanes,
    exponent,
    mantissa,
    maximum,
    minimum,
    pair,
    splat,
    where,
)


class Links(NamedTuple):
    """The channels of a batch, and the scratch arrays of the rate."""

    channels: LaneArray  # h, (K B, n)
    noise: LaneArray  # noise and received distortion, (K B,)
    heard: LaneArray  # h^H w for each stream, later weighted by its slope, (S, K B)
    inverses: LaneArray  # 1 / the denominator and numerator of 1 + SINR, private then common, (K B, 4)
    common: LaneArray  # each user's common rate, (K,)
    samples: int  # M
    team: int


@inlined
def listen(links: Links, lift: Lanes) -> Lanes:
    """Return the private rates' sum, and fill `common` and `inverses`. `lift` multiplies the private SINRs.

    A sum of logarithms is one logarithm of a product, whose exponent is kept apart against overflow.
    """
    heard, inverses, users = links.heard, links.inverses, len(links.common)
    block, first, each = len(links.noise) // users, len(heard) - users, 1 / links.samples
    private, private_exponent = splat(1), splat(0)
    for user in range(users):
        common, common_exponent = splat(1), splat(0)
        for row in range(user * block, (user + 1) * block):
            interference, own = links.noise[row], power(heard[first + user, row])
            for stream in range(first, len(heard)):
                if stream != first + user:
                    interference += power(heard[stream, row])
            inverses[row, 0], inverses[row, 1] = 1 / interference, 1 / (interference + lift * own)
            private *= 1 + lift * own * inverses[row, 0]
            private, private_exponent = mantissa(private), private_exponent + exponent(private)
            if first:
                everything = interference + own + power(heard[0, row])
                inverses[row, 2], inverses[row, 3] = 1 / (interference + own), 1 / everything
                common *= everything * inverses[row, 2]
                common, common_exponent = mantissa(common), common_exponent + exponent(common)
        if first:
            links.common[user] = each * team_sum(log(common) + LOG_2 * common_exponent, links.team)
    return each * team_sum(log(private) + LOG_2 * private_exponent, links.team)


@inlined
def soft_minimum(rates: LaneArray, anchor: LaneArray, sharpness: Lanes, weights: LaneArray) -> Lanes:
    """min over `weights` on the simplex of weights . rates + |weights - anchor|^2 / (2 sharpness).

    This equals min(rates) once `anchor` holds the optimal multipliers. The projection on the simplex
    is Michelot's, which needs no sorting.
    """
    least = rates[0]
    for user in range(len(rates)):
        least = minimum(least, rates[user])
    for user in range(len(rates)):
        weights[user] = anchor[user] - sharpness * (rates[user] - least)
    level = splat(-1)
    for _ in range(len(rates)):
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
def weigh(links: Links, lift: Lanes, weights: LaneArray) -> None:
    """Replace each amplitude z by conj(z) M dR/d|z|^2, and leave M dR/d(noise) in `inverses[:, 0]`."""
    heard, inverses, users = links.heard, links.inverses, len(links.common)
    block, first = len(links.noise) // users, len(heard) - users
    for user in range(users):
        for row in range(user * block, (user + 1) * block):
            harm, wanted = splat(0), heard[first + user, row]
            if first:
                harm = weights[user] * (inverses[row, 3] - inverses[row, 2])
                heard[0, row] = _conjugate_times(heard[0, row], weights[user] * inverses[row, 3])
            inverses[row, 0] = other = harm + inverses[row, 1] - inverses[row, 0]
            for stream in range(first, len(heard)):
                heard[stream, row] = _conjugate_times(heard[stream, row], other)
            heard[first + user, row] = _conjugate_times(wanted, harm + lift * inverses[row, 1])


@inlined
def _conjugate_times(z: Lanes, factor: Lanes) -> Lanes:
    return pair(z.real * factor, z.imag * (0 - factor))


@merged
def symbol_rate(
    links: Links, beams: LaneArray, slope: LaneArray, weights: LaneArray, sharpness: Lanes, lift: Lanes
) -> Lanes:
    """The smoothed sum rate of `beams`, (S, n). `slope` gets each lane's share of M/2 times its gradient.

    `weights` holds the anchor of the soft minimum in its first row, and gets the update in its second.
    """
    product(links.heard, beams, links.channels)
    rate = listen(links, lift)
    if len(beams) > len(links.common):
        rate += soft_minimum(links.common, weights[0], sharpness, weights[1])
    weigh(links, lift, weights[1])
    product(slope.T, links.channels.T, links.heard)
    return rate


@compiled
def set_noise(noise: LaneArray, channels: LaneArray, distortion: LaneArray, floor: float) -> None:
    """noise = floor + h^H diag(distortion) h."""
    for row in range(len(noise)):
        total = splat(floor)
        for chain in range(len(distortion)):
            total += power(channels[row, chain]) * distortion[chain]
        noise[row] = total


@compiled
def distortion_slope(slope: LaneArray, channels: LaneArray, inverses: LaneArray) -> None:
    """Each lane's share of M dR/d(distortion), (n,), after `symbol_rate`."""
    for chain in range(len(slope)):
        total = splat(0)
        for row in range(len(channels)):
            total += power(channels[row, chain]) * inverses[row, 0]
        slope[chain] = total
