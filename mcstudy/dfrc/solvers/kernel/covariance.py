"""The transmit covariance from the beams, and the chain rule from the figures' derivative back to them.

Most figures see only the pulse's mean covariance. Each slot's own is formed only for min_pd and the real DAC.
"""

from mcstudy.dfrc.solvers.kernel import detection, distortion
from mcstudy.dfrc.solvers.kernel.algebra import add_matrix, dot, mirror, product, scaled
from mcstudy.dfrc.solvers.kernel.beams import BY_DISTORTION, DISTORTION, Transmitter, stacked
from mcstudy.dfrc.solvers.kernel.blocks import Block, transposed
from mcstudy.dfrc.solvers.kernel.compiling import compiled, inlined
from mcstudy.dfrc.solvers.kernel.distortion import Coupling
from mcstudy.dfrc.solvers.kernel.figures import Radar
from mcstudy.dfrc.solvers.kernel.lanes import Lanes, pair, splat
from mcstudy.dfrc.solvers.kernel.rate import Links
from mcstudy.dfrc.solvers.kernel.record import PRICE, SHARE


@inlined
def mean_covariance(radar: Radar, transmitter: Transmitter, symbols: Block) -> None:
    """R, in one product over all symbols. `by_radar` serves as scratch."""
    covariance, weighted = radar.covariance, transmitter.by_radar
    for symbol in range(len(symbols)):
        for stream in range(weighted.shape[1]):
            for i in range(len(covariance)):
                weighted[symbol, stream, i] = scaled(
                    transmitter.beams[symbol, stream, i], symbols[symbol, SHARE]
                )
    product(covariance, transposed(stacked(weighted)), transposed(stacked(transmitter.beams)), True)
    for i in range(len(covariance)):
        diagonal = covariance[i, i].real
        for symbol in range(len(symbols)):
            diagonal += symbols[symbol, SHARE] * transmitter.rows[DISTORTION, symbol, i]
        covariance[i, i] = pair(diagonal, 0)
    mirror(covariance)


@compiled
def each_covariance(radar: Radar, coupling: Coupling, transmitter: Transmitter, symbols: Block) -> None:
    """Every R_l, the real DAC's distortion in it, and their mean R."""
    for symbol in range(len(symbols)):
        own, beams, noise = (
            radar.covariances[symbol],
            transmitter.beams[symbol],
            transmitter.rows[DISTORTION, symbol],
        )
        product(own, transposed(beams), transposed(beams), True)
        mirror(own)
        if len(coupling.matrices):
            distortion.couple(coupling, symbol, own, noise)
            add_matrix(own, coupling.matrices[symbol], splat(1), False)
        else:
            for i in range(len(own)):
                own[i, i] = pair(own[i, i].real + noise[i], 0)
        add_matrix(radar.covariance, own, symbols[symbol, SHARE], symbol == 0)


@inlined
def mean_slope(radar: Radar, transmitter: Transmitter, symbols: Block) -> None:
    """From `slope` to the derivatives in the beams and the distortion, and the radar's part of each price."""
    product(stacked(transmitter.by_radar), stacked(transmitter.beams), transposed(radar.slope), False)
    for symbol in range(len(symbols)):
        cost = dot(transmitter.by_radar[symbol], transmitter.beams[symbol])
        for i in range(len(radar.slope)):
            transmitter.rows[BY_DISTORTION, symbol, i] = radar.slope[i, i].real
            cost += radar.slope[i, i].real * transmitter.rows[DISTORTION, symbol, i]
        symbols[symbol, PRICE] -= cost


@compiled
def each_slope(
    radar: Radar,
    coupling: Coupling,
    transmitter: Transmitter,
    links: Links,
    symbols: Block,
    by_utility: Lanes,
) -> None:
    """Like `mean_slope`, where each symbol has a derivative of its own. `slope` ends as their mean."""
    own = radar.spare
    for symbol in range(len(symbols)):
        add_matrix(own, radar.slope, splat(1), True)
        credit = detection.add_slope(radar.detection, symbol, splat(1), own)
        symbols[symbol, PRICE] += credit - dot(radar.slope, radar.covariances[symbol])
        for i in range(len(own)):
            transmitter.rows[BY_DISTORTION, symbol, i] = own[i, i].real
        if len(coupling.matrices):
            by_noise = links.by_noise[symbol]
            distortion.add_coupled_slope(
                coupling, symbol, links.channels, by_noise, by_utility, links.team, own
            )
        product(transmitter.by_radar[symbol], transmitter.beams[symbol], transposed(own), False)
    for symbol in range(len(symbols)):
        detection.add_slope(radar.detection, symbol, symbols[symbol, SHARE], radar.slope)
