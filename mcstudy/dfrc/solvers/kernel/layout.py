"""Where every array of a batch lies in the one stretch of memory that Python lends the kernel."""

from typing import NamedTuple

import numpy as np

from mcstudy.dfrc.solvers.kernel.beams import PER_ANTENNA, Transmitter
from mcstudy.dfrc.solvers.kernel.blocks import Block, carve, view
from mcstudy.dfrc.solvers.kernel.compiling import inlined
from mcstudy.dfrc.solvers.kernel.detection import Detection
from mcstudy.dfrc.solvers.kernel.distortion import Coupling
from mcstudy.dfrc.solvers.kernel.estimation import Estimation
from mcstudy.dfrc.solvers.kernel.lanes import pair, splat
from mcstudy.dfrc.solvers.kernel.lbfgs import PAIRS, Memory
from mcstudy.dfrc.solvers.kernel.loading import Setup, Work
from mcstudy.dfrc.solvers.kernel.merit import Batch
from mcstudy.dfrc.solvers.kernel.radar import Radar
from mcstudy.dfrc.solvers.kernel.rate import Links
from mcstudy.dfrc.solvers.kernel.record import Record
from mcstudy.dfrc.solvers.kernel.utility import LINEAR, Demands

_FAST_CACHE, _SLOW_CACHE = 256, 2**15
"""How many amplitudes to hold at a time, and how many if that spares hearing every symbol twice."""


class Options(NamedTuple):
    """The plain numbers of a problem. They go in as floats."""

    constraint: float  # see `beams`
    proportional: float  # whether the distortion follows the signal's power
    utility: float  # see `utility`
    common: float
    sum_floor: float
    least_utility: float
    gain_floor: float  # see `detection`; 0 for no limit
    curvature: float
    static_power: float
    rate_floor: float


@inlined
def _record(flat: Block, work: Work) -> Record:
    numbers, users, symbols, real = work.numbers.shape[1], work.users.shape, work.symbols.shape, splat(0)
    return Record(
        view(flat, 0, (numbers,), real),
        view(flat, numbers, (users[1], users[2]), real),
        view(flat, numbers + users[1] * users[2], (symbols[1], symbols[2]), real),
        flat,
    )


@inlined
def _lay_out_radar(setup: Setup, options: Options, kinds: int, count: int, priced: bool, at: Block) -> Radar:
    real, both, square = splat(0), pair(0, 0), (count, count)
    side = count + len(setup.beacons) if len(setup.reference) and not priced else 0
    probes = 0 if priced else len(setup.probes)
    unknowns, targets = len(setup.fisher) * (not priced), probes // 2 if options.gain_floor else 0
    by_symbol = targets or (len(setup.tables) and not priced)
    table = view(setup.fisher, 0, (unknowns, unknowns, probes, probes), np.complex64(0))
    lit, projected = carve(at, (probes, count), both), carve(at, (probes, probes), both)
    return Radar(
        carve(at, square, both),
        carve(at, (kinds if by_symbol else 0, count, count), both),
        carve(at, square, both),
        carve(at, square, both),
        carve(at, (side, side), both),
        carve(at, (3, side, side), both),
        carve(at, (probes, count), both),
        Estimation(table, lit, projected, carve(at, (unknowns + 1, unknowns), real)),
        Detection(
            carve(at, (2, kinds, targets), real),
            carve(at, (targets, count), both),
            options.gain_floor,
            options.curvature,
        ),
    )


@inlined
def lay_out(
    setup: Setup, options: Options, work: Work, count: int, team: int, priced: bool, at: Block
) -> tuple[Batch, Memory, Block]:
    """Every array of a batch on `count` chains, from the address `at[0]` on."""
    _, kinds, streams, _ = work.beams.shape
    samples, users, _ = setup.channels.shape
    real, both, shape, relaxed = splat(0), pair(0, 0), (kinds, streams, count), len(work.dimming) > 0
    rows, utility = users * ((samples + team - 1) // team), LINEAR if priced else int(options.utility)
    chunk = min(max((_FAST_CACHE if utility == LINEAR else _SLOW_CACHE) // (streams * rows), 1), kinds)
    coupled = count if len(setup.tables) and not priced else 0
    varying = relaxed or coupled > 0 or (options.proportional > 0 and options.constraint != PER_ANTENNA)
    sender = Transmitter(
        carve(at, shape, both),
        carve(at, shape, both),
        carve(at, shape, both),
        carve(at, (6, count), real),
        carve(at, (6, kinds, count), real),
        int(options.constraint),
        relaxed,
    )
    links = Links(
        setup.decoders,
        setup.turns,
        carve(at, (rows, count), both),
        carve(at, (kinds if varying else 1, rows), real),
        carve(at, (kinds if varying else 1, rows), real),
        carve(at, (chunk, streams, rows), both),
        carve(at, (chunk, streams, rows), both),
        carve(at, (streams, users), real),
        samples,
        team,
    )
    coupling = Coupling(
        setup.tables,
        carve(at, (coupled, coupled), real),
        carve(at, (kinds if coupled else 0, coupled, coupled), both),
        carve(at, (kinds, coupled, coupled), both),
        carve(at, (rows, coupled), both),
        carve(at, (coupled, coupled), both),
    )
    demands = Demands(
        carve(at, (6, users), real),
        carve(at, (streams,), real),
        utility,
        int(options.common),
        options.sum_floor,
    )
    radar = _lay_out_radar(setup, options, kinds, count, priced, at)
    size = work.numbers.shape[1] + work.users.shape[1] * work.users.shape[2] + kinds * work.symbols.shape[2]
    records = carve(at, (3, size), real)
    batch = Batch(
        sender,
        coupling,
        links,
        demands,
        radar,
        _record(records[0], work),
        _record(records[1], work),
        varying,
        len(radar.reference) + len(radar.probes) > 0,
        priced,
        options.least_utility,
        options.static_power,
        options.rate_floor,
    )
    length = 2 * kinds * streams * count + kinds + (count if relaxed else 0)
    memory = Memory(
        carve(at, (5, length), real),
        carve(at, (length, PAIRS, 2), real),
        carve(at, (2, PAIRS, PAIRS), real),
        carve(at, (6, PAIRS), real),
    )
    return batch, memory, records[2]
