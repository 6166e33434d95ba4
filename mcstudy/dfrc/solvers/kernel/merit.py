"""The function that the kernel minimises, and its gradient.

    merit = -log(utility) + sum over the radar limits of (max(0, mu + rho c)^2 - mu^2) / (2 rho)

Here c is a limit's excess and mu its multiplier. Where a sensing figure is the objective, its logarithm is
added, and the utility is a constant less the rate floors' penalties. The relaxed problem adds log(P_tot), and
penalties for the paper's two floors. A priced problem is one symbol under the linearised merit of a whole
pulse.
"""

from typing import NamedTuple

from mcstudy.dfrc.solvers.kernel import covariance, figures, rate, utility
from mcstudy.dfrc.solvers.kernel.algebra import log
from mcstudy.dfrc.solvers.kernel.beams import (
    BY_DISTORTION,
    DISTORTION,
    FLOOR_PENALTY,
    Transmitter,
    dimming_terms,
    place_beams,
    pull_back,
)
from mcstudy.dfrc.solvers.kernel.blocks import Block
from mcstudy.dfrc.solvers.kernel.compiling import compiled, inlined
from mcstudy.dfrc.solvers.kernel.distortion import Coupling, set_coupled_noise
from mcstudy.dfrc.solvers.kernel.figures import Radar
from mcstudy.dfrc.solvers.kernel.lanes import Lanes, maximum, splat
from mcstudy.dfrc.solvers.kernel.rate import Links
from mcstudy.dfrc.solvers.kernel.record import (
    BY_UTILITY,
    EXCESS,
    GAP,
    LIMIT_COST,
    MERIT,
    PRICE,
    RATES,
    SHARE,
    SHORTFALL,
    UTILITY,
    WORTH,
    Record,
    Terms,
)
from mcstudy.dfrc.solvers.kernel.utility import LINEAR, Demands


class Batch(NamedTuple):
    """Eight problems, one in each lane, with their scratch arrays."""

    transmitter: Transmitter
    coupling: Coupling
    links: Links
    demands: Demands
    radar: Radar
    held: Record  # with the multipliers that are in force in this round
    trial: Record  # what the last evaluation found
    varying: bool  # whether the distortion depends on the point
    limited: bool  # whether any sensing figure is in force
    priced: bool  # whether the radar's slope and BY_UTILITY are given, and stay as they are
    least_utility: float  # the logarithm is continued by its tangent below this, where broken floors can lead
    static_power: float
    rate_floor: float  # of the relaxed problem


@inlined
def _set_noise(batch: Batch, floor: Lanes) -> None:
    links = batch.links
    for symbol in range(len(links.noise)):
        if len(batch.coupling.matrices):
            set_coupled_noise(batch.coupling, symbol, links.channels, links.noise[symbol], floor)
        else:
            rate.set_noise(
                links.noise[symbol], links.channels, batch.transmitter.rows[DISTORTION, symbol], floor
            )


@inlined
def _utility(batch: Batch, terms: Terms) -> Lanes:
    """The smoothed utility, with its derivative in `by_rate`.

    The slots' rates are found a few at a time, to stay in the cache. A linear utility knows its derivatives
    beforehand; any other needs all rates before any gradient.
    """
    links, transmitter, held, trial, means = (
        batch.links,
        batch.transmitter,
        batch.held,
        batch.trial,
        batch.demands.means,
    )
    symbols, chunk, linear = len(transmitter.beams), len(links.amplitudes), batch.demands.kind == LINEAR
    value = splat(0)
    for sweep in range(1 if linear else 0, 2):
        for first in range(0, symbols, chunk):
            count = min(chunk, symbols - first)
            if linear or not sweep or chunk < symbols:
                rate.rates(links, transmitter.beams, first, count, held.symbols, trial.symbols, terms)
            if sweep:
                rate.rate_gradient(
                    links, transmitter.by_rate, first, count, trial.users[WORTH], trial.symbols, terms.lift
                )
        if not sweep:
            for stream in range(len(means)):
                means[stream] = 0
                for symbol in range(symbols):
                    means[stream] += trial.symbols[symbol, SHARE] * trial.symbols[symbol, RATES + stream]
            value = utility.smoothed_utility(batch.demands, held, trial, terms)
    for symbol in range(symbols):
        worth = splat(0)
        for stream in range(len(means)):
            worth += trial.users[WORTH, stream] * trial.symbols[symbol, RATES + stream]
        trial.symbols[symbol, PRICE] = worth
        if linear:
            trial.numbers[UTILITY] = value = value + trial.symbols[symbol, SHARE] * worth
    return value


@inlined
def _logarithm(batch: Batch, value: Lanes) -> tuple[Lanes, Lanes]:
    """The utility's part of the merit, and its derivative."""
    touched = maximum(value, batch.least_utility)
    merit, slope = 1 - value / touched - log(touched), -1 / touched
    if batch.transmitter.relaxed:
        shortfall = maximum(1 - value * (1 / batch.rate_floor), 0)
        merit += 0.5 * FLOOR_PENALTY * shortfall * shortfall
        slope -= shortfall * (FLOOR_PENALTY / batch.rate_floor)
    return merit, slope


@compiled
def evaluate(batch: Batch, terms: Terms, point: Block, gradient: Block, fresh: bool) -> None:
    """Fill `batch.trial` at `point`, and put the merit's gradient in `gradient`. `fresh` means new terms."""
    transmitter, links, numbers, symbols = (
        batch.transmitter,
        batch.links,
        batch.trial.numbers,
        batch.trial.symbols,
    )
    by_symbol = len(batch.radar.covariances) > 0
    numbers[LIMIT_COST] = numbers[GAP] = numbers[SHORTFALL] = 0
    numbers[EXCESS] = -1
    place_beams(transmitter, point, symbols)
    if by_symbol:
        covariance.each_covariance(batch.radar, batch.coupling, transmitter, symbols)
    elif batch.limited:
        covariance.mean_covariance(batch.radar, transmitter, symbols)

    merit = by_utility = splat(0)
    if not terms.margin:
        if fresh or batch.varying:
            _set_noise(batch, terms.noise)
        merit, by_utility = _logarithm(batch, _utility(batch, terms))
    if batch.priced:
        by_utility = batch.held.numbers[BY_UTILITY]
    for symbol in range(len(symbols)):
        symbols[symbol, PRICE] *= 0 - by_utility

    if batch.limited:
        merit += figures.terms_of(batch.radar, batch.held, batch.trial, terms)
    if by_symbol:
        covariance.each_slope(batch.radar, batch.coupling, transmitter, links, symbols, by_utility)
    elif batch.limited or batch.priced:
        covariance.mean_slope(batch.radar, transmitter, symbols)
    if batch.varying:
        for symbol in range(len(symbols)):
            slope, by_noise = transmitter.rows[BY_DISTORTION, symbol], links.by_noise[symbol]
            if not (by_symbol or batch.limited or batch.priced):
                for chain in range(len(slope)):
                    slope[chain] = 0
            rate.add_distortion_slope(slope, links.channels, by_noise, by_utility, links.team)

    pull_back(transmitter, point, gradient, symbols, by_utility)
    if transmitter.relaxed:
        merit += dimming_terms(
            transmitter, point, gradient, symbols, batch.static_power, 0.0 if terms.margin else 1.0
        )
    numbers[MERIT] = 0 - symbols[0, PRICE] if batch.priced else merit
    numbers[BY_UTILITY] = by_utility
