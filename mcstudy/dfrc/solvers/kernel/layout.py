"""Where every array of a batch lies in the one stretch of memory that Python lends the kernel."""

from typing import NamedTuple

import numpy as np

from mcstudy.dfrc.solvers.kernel.beams import PER_ANTENNA, Transmitter
from mcstudy.dfrc.solvers.kernel.blocks import Block, carve, view
from mcstudy.dfrc.solvers.kernel.compiling import inlined
from mcstudy.dfrc.solvers.kernel.detection import Detection
from mcstudy.dfrc.solvers.kernel.distortion import Coupling
from mcstudy.dfrc.solvers.kernel.estimation import Estimation
from mcstudy.dfrc.solvers.kernel.figures import Radar
from mcstudy.dfrc.solvers.kernel.lanes import pair, splat
from mcstudy.dfrc.solvers.kernel.lbfgs import PAIRS, Memory
from mcstudy.dfrc.solvers.kernel.loading import Setup, Work
from mcstudy.dfrc.solvers.kernel.merit import Batch
from mcstudy.dfrc.solvers.kernel.own_figure import ANTENNAS, OwnFigure
from mcstudy.dfrc.solvers.kernel.pattern import Pattern
from mcstudy.dfrc.solvers.kernel.projection import Projection
from mcstudy.dfrc.solvers.kernel.rate import Links
from mcstudy.dfrc.solvers.kernel.record import Record
from mcstudy.dfrc.solvers.kernel.target_gain import TargetGain
from mcstudy.dfrc.solvers.kernel.utility import LINEAR, Demands

_FAST_CACHE, _SLOW_CACHE = 256, 2**15
"""How many amplitudes to hold at a time, and how many if that spares finding every rate twice."""


class Options(NamedTuple):
    """The plain numbers of a problem. They go in as floats."""

    constraint: float  # see `beams`
    proportional: float  # whether the distortion follows the signal's power
    utility: float  # see `utility`
    common: float
    sum_floor: float
    least_utility: float
    static_power: float
    rate_floor: float
    gain_floor: float = 0.0  # see `detection`; 0 for no limit
    curvature: float = 0.0
    whole_reference: float = 0.0  # see `similarity`
    callback: float = 0.0  # see `own_figure`; 0 for none
    objective: float = 0.0  # see `figures.Radar`
    margin: float = 0.0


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
def _projection(vectors: Block, ends: Block, figure: int, priced: bool, at: Block) -> Projection:
    """The `figure`-th run of `vectors`. A priced problem has none."""
    shape = (0 if priced else ends[figure + 1] - ends[figure], vectors.shape[1])
    return Projection(view(vectors, ends[figure] * shape[1], shape, pair(0, 0)), carve(at, shape, pair(0, 0)))


@inlined
def _lay_out_estimation(setup: Setup, basis: Projection, at: Block) -> Estimation:
    real, size, unknowns = splat(0), len(basis.vectors), setup.angles.shape[1]
    return Estimation(
        basis,
        view(setup.fisher, 0, (len(setup.fisher) if size else 0, size * size), np.float32(0)),
        setup.angles,
        carve(at, (size, size), pair(0, 0)),
        carve(at, (size * size,), real),
        carve(at, (unknowns + 1, unknowns), real),
        carve(at, setup.angles.shape, real),
    )


@inlined
def _lay_out_pattern(setup: Setup, targets: Projection, priced: bool, at: Block) -> Pattern:
    rows, real = 0 if priced else len(setup.pattern_root), splat(0)
    count, parts = targets.vectors.shape[1] if rows else 0, setup.pattern_root.shape[1]
    return Pattern(
        targets,
        view(setup.pattern_root, 0, (rows, parts), np.float32(0)),
        carve(at, (count, count), real),
        carve(at, (parts,), real),
        carve(at, (rows,), real),
        carve(at, (len(targets.vectors), len(targets.vectors)), pair(0, 0)),
    )


