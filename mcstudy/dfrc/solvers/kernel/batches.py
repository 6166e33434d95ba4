"""Lay out the memory, deal candidates into lanes and descend: the kernel's one entry point."""

from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np

from mcstudy.dfrc.solvers.kernel import loading
from mcstudy.dfrc.solvers.kernel.beams import PER_ANTENNA, Transmitter
from mcstudy.dfrc.solvers.kernel.blocks import Block, block_of, carve, view
from mcstudy.dfrc.solvers.kernel.compiling import compiled, entry_point, inlined
from mcstudy.dfrc.solvers.kernel.descent import SQUARINGS, descend, restore
from mcstudy.dfrc.solvers.kernel.detection import Detection
from mcstudy.dfrc.solvers.kernel.distortion import Coupling
from mcstudy.dfrc.solvers.kernel.estimation import Estimation
from mcstudy.dfrc.solvers.kernel.lanes import WIDTH, pair, splat
from mcstudy.dfrc.solvers.kernel.lbfgs import GRADIENT, PAIRS, POINT, Memory
from mcstudy.dfrc.solvers.kernel.loading import Setup, Work
from mcstudy.dfrc.solvers.kernel.merit import Batch
from mcstudy.dfrc.solvers.kernel.radar import Radar
from mcstudy.dfrc.solvers.kernel.rate import Links
from mcstudy.dfrc.solvers.kernel.record import ORDER, Record
from mcstudy.dfrc.solvers.kernel.utility import LINEAR, Demands

PAUSE, FINISH, DIFFERENTIATE, PRICED = range(4)
"""What a run does beside its rounds: nothing; it ends inside the radar limits; it ends with the gradient in
place of the point; or it takes the radar's slope and the streams' worth as given."""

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
def _lay_out(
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


@compiled
def _choose(active: Block, scratch: Block) -> Block:
    """The numbers of the active antennas, in `scratch`."""
    count = 0
    for antenna in range(len(active)):
        scratch[count] = antenna
        count += active[antenna]
    return view(scratch, 0, (count,), scratch[0])


@compiled
def _run_batch(
    setup: Setup,
    options: Options,
    work: Work,
    first: int,
    team: int,
    schedule: Block,
    mode: int,
    arena: Block,
) -> int:
    """Improve the candidates that fit the lanes, from `first` on."""
    antennas = work.active.shape[1]
    last, count, scratch = (
        min(first + WIDTH // team, len(work.active)) - 1,
        0,
        view(arena, 2, (antennas,), arena[0]),
    )
    for index in range(first, last + 1):
        count = max(count, len(_choose(work.active[index], scratch)))
    at = view(arena, 1, (1,), arena[0])
    at[0] = arena[0] + 8 * (antennas + 2)
    batch, memory, best = _lay_out(setup, options, work, count, team, mode == PRICED, at)
    words = (at[0] - arena[0]) // 8
    if words > len(arena):
        return -words
    for word in range(antennas + 2, words):
        arena[word] = 0

    point = memory.vectors[POINT]
    for lane in range(WIDTH):
        index = min(first + lane // team, last)
        chosen = _choose(work.active[index], scratch)
        loading.load_problem(setup, batch, chosen, work.users[index, ORDER], lane)
        loading.exchange_record(work, index, batch.held, lane, True)
        loading.load_point(work, index, setup.noise, batch, point, chosen, lane)
    loading.settle_point(batch.sender, point, batch.held.symbols)
    for i in range(len(best)):
        batch.trial.flat[i] = batch.held.flat[i]
    evaluations = descend(batch, memory, best, schedule)
    if mode == FINISH and batch.limited:
        restore(batch, memory, best, int(schedule[len(schedule) - 1, SQUARINGS]))
    result = memory.vectors[GRADIENT if mode == DIFFERENTIATE else POINT]
    for index in range(first, last + 1):
        lane = (index - first) * team
        loading.exchange_record(work, index, batch.held, lane, False)
        loading.store_point(work, index, batch, result, _choose(work.active[index], scratch), lane)
    return evaluations


def _run(a: Any, numbers: Any, b: Any, schedule: Any, team: int, mode: int, arena: Any) -> tuple[int, int]:
    """Improve the candidates `b` under the setup `a`, with `team` lanes for each, in the memory `arena`.

    Returns the evaluations of a batch, and how many candidates are done. If the arena is too small for the
    next ones, the first is instead minus the size that they need.
    """
    setup = Setup(
        block_of(a[0]), block_of(a[1]), block_of(a[2]), block_of(a[3]), block_of(a[4]), block_of(a[5]),
        block_of(a[6]), block_of(a[7]), block_of(a[8]), block_of(a[9]), block_of(a[10]), block_of(a[11]),
    )  # fmt: skip
    work = Work(
        block_of(b[0]), block_of(b[1]), block_of(b[2]), block_of(b[3]), block_of(b[4]), block_of(b[5]),
        block_of(b[6]),
    )  # fmt: skip
    arena[0], evaluations = arena.ctypes.data, 0
    for first in range(0, len(work.active), WIDTH // team):
        more = _run_batch(
            setup, Options(*numbers), work, first, team, block_of(schedule), mode, block_of(arena)
        )
        if more < 0:
            return more, first
        evaluations += more
    return evaluations, len(work.active)


@cache
def machine_code() -> Any:
    """`_run`, compiled or loaded on first use. `Setup`, `Options` and `Work` go in as plain tuples, for
    speed."""
    single, both, whole, double = numba.float32, numba.complex64, numba.int64, numba.float64

    def arrays(*kinds: tuple[Any, int]) -> Any:
        return numba.types.Tuple([numba.types.Array(item, ndim, "C") for item, ndim in kinds])

    setup = arrays(
        (both, 3), (whole, 2), (whole, 2), (single, 2), (single, 2), (both, 2),
        (both, 2), (both, 2), (both, 4), (single, 1), (single, 2), (both, 1),
    )  # fmt: skip
    work = arrays(
        (numba.boolean, 2), (both, 4), (single, 2), (single, 3), (single, 3), (single, 2), (both, 3)
    )
    options = numba.types.UniTuple(double, len(Options._fields))
    return entry_point(_run, (setup, options, work, double[:, ::1], whole, whole, whole[::1]))
