"""Copy problems and candidates between Python's arrays and single lanes. Active chains come first."""

from typing import NamedTuple

import numpy as np

from mcstudy.dfrc.solvers.kernel.algebra import TINY, power, scaled
from mcstudy.dfrc.solvers.kernel.beams import BUDGET, PER_ANTENNA, UP_TO_TOTAL, Transmitter, point_parts
from mcstudy.dfrc.solvers.kernel.blocks import Block, view
from mcstudy.dfrc.solvers.kernel.compiling import compiled, inlined
from mcstudy.dfrc.solvers.kernel.lanes import WIDTH, splat, sqrt, where
from mcstudy.dfrc.solvers.kernel.merit import Batch
from mcstudy.dfrc.solvers.kernel.own_figure import ANTENNAS, CANDIDATE
from mcstudy.dfrc.solvers.kernel.record import JITTER, SEED, SHARE, Record

_SINGLE = np.float32(0)
_SEED_STRIDE = 613
"""How far apart in the table of random numbers the jitter of successive seeds starts."""


class Setup(NamedTuple):
    """What all candidates share. The arrays of whatever is not in force are empty."""

    channels: Block  # complex64, (M, K, N)
    decoders: Block  # int64, one row for each data stream: see `rate.Links`
    decoding: Block  # int64, (K, S + 2)
    chains: Block  # float32, (6, N): see `beams.Transmitter`
    demands: Block  # float32, (2, K): the users' weights and floors
    reference: Block  # complex64, (N, N)
    reference_beams: (
        Block  # complex64, (T, N): the reference's beams, under the spectral norm in tracking mode
    )
    vectors: Block  # complex64, (P, N): those of crb, pd_target, pattern_error and target_gain
    vector_ends: Block  # int64: 0, and where each of those four runs ends
    fisher: Block  # float32: this and the next are in `estimation.Estimation`
    angles: Block
    pattern_root: Block  # float32: this and the next are in `pattern.Pattern`
    pattern_lags: Block
    tables: Block  # float32: see `distortion.Coupling`
    table_starts: Block  # float32, (N, N)
    noise: Block  # complex64: fixed random numbers, a power of two of them


class Work(NamedTuple):
    """What each of C candidates has. All but the first are updated in place."""

    active: Block  # bool, (C, N)
    beams: Block  # complex64, (C, J, S, N): free beams
    numbers: Block  # float32: this and the next two are the parts of a `record.Record`
    users: Block
    symbols: Block
    dimming: Block  # float32, (C, N): t, in the relaxed problem
    slopes: Block  # complex64, (C, N, N): the radar's slope, if it is given or asked for


@inlined
def _parts(lanes: Block, rows: int, columns: int) -> Block:
    """A complex matrix of lanes as plain numbers, (rows, columns, 2, WIDTH)."""
    return view(lanes, 0, (rows, columns, 2, WIDTH), _SINGLE)


@compiled
def _gather(target: Block, source: Block, chosen: Block, lane: int) -> None:
    """Put source[chosen], padded with zeros, in one lane of a row of `_parts`."""
    for i in range(len(target)):
        value = source[chosen[i]] if i < len(chosen) else np.complex64(0)
        target[i, 0, lane], target[i, 1, lane] = value.real, value.imag


@compiled
def _gather_square(target: Block, source: Block, chosen: Block, lane: int) -> None:
    parts, nothing = _parts(target, len(target), len(target)), view(chosen, 0, (0,), chosen[0])
    for i in range(len(target)):
        _gather(
            parts[i], source[chosen[min(i, len(chosen) - 1)]], chosen if i < len(chosen) else nothing, lane
        )


@compiled
def _gather_pairs(target: Block, source: Block, chosen: Block, lane: int) -> None:
    """The lower triangle of a real table with an entry for each pair of antennas, if it is in force."""
    entries = view(target, 0, (len(target), len(target), WIDTH), _SINGLE)
    for i in range(min(len(chosen), len(target))):
        for j in range(i + 1):
            entries[i, j, lane] = source[chosen[i], chosen[j]]


@compiled
def _load_idle_chains(reference: Block, reference_beams: Block, chosen: Block, lane: int) -> None:
    """The reference's last rows and columns: the idle antennas of each beam, merged into one."""
    side = len(reference)
    parts = _parts(reference, side, side)
    for target in range(len(reference_beams)):
        idle, place = np.float32(0), side - len(reference_beams) + target
        for antenna in range(reference_beams.shape[1]):
            idle += reference_beams[target, antenna] != 0
        for i in range(len(chosen)):
            idle -= reference_beams[target, chosen[i]] != 0
        for i in range(len(chosen)):
            value = reference_beams[target, chosen[i]] * np.sqrt(idle)
            parts[i, place, 0, lane] = parts[place, i, 0, lane] = value.real
            parts[i, place, 1, lane], parts[place, i, 1, lane] = value.imag, -value.imag
        parts[place, place, 0, lane] = idle


