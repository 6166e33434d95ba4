from collections.abc import Callable
from math import inf
from typing import NamedTuple

from mcstudy.dfrc.solvers.search.problem import Problem
from mcstudy.dfrc.solvers.search.rounds import Round


class Cut(NamedTuple):
    most: int
    window: float
    per_set: int = 1
    leeway: float = 0.04


R = Round


class Effort(NamedTuple):
    screen: tuple[Round, ...] = (R(20, 5), R(18))
    screen_samples: int = 16
    styles: tuple = ("everyone", "strongest")
    fall: float = 0.01
    count_window: float = 0.06
    batch_window: float = 0.03
    batch: int = 8
    varied: Cut = Cut(8, 0.08)
    vary: tuple[Round, ...] = (R(22, 10), R(18, inf, 0.5), R(18, inf, 1))
    vary_styles: tuple = ("zero_forcing", "random")
    parents: Cut = Cut(8, 0.06)
    generations: int = 3
    pricing: tuple[Round, ...] = (R(16, 10), R(20))
    neighbours: int = 16
    least_gain: float = 0.005
    added: int = 2
    sharing: tuple[Round, ...] = (R(16, inf, 0.5, 4, 7, shares=0.3), R(18, inf, 0.6, 4, 8, shares=0.3))
    widened: Cut = Cut(4, 0.025, 2)
    widen: tuple[Round, ...] = (R(18, 100, 0.4, 4, 7), R(18, inf, 0.6, 4, 8))
    trades: int = 2
    least_trade: float = 0.02
    trade: tuple[Round, ...] = (R(16, 40, 0.4, 4, 7), R(18, inf, 0.6, 4, 8))
    confirmed: Cut = Cut(4, 0.015, 2)
    confirm: tuple[Round, ...] = (R(24, inf, 0.8, 6, 9),)
    polish: tuple[Round, ...] = (R(24, inf, 1.5, 10, 10, tolerance=1e-4),) * 30
    nest: float = -1


USUAL = Effort()
DEMANDING = USUAL._replace(
    screen=(R(16, 5), R(12), R(12), R(12)),
    varied=Cut(8, 0.08, 1, 0.1),
    vary=(R(18, 10), *[R(14, inf, 0.5)] * 3),
    parents=Cut(8, 0.08, 1, 0.1),
    sharing=(R(14, inf, 0.5, 4, 7, shares=0.3),) * 3,
    widened=Cut(4, 0.04, 2),
    widen=(R(14, inf, 0.5, 4, 8),) * 3,
    trade=(R(14, inf, 0.5, 4, 8),) * 3,
    trades=3,
    confirm=(R(16, inf, 0.8, 6, 9, target_penalty=20),) * 3,
    polish=(R(24, inf, 1.5, 10, 10, 1e-4, 4, 20),) * 30,
)


def usual(problem: Problem) -> Effort:
    return USUAL if problem.linear and not len(problem.setup.probes) else DEMANDING


def one_set(problem: Problem) -> Effort:
    return usual(problem)._replace(
        vary_styles=("zero_forcing", "random", "in_turn", "strongest"),
        parents=Cut(8, 0.08, 4),
        widened=Cut(8, 0.04, 8),
        confirmed=Cut(4, 0.015, 4),
        trades=3,
    )


def quick(problem: Problem) -> Effort:
    return usual(problem)._replace(
        vary_styles=("zero_forcing",), generations=0, trades=0, widened=Cut(1, 0), confirmed=Cut(1, 0)
    )


def thorough(problem: Problem) -> Effort:
    base = one_set(problem)
    return base._replace(
        screen=base.vary,
        varied=Cut(24, 0.12),
        parents=Cut(24, 0.1, 2),
        generations=5,
        neighbours=64,
        least_gain=0.002,
        widened=Cut(16, 0.04, 2),
        widen=base.widen + base.widen[1:] * 2,
        trades=6,
        least_trade=0.005,
        confirmed=Cut(16, 0.025, 3),
        confirm=base.confirm * 4,
        polish=(base.polish[0]._replace(tolerance=1e-5),) * 40,
    )


Plan = Callable[[Problem], Effort]
