"""Deal candidates into lanes, descend, and collect the results: the kernel's one entry point."""

from functools import cache
from typing import Any

import numba

from mcstudy.dfrc.solvers.kernel import loading
from mcstudy.dfrc.solvers.kernel.blocks import Block, block_of, view
from mcstudy.dfrc.solvers.kernel.compiling import compiled, entry_point
from mcstudy.dfrc.solvers.kernel.descent import SQUARINGS, descend, restore
from mcstudy.dfrc.solvers.kernel.lanes import WIDTH
from mcstudy.dfrc.solvers.kernel.layout import Options, lay_out
from mcstudy.dfrc.solvers.kernel.lbfgs import GRADIENT, POINT
from mcstudy.dfrc.solvers.kernel.loading import Setup, Work
from mcstudy.dfrc.solvers.kernel.record import ORDER

PAUSE, FINISH, DIFFERENTIATE, PRICED = range(4)
"""What a run does beside its rounds: nothing; it ends inside the radar limits; it ends with the gradient in
place of the point; or it takes the radar's slope and the streams' worth as given."""


@compiled
def _choose(active: Block, scratch: Block) -> Block:
    """The numbers of the active antennas, in `scratch`. Those of the idle ones follow."""
    count = 0
    for antenna in range(len(active)):
        scratch[count if active[antenna] else len(active) - 1 - antenna + count] = antenna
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
    """Improve the candidates that fit the lanes, from `first` on.

    The arena's first words hold its own address, the next free address, and one candidate's chosen antennas.
    """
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
    batch, memory, best = lay_out(setup, options, work, count, team, mode == PRICED, at)
    words = (at[0] - arena[0]) // 8
    if words > len(arena):
        return -words
    for word in range(antennas + 2, words):
        arena[word] = 0

    point = memory.vectors[POINT]
    for lane in range(WIDTH):
        index = min(first + lane // team, last)
        chosen = _choose(work.active[index], scratch)
        loading.load_problem(setup, batch, index, chosen, work.users[index, ORDER], lane)
        loading.exchange_record(work, index, batch.held, lane, True)
        loading.load_point(work, index, setup.noise, batch, point, chosen, lane)
    loading.normalise_point(batch.transmitter, point, batch.held.symbols)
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
        block_of(a[12]), block_of(a[13]), block_of(a[14]), block_of(a[15]),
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
    """`_run`, compiled or loaded on first use. Named tuples go in as plain ones, for speed."""
    single, both, whole, double = numba.float32, numba.complex64, numba.int64, numba.float64

    def arrays(*kinds: tuple[Any, int]) -> Any:
        return numba.types.Tuple([numba.types.Array(item, ndim, "C") for item, ndim in kinds])

    setup = arrays(
        (both, 3), (whole, 2), (whole, 2), (single, 2), (single, 2), (both, 2),
        (both, 2), (both, 2), (whole, 1), (single, 2), (single, 2), (single, 2),
        (single, 2), (single, 1), (single, 2), (both, 1),
    )  # fmt: skip
    work = arrays(
        (numba.boolean, 2), (both, 4), (single, 2), (single, 3), (single, 3), (single, 2), (both, 3)
    )
    options = numba.types.UniTuple(double, len(Options._fields))
    return entry_point(_run, (setup, options, work, double[:, ::1], whole, whole, whole[::1]))
