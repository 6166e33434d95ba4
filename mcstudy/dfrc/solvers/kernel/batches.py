"""Deal candidates into lanes, descend, and collect the results: the kernel's one entry point."""

from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np

from mcstudy.dfrc.solvers.kernel.compiling import allocating, compiled, entry_point
from mcstudy.dfrc.solvers.kernel.descent import EXCESS, RADIUS, SQUARINGS, descend, restore
from mcstudy.dfrc.solvers.kernel.lanes import WIDTH, LaneArray, pair, splat, view
from mcstudy.dfrc.solvers.kernel.lbfgs import GRADIENT, POINT, Memory
from mcstudy.dfrc.solvers.kernel.merit import DIMMING, Batch
from mcstudy.dfrc.solvers.kernel.rate import Links
from mcstudy.dfrc.solvers.kernel.similarity import Radar

PAUSE, FINISH, DIFFERENTIATE = range(3)
"""How a run ends: as it is; moved inside the radar constraint; or with the gradient in place of the point."""

_SINGLE = np.float32(0)


class Setup(NamedTuple):
    """What all candidates share."""

    channels: Any  # complex64, (M, K, N)
    reference: Any  # complex64, (N, N)
    chains: Any  # float32, (6, N): the rows of `Batch.chains`
    static_power: float
    rate_floor: float
    shared: bool
    spectral: bool
    relaxed: bool
    varying: bool


class Work(NamedTuple):
    """What each of C candidates has. The last four are updated in place."""

    order: Any  # int64, (C, N): the antennas, active ones first
    counts: Any  # int64, (C,): how many are active
    beams: Any  # complex64, (C, L, S, N): free beams
    dimming: Any  # float32, (C, N): t
    weights: Any  # float32, (C, L, K + 1)
    numbers: Any  # float32, (C, 7)


@allocating
def _zeros(shape: tuple[int, ...], like: Any) -> LaneArray:
    size = 2 * WIDTH
    for extent in shape:
        size *= extent
    return view(np.zeros(size, np.float32), shape, like)


