"""How hard the precoder step works at each stage. Tuned on random Rayleigh cases of the paper's sizes."""

from math import inf
from typing import NamedTuple

from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.search.problem import Round


class Cut(NamedTuple):
    """Which candidates go on to the next stage."""

    most: int
    window: float
    """The share of EE that a candidate may trail the leader by."""
    per_set: int = 1


class Effort(NamedTuple):
    """The stages in their order: screen, vary, widen, mix, then confirm and polish on all samples."""

    screen: tuple[Round, ...] = (Round(20, 5), Round(18))
    varied: Cut = Cut(8, 0.08)
    leave_out: bool = True
    """Whether each varied set also starts once without each user."""
    extra_styles: int = 2
    """Further starts for each varied set."""
    vary: tuple[Round, ...] = (Round(22, 10), Round(18, inf, 0.5), Round(18, inf, 1))
    widened: Cut = Cut(8, 0.05, 2)
    widen: tuple[Round, ...] = (Round(18, 100, 0.4, 4, 6), Round(18, inf, 0.6, 4, 7))
    parents: Cut = Cut(2, 0.03)
    generations: int = 2
    mix: tuple[Round, ...] = (Round(16, 40, 0.4, 4, 6), Round(18, inf, 0.6, 4, 7))
    confirmed: Cut = Cut(4, 0.015, 2)
    confirm: tuple[Round, ...] = (Round(24, inf, 0.8, 6, 8),)
    polish: tuple[Round, ...] = (Round(24, inf, 1.5, 10, 9, tolerance=1e-4),) * 30


USUAL = Effort()
_SMOOTH = USUAL._replace(varied=Cut(6, 0.06), leave_out=False, generations=1)


def usual(scenario: Scenario) -> Effort:
    """A common stream can carry a user who is hard to null, so RSMA with few users has fewer local optima."""
    return _SMOOTH if scenario.scheme == "rsma" and scenario.users <= 4 else USUAL


ONE_SET = USUAL._replace(extra_styles=5, widened=Cut(8, 0.06, 8), generations=3)
"""With the chains given, the lanes go to more starts."""
QUICK = USUAL._replace(extra_styles=1, widened=Cut(1, 0), generations=0, confirmed=Cut(1, 0))
"""For the relaxed solver, which refits several sets."""
THOROUGH = USUAL._replace(
    screen=USUAL.vary,
    varied=Cut(24, 0.1),
    extra_styles=8,
    vary=(*USUAL.vary, Round(20)),
    widened=Cut(32, 0.06, 4),
    widen=USUAL.widen + USUAL.widen[1:] * 2,
    parents=Cut(6, 0.04),
    generations=5,
    mix=USUAL.mix + USUAL.mix[1:],
    confirmed=Cut(16, 0.025, 3),
    confirm=USUAL.confirm * 4,
    polish=(USUAL.polish[0]._replace(steps=24, tolerance=1e-5),) * 40,
)