@compiled
def load_problem(setup: Setup, batch: Batch, index: int, chosen: Block, order: Block, lane: int) -> None:
    """One lane's problem: the users in `order`, and the chains `chosen`. The idle ones follow those."""
    samples, users, _ = setup.channels.shape
    links, radar, count = batch.links, batch.radar, batch.transmitter.beams.shape[2]
    channels, block = _parts(links.channels, len(links.channels), count), len(links.channels) // users
    demands, nothing = (
        view(batch.demands.users, 0, (2, users, WIDTH), _SINGLE),
        view(chosen, 0, (0,), chosen[0]),
    )
    for place in range(users):
        user = int(order[place])
        demands[0, place, lane], demands[1, place, lane] = setup.demands[0, user], setup.demands[1, user]
        for row in range(block):
            sample = row * links.team + lane % links.team
            source = setup.channels[min(sample, samples - 1), user]
            _gather(channels[place * block + row], source, chosen if sample < samples else nothing, lane)
    chains = view(batch.transmitter.chains, 0, (len(setup.chains), count, WIDTH), _SINGLE)
    for kind in range(len(chains)):
        for i in range(count):
            chains[kind, i, lane] = setup.chains[kind, chosen[i]] if i < len(chosen) else _SINGLE
    if len(radar.reference):
        listed = view(chosen, 0, (len(radar.reference) if radar.whole_reference else len(chosen),), chosen[0])
        _gather_square(radar.reference, setup.reference, listed, lane)
        _load_idle_chains(radar.reference, setup.reference_beams, chosen, lane)
    for row in range(len(radar.vectors)):
        _gather(_parts(radar.vectors, len(radar.vectors), count)[row], setup.vectors[row], chosen, lane)
    if len(radar.own.exchange):
        exchange = view(radar.own.exchange, 0, (ANTENNAS + count, WIDTH), _SINGLE)
        exchange[CANDIDATE, lane] = index
        for i in range(count):
            exchange[ANTENNAS + i, lane] = chosen[i] if i < len(chosen) else -1
    _gather_pairs(batch.coupling.starts, setup.table_starts, chosen, lane)
    _gather_pairs(radar.pattern.lags, setup.pattern_lags, chosen, lane)


@compiled
def _copy(lanes: Block, values: Block, lane: int, load: bool) -> None:
    singles = view(lanes, 0, (len(values), WIDTH), _SINGLE)
    for i in range(len(values)):
        if load:
            singles[i, lane] = values[i]
        else:
            values[i] = singles[i, lane]


@compiled
def exchange_record(work: Work, index: int, record: Record, lane: int, load: bool) -> None:
    """Copy a candidate's record into a lane, or back."""
    _copy(record.numbers, work.numbers[index], lane, load)
    for row in range(len(record.users)):
        _copy(record.users[row], work.users[index, row], lane, load)
    for symbol in range(len(record.symbols)):
        if not load:
            view(record.symbols[symbol], JITTER, (WIDTH,), _SINGLE)[lane] = 0
        _copy(record.symbols[symbol], work.symbols[index, symbol], lane, load)


@compiled
def load_point(
    work: Work, index: int, noise: Block, batch: Batch, point: Block, chosen: Block, lane: int
) -> None:
    """A candidate's beams, each stream perturbed by a share of its own size: a silent one stays silent."""
    slots, streams, count = batch.transmitter.beams.shape
    free, _, t = point_parts(batch.transmitter, point)
    parts, place = _parts(free, slots * streams, count), int(work.numbers[index, SEED]) * _SEED_STRIDE
    for symbol in range(slots):
        jitter = work.symbols[index, symbol, JITTER]
        for stream in range(streams):
            row, size = parts[symbol * streams + stream], np.float32(0)
            _gather(row, work.beams[index, symbol, stream], chosen, lane)
            for i in range(len(chosen) if jitter else 0):
                size += row[i, 0, lane] * row[i, 0, lane] + row[i, 1, lane] * row[i, 1, lane]
            size = jitter * np.sqrt(size / np.float32(len(chosen)))
            for i in range(len(chosen) if jitter else 0):
                place = (place + 1) & (len(noise) - 1)
                row[i, 0, lane] += size * noise[place].real
                row[i, 1, lane] += size * noise[place].imag
    if batch.transmitter.relaxed:
        _copy(t, work.dimming[index], lane, True)
    if batch.priced:
        _gather_square(batch.radar.slope, work.slopes[index], chosen, lane)


@compiled
def normalise_point(transmitter: Transmitter, point: Block, symbols: Block) -> None:
    """Once all lanes are loaded: set y from the shares, and give the free beams the size of the real ones.

    Where their size sets the power, only a perturbed symbol is resized.
    """
    free, y, _ = point_parts(transmitter, point)
    slots, streams, count = free.shape
    run = 1 if transmitter.constraint == PER_ANTENNA else count
    for symbol in range(slots):
        y[symbol] = sqrt(slots * symbols[symbol, SHARE])
        for first in range(0, count, run):
            used, budget = splat(TINY), splat(0)
            for i in range(first, first + run):
                budget += transmitter.chains[BUDGET, i]
                for stream in range(streams):
                    used += power(free[symbol, stream, i])
            factor = sqrt(budget / used)
            if transmitter.constraint == UP_TO_TOTAL:
                factor = where(symbols[symbol, JITTER] > 0, factor, 1)
            for i in range(first, first + run):
                for stream in range(streams):
                    free[symbol, stream, i] = scaled(free[symbol, stream, i], factor)


@inlined
def _scatter(target: Block, source: Block, chosen: Block, lane: int) -> None:
    for i in range(len(chosen)):
        target[chosen[i]] = complex(source[i, 0, lane], source[i, 1, lane])


@compiled
def store_point(work: Work, index: int, batch: Batch, point: Block, chosen: Block, lane: int) -> None:
    """The reverse of `load_point`. It hands back the radar's slope, if there is room for it."""
    slots, streams, count = batch.transmitter.beams.shape
    free, _, t = point_parts(batch.transmitter, point)
    parts = _parts(free, slots * streams, count)
    for symbol in range(slots):
        for stream in range(streams):
            _scatter(work.beams[index, symbol, stream], parts[symbol * streams + stream], chosen, lane)
    if batch.transmitter.relaxed:
        _copy(t, work.dimming[index], lane, False)
    for i in range(len(chosen) if len(work.slopes) and not batch.priced else 0):
        _scatter(work.slopes[index, chosen[i]], _parts(batch.radar.slope, count, count)[i], chosen, lane)