@allocating
def _allocate(setup: Setup, shape: tuple[int, int, int], team: int, pairs: int) -> tuple[Batch, Memory]:
    symbols, streams, count = shape
    samples, users, antennas = setup.channels.shape
    rows, side = users * -(-samples // team), antennas if setup.spectral else count
    real, both = splat(0), pair(0, 0)
    links = Links(
        _zeros((rows, count), both),
        _zeros((rows,), real),
        _zeros((streams, rows), both),
        _zeros((rows, 4), real),
        _zeros((users,), real),
        samples,
        team,
    )
    radar = Radar(_zeros((side, side), both), _zeros((side, side), both), _zeros((3, side, side), both))
    batch = Batch(
        links,
        radar,
        _zeros((6, count), real),
        _zeros((5, symbols, count), real),
        _zeros((symbols * streams, count), both),
        _zeros((2, symbols * streams, count), both),
        _zeros((symbols, 3, users + 1), real),
        setup.static_power,
        setup.rate_floor,
        setup.shared,
        setup.relaxed,
        setup.varying,
    )
    length = 2 * (symbols * streams * count + (-(-count // 2) if setup.relaxed else 0))
    return batch, Memory(
        _zeros((5, length), real), _zeros((2, pairs, length), real), _zeros((3, pairs), real)
    )


@compiled
def _gather(target: LaneArray, row: int, width: int, source: Any, order: Any, count: int, lane: int) -> None:
    """Put source[order[:count]], padded with zeros, in one lane of one row of a complex array."""
    parts = view(target, (row + 1, width, 2, WIDTH), _SINGLE)
    for i in range(width):
        value = source[order[i]] if i < count else np.complex64(0)
        parts[row, i, 0, lane], parts[row, i, 1, lane] = value.real, value.imag


@compiled
def _load_problem(setup: Setup, batch: Batch, order: Any, count: int, lane: int) -> None:
    samples, users, _ = setup.channels.shape
    channels, team = batch.links.channels, batch.links.team
    block, width = len(channels) // users, channels.shape[1]
    for user in range(users):
        for place in range(block):
            sample = place * team + lane % team
            source = setup.channels[min(sample, samples - 1), user]
            _gather(channels, user * block + place, width, source, order, count * (sample < samples), lane)
    side = len(batch.radar.reference)
    covered = side if setup.spectral else count
    for i in range(side):
        _gather(
            batch.radar.reference, i, side, setup.reference[order[i]], order, covered * (i < covered), lane
        )
    chains = view(batch.chains, (DIMMING + 1, width, WIDTH), _SINGLE)
    for kind in range(len(chains)):
        for i in range(width):
            chains[kind, i, lane] = setup.chains[kind, order[i]] if i < count else 0


@compiled
def _exchange(
    work: Work, index: int, batch: Batch, point: LaneArray, numbers: LaneArray, lane: int, load: bool
) -> None:
    """Copy a candidate's state into a lane, or back."""
    _, symbols, streams, _ = work.beams.shape
    order, count, width = work.order[index], work.counts[index], batch.beams.shape[1]
    free = view(point, (symbols, streams, width, 2, WIDTH), _SINGLE)
    for symbol in range(symbols):
        for stream in range(streams):
            if load:
                _gather(
                    point,
                    symbol * streams + stream,
                    width,
                    work.beams[index, symbol, stream],
                    order,
                    count,
                    lane,
                )
                continue
            for i in range(count):
                value = complex(free[symbol, stream, i, 0, lane], free[symbol, stream, i, 1, lane])
                work.beams[index, symbol, stream, order[i]] = value
    if batch.relaxed:
        _copy(point[2 * batch.beams.size :], work.dimming[index], count, lane, load)
    for symbol in range(symbols):
        _copy(batch.weights[symbol, 0], work.weights[index, symbol], batch.weights.shape[2], lane, load)
    _copy(numbers, work.numbers[index], len(numbers), lane, load)


@compiled
def _copy(lanes: LaneArray, values: Any, count: int, lane: int, load: bool) -> None:
    singles = view(lanes, (count, WIDTH), _SINGLE)
    for i in range(count):
        if load:
            singles[i, lane] = values[i]
        else:
            values[i] = singles[i, lane]


def _run(shared: Any, each: Any, schedule: Any, team: int, pairs: int, ending: int) -> int:
    """Improve all candidates, `team` lanes for each; returns the number of evaluations of a batch."""
    setup, work = Setup(*shared), Work(*each)
    total, symbols, streams, _ = work.beams.shape
    batch, memory = _allocate(setup, (symbols, streams, work.counts.max()), team, pairs)
    point, numbers = memory.vectors[POINT], _zeros((work.numbers.shape[1],), splat(0))
    result, evaluations = memory.vectors[GRADIENT if ending == DIFFERENTIATE else POINT], 0
    for first in range(0, total, WIDTH // team):
        for load in (True, False):
            for lane in range(WIDTH):
                index = min(first + lane // team, total - 1)
                if load:
                    _load_problem(setup, batch, work.order[index], work.counts[index], lane)
                _exchange(work, index, batch, point if load else result, numbers, lane, load)
            if load:
                evaluations += descend(batch, memory, schedule, numbers)
                if ending == FINISH:
                    numbers[EXCESS] = restore(batch, memory, numbers[RADIUS], int(schedule[-1, SQUARINGS]))
    return evaluations


@cache
def machine_code() -> Any:
    """`_run`, compiled or loaded on first use. `Setup` and `Work` go in as plain tuples, for speed."""
    single, both, whole = numba.float32, numba.complex64, numba.int64
    shared = (both[:, :, ::1], both[:, ::1], single[:, ::1], *[numba.float64] * 2, *[numba.boolean] * 4)
    each = (whole[:, ::1], whole[::1], both[:, :, :, ::1], single[:, ::1], single[:, :, ::1], single[:, ::1])
    tuples = numba.types.Tuple(shared), numba.types.Tuple(each)
    return entry_point(_run, (*tuples, numba.float64[:, ::1], whole, whole, whole))
