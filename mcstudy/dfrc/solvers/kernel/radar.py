"""The radar limits' part of the merit, and its derivative in the beams.

A limit gives its excess, which must not be positive, and the excess's derivative in the transmit covariance.
`hold_limits` adds each to the augmented Lagrangian. Most limits see only the pulse's mean covariance. The
symbols' own are formed only for min_pd and for the real DAC.
"""

from typing import NamedTuple

from mcstudy.dfrc.solvers.kernel import detection, distortion, estimation, similarity
from mcstudy.dfrc.solvers.kernel.algebra import (
    add_scaled,
    constrain,
    dot,
    magnitude,
    mirror,
    product,
    scaled,
)
from mcstudy.dfrc.solvers.kernel.beams import BY_DISTORTION, DISTORTION, Transmitter, stacked
from mcstudy.dfrc.solvers.kernel.blocks import Block, transposed
from mcstudy.dfrc.solvers.kernel.compiling import compiled, inlined
from mcstudy.dfrc.solvers.kernel.detection import Detection
from mcstudy.dfrc.solvers.kernel.distortion import Coupling
from mcstudy.dfrc.solvers.kernel.estimation import Estimation
from mcstudy.dfrc.solvers.kernel.lanes import Lanes, maximum, minimum, pair, splat
from mcstudy.dfrc.solvers.kernel.rate import Links
from mcstudy.dfrc.solvers.kernel.record import (
    DEBT,
    DETECTION,
    ESTIMATION,
    EXCESS,
    GAP,
    PRICE,
    RADIUS,
    SHARE,
    SHORTFALL,
    SIMILARITY,
    Record,
    Terms,
)


class Radar(NamedTuple):
    """The limits of a batch. The arrays of a limit that is not in force are empty."""

    covariance: Block  # R, (n, n)
    covariances: Block  # R_l, (J, n, n)
    slope: Block  # the radar terms' derivative in R, (n, n)
    spare: Block  # (n, n)
    reference: Block  # U
    scratch: Block  # three matrices of U's size, or one under the Frobenius norm
    probes: Block  # the targets' steering vectors, then their derivatives, (2 T, n)
    estimation: Estimation
    detection: Detection


@inlined
def _add_matrix(total: Block, matrix: Block, factor: Lanes, fresh: bool) -> None:
    """total += factor matrix, from zero if `fresh`. `matrix` may have more rows and columns."""
    for i in range(len(total)):
        for j in range(len(total)):
            total[i, j] = add_scaled(pair(0, 0) if fresh else total[i, j], matrix[i, j], factor)


@inlined
def mean_covariance(radar: Radar, sender: Transmitter, symbols: Block) -> None:
    """R, in one product over all symbols. `by_radar` serves as scratch."""
    covariance, weighted = radar.covariance, sender.by_radar
    for symbol in range(len(symbols)):
        for stream in range(weighted.shape[1]):
            for i in range(len(covariance)):
                weighted[symbol, stream, i] = scaled(sender.beams[symbol, stream, i], symbols[symbol, SHARE])
    product(covariance, transposed(stacked(weighted)), transposed(stacked(sender.beams)), True)
    for i in range(len(covariance)):
        diagonal = covariance[i, i].real
        for symbol in range(len(symbols)):
            diagonal += symbols[symbol, SHARE] * sender.rows[DISTORTION, symbol, i]
        covariance[i, i] = pair(diagonal, 0)
    mirror(covariance)


@compiled
def each_covariance(radar: Radar, coupling: Coupling, sender: Transmitter, symbols: Block) -> None:
    """Every R_l, the real DAC's distortion in it, and their mean R."""
    for symbol in range(len(symbols)):
        own, beams, noise = radar.covariances[symbol], sender.beams[symbol], sender.rows[DISTORTION, symbol]
        product(own, transposed(beams), transposed(beams), True)
        mirror(own)
        if len(coupling.matrices):
            distortion.couple(coupling, symbol, own, noise)
            _add_matrix(own, coupling.matrices[symbol], splat(1), False)
        else:
            for i in range(len(own)):
                own[i, i] = pair(own[i, i].real + noise[i], 0)
        _add_matrix(radar.covariance, own, symbols[symbol, SHARE], symbol == 0)