@inlined
def _lay_out_radar(setup: Setup, options: Options, slots: int, count: int, priced: bool, at: Block) -> Radar:
    real, both, square, ends = splat(0), pair(0, 0), (count, count), setup.vector_ends
    side = len(setup.reference) if options.whole_reference else count + len(setup.reference_beams)
    side = side if len(setup.reference) and not priced else 0
    vectors = carve(at, (0 if priced else len(setup.vectors), count), both)
    detected, lit = _projection(vectors, ends, 1, priced, at), _projection(vectors, ends, 3, priced, at)
    by_symbol = len(detected.vectors) or (len(setup.tables) and not priced)
    planes, targets = carve(at, (2, slots, len(detected.vectors)), real), (len(lit.vectors),)
    exchanged = ANTENNAS + count if options.callback and not priced else 0
    return Radar(
        carve(at, square, both),
        carve(at, (slots if by_symbol else 0, count, count), both),
        carve(at, square, both),
        carve(at, square, both),
        carve(at, (side, side), both),
        options.whole_reference > 0,
        carve(at, (3, side, side), both),
        vectors,
        _lay_out_estimation(setup, _projection(vectors, ends, 0, priced, at), at),
        Detection(planes, detected, options.gain_floor, options.curvature),
        _lay_out_pattern(setup, _projection(vectors, ends, 2, priced, at), priced, at),
        TargetGain(lit, carve(at, targets, real)),
        OwnFigure(int(options.callback), carve(at, (exchanged,), real)),
        carve(at, targets, real),
        int(options.objective),
        options.margin,
    )


@inlined
def lay_out(
    setup: Setup, options: Options, work: Work, count: int, team: int, priced: bool, at: Block
) -> tuple[Batch, Memory, Block]:
    """Every array of a batch on `count` chains, from the address `at[0]` on."""
    _, slots, streams, _ = work.beams.shape
    samples, users, _ = setup.channels.shape
    real, both, shape, relaxed = splat(0), pair(0, 0), (slots, streams, count), len(work.dimming) > 0
    rows, utility = users * ((samples + team - 1) // team), LINEAR if priced else int(options.utility)
    chunk = min(max((_FAST_CACHE if utility == LINEAR else _SLOW_CACHE) // (streams * rows), 1), slots)
    coupled = count if len(setup.tables) and not priced else 0
    varying = relaxed or coupled > 0 or (options.proportional > 0 and options.constraint != PER_ANTENNA)
    transmitter = Transmitter(
        carve(at, shape, both),
        carve(at, shape, both),
        carve(at, shape, both),
        carve(at, (6, count), real),
        carve(at, (6, slots, count), real),
        int(options.constraint),
        relaxed,
    )
    links = Links(
        setup.decoders,
        setup.decoding,
        carve(at, (rows, count), both),
        carve(at, (slots if varying else 1, rows), real),
        carve(at, (slots if varying else 1, rows), real),
        carve(at, (chunk, streams, rows), both),
        carve(at, (chunk, streams, rows), both),
        carve(at, (streams, users), real),
        samples,
        team,
    )
    coupling = Coupling(
        setup.tables,
        carve(at, (coupled, coupled), real),
        carve(at, (slots if coupled else 0, coupled, coupled), both),
        carve(at, (slots, coupled, coupled), both),
        carve(at, (rows, coupled), both),
        carve(at, (coupled, coupled), both),
    )
    demands = Demands(
        carve(at, (6, users), real),
        carve(at, (len(setup.decoders),), real),
        utility,
        int(options.common),
        options.sum_floor,
    )
    radar = _lay_out_radar(setup, options, slots, count, priced, at)
    size = work.numbers.shape[1] + work.users.shape[1] * work.users.shape[2] + slots * work.symbols.shape[2]
    records = carve(at, (3, size), real)
    batch = Batch(
        transmitter,
        coupling,
        links,
        demands,
        radar,
        _record(records[0], work),
        _record(records[1], work),
        varying,
        len(radar.reference) + len(radar.vectors) + len(radar.pattern.root) + len(radar.own.exchange) > 0,
        priced,
        options.least_utility,
        options.static_power,
        options.rate_floor,
    )
    length = 2 * slots * streams * count + slots + (count if relaxed else 0)
    memory = Memory(
        carve(at, (5, length), real),
        carve(at, (length, PAIRS, 2), real),
        carve(at, (2, PAIRS, PAIRS), real),
        carve(at, (6, PAIRS), real),
    )
    return batch, memory, records[2]
