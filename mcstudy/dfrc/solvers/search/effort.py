"""How hard the search works at each stage; `precoder_step` says why each stage exists.

Each special case here and in the stages says what it wins: the mean and the greatest loss of objective, or
the extra time, on the random cases that it applies to when it alone is taken out.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from mcstudy.dfrc.solvers.search.problem import Problem
from mcstudy.dfrc.solvers.search.rounds import Round
from mcstudy.dfrc.solvers.search.starts import EVERYONE, IN_TURN, STRONGEST, ZERO_FORCING, Styles, numbered

Rounds = tuple[Round, ...]

_LOW_SNR = Round(steps=20, snr_cap=5)
"""Where matched filters are nearly optimal, and nulls are shallow."""
_MIDDLE_SNR = Round(steps=20, snr_cap=10)
_TRUE_SNR = Round(steps=18)
_STIFF = Round(steps=18, penalty=0.5, sharpness=4, squarings=8)
"""With stiffer penalties, once the multipliers are roughly right."""
_SYMMETRY_BREAKING = _STIFF._replace(steps=16, snr_cap=60)
"""A little noise breaks the symmetry between identical precoders, and lets them leave their nulls."""
_SHARING = _STIFF._replace(shares=0.5)
_STIFFER = Round(steps=20, penalty=0.8, sharpness=6, squarings=9)
_FINAL = Round(steps=16, penalty=1, sharpness=10, squarings=10, tolerance=1.5e-4)
_MOST_FINAL_ROUNDS = 30
_STIFF_TARGETS: dict[str, Any] = {"limit_penalty": 4.0, "target_penalty": 20.0}
_MANY_SAMPLES = 25
"""From here on, a candidate costs several times what it does under perfect CSIT."""


class Shortlist(NamedTuple):
    """Which candidates go on to the next stage."""

    most: int
    window: float
    """The share of the objective that a candidate may trail the leader by."""
    per_set: int = 1
    """How many may have the same chains."""
    slack: float = 0.04
    """The share by which an estimate may miss a floor or a limit, and still count."""


class Effort(NamedTuple):
    """The budget of each stage, in their order. The defaults are for a problem with few local optima."""

    screen_styles: Styles = (EVERYONE,)
    screen: Rounds = (_LOW_SNR, _TRUE_SNR)
    count_window: float = 0.02
    """`discrete` tries one more chain while the last count came this near to the best."""
    batch_window: float = 0.03
    """It gives a count another batch of sets while the last batch came this near."""

    to_restart: Shortlist = Shortlist(most=8, window=0.06)
    restart_styles: Styles = ()
    restart: Rounds = (_MIDDLE_SNR, _TRUE_SNR._replace(penalty=0.5), _STIFF)
    """Without fresh starts beside them, the leaders get only the last round."""

    to_share: Shortlist = Shortlist(most=4, window=0.025)
    generations: int = 1
    neighbours: int = 16
    """How many groups of users a new slot is sought from."""
    pricing: Rounds = (_MIDDLE_SNR._replace(steps=16), _TRUE_SNR)
    least_gain: float = 0.005
    """How far a new slot's marginal utility must exceed the pulse's mean for it to be added."""
    share: Rounds = (_SHARING, _SHARING)

    to_round: Shortlist = Shortlist(most=4, window=0.02, per_set=2)
    rounded: Rounds = (_SYMMETRY_BREAKING, _STIFF)
    replacements: int = 0
    least_replacement_gain: float = 0.02
    """How far two symbols' marginal utilities must differ for one to replace the other."""

    to_confirm: Shortlist = Shortlist(most=4, window=0.015, per_set=2)
    confirm: Rounds = (_STIFFER,)
    finish: Rounds = (_FINAL,) * _MOST_FINAL_ROUNDS


Plan = Callable[[Problem], Effort]

_FEW_OPTIMA = Effort()
_SOME_OPTIMA = Effort(
    screen_styles=(EVERYONE, STRONGEST),
    count_window=0.03,
    to_restart=Shortlist(most=8, window=0.08),
    to_share=Shortlist(most=8, window=0.07),
    generations=3,
    to_round=Shortlist(most=4, window=0.025, per_set=2),
    replacements=1,
)
_MANY_OPTIMA = _SOME_OPTIMA._replace(
    count_window=0.04,
    batch_window=0.05,
    to_restart=Shortlist(most=20, window=0.13),
    restart_styles=numbered("random", 1),
    to_share=Shortlist(most=16, window=0.1),
    replacements=2,
)