@inlined
def _book(numbers: Block, limit: int, pull: Lanes, excess: Lanes) -> None:
    numbers[limit] = pull
    numbers[DEBT] += pull * excess
    numbers[GAP] += pull * magnitude(excess)
    if limit == SIMILARITY:
        numbers[EXCESS] = excess
    else:
        numbers[SHORTFALL] = maximum(numbers[SHORTFALL], excess)


@compiled
def hold_limits(radar: Radar, held: Record, trial: Record, terms: Terms) -> Lanes:
    """The limits' terms of the merit. Fills `slope`, and the next multipliers and the excesses in `trial`."""
    merit, multipliers, penalty = splat(0), held.numbers, terms.limit_penalty
    if len(radar.reference):
        radius = held.numbers[RADIUS]
        distance, factor = similarity.distance(
            radar.covariance, radar.reference, radar.scratch, terms.squarings
        )
        excess = distance - radius + minimum(terms.margin * (1 + radius), 0.5 * radius)
        merit, pull = constrain(multipliers[SIMILARITY], terms.penalty, excess)
        _book(trial.numbers, SIMILARITY, pull, excess)
        _add_matrix(radar.slope, radar.scratch[0], pull * factor, True)
    else:
        _add_matrix(radar.slope, radar.covariance, splat(0), True)
    if len(radar.estimation.table):
        excess = (
            estimation.log_bound(radar.estimation, radar.probes, radar.covariance, radar.spare) + terms.margin
        )
        term, pull = constrain(multipliers[ESTIMATION], penalty, excess)
        _book(trial.numbers, ESTIMATION, pull, excess)
        _add_matrix(radar.slope, radar.spare, pull, False)
        merit += term
    if len(radar.detection.lit):
        detection.measure_gains(radar.detection, radar.probes, radar.covariances)
    for target in range(len(radar.detection.lit)):
        term, pull, excess = detection.hold_target(
            radar.detection, target, trial.symbols, multipliers[DETECTION + target], penalty, terms.margin
        )
        _book(trial.numbers, DETECTION + target, pull, excess)
        merit += term
    return merit


@inlined
def mean_slope(radar: Radar, sender: Transmitter, symbols: Block) -> None:
    """From `slope` to the derivatives in the beams and the distortion, and the radar's part of each price."""
    product(stacked(sender.by_radar), stacked(sender.beams), transposed(radar.slope), False)
    for symbol in range(len(symbols)):
        cost = dot(sender.by_radar[symbol], sender.beams[symbol])
        for i in range(len(radar.slope)):
            sender.rows[BY_DISTORTION, symbol, i] = radar.slope[i, i].real
            cost += radar.slope[i, i].real * sender.rows[DISTORTION, symbol, i]
        symbols[symbol, PRICE] -= cost


@compiled
def each_slope(
    radar: Radar, coupling: Coupling, sender: Transmitter, links: Links, symbols: Block, by_utility: Lanes
) -> None:
    """Like `mean_slope`, where each symbol has a derivative of its own. `slope` ends as their mean."""
    own = radar.spare
    for symbol in range(len(symbols)):
        _add_matrix(own, radar.slope, splat(1), True)
        credit = detection.add_slope(radar.detection, radar.probes, symbol, splat(1), own)
        symbols[symbol, PRICE] += credit - dot(radar.slope, radar.covariances[symbol])
        for i in range(len(own)):
            sender.rows[BY_DISTORTION, symbol, i] = own[i, i].real
        if len(coupling.matrices):
            harm = links.harm[symbol]
            distortion.add_coupled_slope(coupling, symbol, links.channels, harm, by_utility, links.team, own)
        product(sender.by_radar[symbol], sender.beams[symbol], transposed(own), False)
    for symbol in range(len(symbols)):
        detection.add_slope(radar.detection, radar.probes, symbol, symbols[symbol, SHARE], radar.slope)