def usual(problem: Problem) -> Effort:
    """For `discrete`. Each choice of the users to serve in each symbol can be a local optimum."""
    users, feasibility = problem.scenario.users, problem.feasibility
    cheap = len(problem.channels) < _MANY_SAMPLES
    level = sum(
        (
            not problem.scheme.common,  # No stream for the users that are hard to null: 0.06%, up to 3%.
            users > 2 and cheap,  # 0.1%, up to 20%.
            users > 4,  # 0.2%, up to 3%.
        )
    )
    if feasibility.dense and feasibility.white and feasibility.counts[0] >= 4 * users:
        level = 0  # With so many chains, every symbol serves every user: half the time.
    effort = (_FEW_OPTIMA, _SOME_OPTIMA, _MANY_OPTIMA)[min(level, 2)]
    if problem.scheme.common and level < 2:  # It reaches the weak users anyway: a tenth of the time.
        effort = effort._replace(screen_styles=(EVERYONE,))
    if not cheap:  # Many samples make steps slow and nulls shallow: a fifth of the time.
        effort = effort._replace(screen=(_LOW_SNR._replace(steps=14), _TRUE_SNR), neighbours=8)
    elif min(feasibility.counts, default=0) >= problem.scenario.antennas - 1:
        effort = _more_starts(effort, (IN_TURN, *numbered("random", 2)))
    if problem.plain:
        return effort
    effort = _with_multipliers(effort)
    in_turns = problem.scheme.exclusive and problem.serves_all and problem.symbols >= users
    return _in_whole_symbols(effort) if in_turns else effort


def _more_starts(effort: Effort, styles: Styles) -> Effort:
    """With few sets to choose from, the lanes go to more starts on each: 0.15% for SDMA, up to 3%."""
    return effort._replace(
        restart_styles=styles,
        to_share=effort.to_share._replace(most=8, window=0.08, per_set=4),
        generations=3,
        to_round=Shortlist(most=4, window=0.03, per_set=4),
        replacements=2,
        to_confirm=effort.to_confirm._replace(per_set=4),
    )


def _with_multipliers(effort: Effort) -> Effort:
    """Floors, fairness and direct radar limits settle in more and shorter rounds: 0.1%, up to 20%."""
    return effort._replace(
        screen=(_LOW_SNR._replace(steps=16), *[_TRUE_SNR._replace(steps=12)] * 3),
        to_restart=effort.to_restart._replace(window=max(effort.to_restart.window, 0.08), slack=0.1),
        restart_styles=effort.restart_styles or numbered("random", 1),
        restart=(_MIDDLE_SNR, *[_TRUE_SNR._replace(steps=14, penalty=0.5)] * 3),
        to_share=effort.to_share._replace(window=max(effort.to_share.window, 0.06), slack=0.1),
        generations=max(effort.generations, 2),
        share=(_SHARING._replace(steps=14),) * 3,
        to_round=Shortlist(most=8, window=0.08, per_set=2),
        rounded=(_STIFF._replace(steps=14),) * 3,
        replacements=max(effort.replacements, 1) + 1,
        confirm=(_STIFFER._replace(steps=16, **_STIFF_TARGETS),) * 3,
        finish=(_FINAL._replace(steps=24, **_STIFF_TARGETS),) * _MOST_FINAL_ROUNDS,
    )


def _in_whole_symbols(effort: Effort) -> Effort:
    """Under OMA, floors and fairness hang on whole symbols, so only rounding can rank the sets: up to 40%."""
    many = Shortlist(most=32, window=0.15, slack=0.1)
    return effort._replace(
        count_window=0.06,
        to_restart=many,
        restart_styles=(),
        restart=effort.share,
        generations=0,
        to_round=many,
    )


def one_set(problem: Problem) -> Effort:
    """For given chains."""
    if problem.own_figure:  # Each further start costs its own calls of the figure: five times the time.
        return usual(problem)
    return _more_starts(usual(problem), (ZERO_FORCING, STRONGEST, IN_TURN, *numbered("random", 3)))


def quick(problem: Problem) -> Effort:
    """For `relaxed`, which refits several sets."""
    leader = Shortlist(most=1, window=0)
    return usual(problem)._replace(
        to_share=leader, generations=1, to_round=leader, replacements=0, to_confirm=leader
    )


def thorough(problem: Problem) -> Effort:
    """For `exhaustive`."""
    base = one_set(problem)
    return base._replace(
        screen_styles=(EVERYONE, STRONGEST),
        screen=base.restart,
        to_restart=base.to_restart._replace(most=24, window=0.14),
        to_share=base.to_share._replace(most=24, window=0.1, per_set=2),
        generations=5,
        neighbours=64,
        pricing=(_MIDDLE_SNR, _TRUE_SNR._replace(steps=28)),
        least_gain=0.002,
        to_round=Shortlist(most=16, window=0.04, per_set=2),
        rounded=base.rounded + base.rounded[-1:] * 2,
        replacements=6,
        least_replacement_gain=0.005,
        to_confirm=Shortlist(most=16, window=0.03, per_set=3),
        confirm=base.confirm * 4,
        finish=(base.finish[0]._replace(steps=24, tolerance=1e-5),) * 40,
    )
