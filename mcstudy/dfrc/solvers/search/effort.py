"""How hard the search works at each stage; `precoder_step` says why each stage exists.

The budgets were tuned on random cases, against the best design that any search had found for each.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from mcstudy.dfrc.solvers.search.problem import Problem
from mcstudy.dfrc.solvers.search.rounds import Round
from mcstudy.dfrc.solvers.search.starts import (
    EVERYONE,
    IN_TURN,
    STRONGEST,
    ZERO_FORCING,
    Style,
    Styles,
    numbered,
)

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
_STIFFER = Round(steps=24, penalty=0.8, sharpness=6, squarings=9)
_FINAL = Round(steps=24, penalty=1, sharpness=10, squarings=10, tolerance=1.5e-4)
_MOST_FINAL_ROUNDS = 30
_STIFF_TARGETS: dict[str, Any] = {"limit_penalty": 4.0, "target_penalty": 20.0}

_FEW_USERS = 4
"""Up to here, a common stream carries whoever is hard to null, and leaves few local optima."""
_AMPLE = 4
"""With this many chains for each user, and no beam to hold, every user is served in every symbol."""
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
    """The budget of each stage, in their order. The defaults are for RSMA with few users."""

    screen_styles: Styles = (EVERYONE,)
    screen: Rounds = (_LOW_SNR, _TRUE_SNR)
    count_window: float = 0.02
    """`discrete` tries one more chain while the last count came this near to the best."""
    batch_window: float = 0.03
    """It gives a count another batch of sets while the last batch came this near."""

    to_restart: Shortlist = Shortlist(most=8, window=0.06)
    restart_styles: Styles = ()
    explore: Rounds = (_MIDDLE_SNR, _TRUE_SNR._replace(penalty=0.5), _STIFF)
    """For the leaders, where there are fresh starts beside them."""
    settle: Rounds = (_STIFF,)
    """For the leaders alone."""
    noisy_leaders: bool = True
    """Whether the leaders get the fresh starts' added noise. It can free a stream, or silence a user."""

    to_share: Shortlist = Shortlist(most=4, window=0.025)
    generations: int = 1
    neighbours: int = 16
    """How many groups of users a new slot is sought from."""
    pricing: Rounds = (_MIDDLE_SNR._replace(steps=16), _TRUE_SNR._replace(steps=20))
    least_gain: float = 0.005
    """How far a new slot's marginal utility must exceed the pulse's mean for it to be added."""
    new_slots: int = 2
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
_MANY_OPTIMA = Effort(
    screen_styles=(EVERYONE, STRONGEST),
    count_window=0.03,
    to_restart=Shortlist(most=8, window=0.08),
    to_share=Shortlist(most=8, window=0.07),
    generations=4,
    to_round=Shortlist(most=4, window=0.025, per_set=2),
    replacements=1,
)
"""Without a common stream, each choice of the users to serve in each symbol is a local optimum."""
_MANY_USERS = _MANY_OPTIMA._replace(
    count_window=0.04,
    batch_window=0.05,
    to_restart=Shortlist(most=20, window=0.13),
    restart_styles=(Style("random"),),
    to_share=Shortlist(most=16, window=0.1),
    pricing=(_MIDDLE_SNR, _TRUE_SNR._replace(steps=28)),
    replacements=2,
)
"""With more users there are more such choices, and a rough solve can trail a set's optimum by a tenth."""


def usual(problem: Problem) -> Effort:
    """For `discrete`."""
    users, scheme = problem.scenario.users, problem.scheme
    cheap = len(problem.channels) < _MANY_SAMPLES
    effort = (_FEW_OPTIMA, _MANY_OPTIMA, _MANY_USERS)[
        min((not scheme.common) + (users > 2 and cheap) + (users > _FEW_USERS), 2)
    ]
    if scheme.common and users <= _FEW_USERS:
        effort = effort._replace(screen_styles=(EVERYONE,))
    nulls = problem.plain and problem.multiplexes and not scheme.successive
    if nulls and cheap and 2 < users <= _FEW_USERS and not problem.feasibility.dense:
        effort = _with_deep_nulls(effort, scheme.common)
    if (
        problem.feasibility.dense
        and problem.feasibility.white
        and problem.feasibility.counts[0] >= _AMPLE * users
    ):
        effort = _FEW_OPTIMA
    if not cheap and 2 < users <= _FEW_USERS:
        effort = _for_many_samples(effort, scheme.common)
    if cheap and min(problem.feasibility.counts, default=0) >= problem.scenario.antennas - 1:
        effort = _more_starts(effort, (IN_TURN, *numbered("random", 2)))
    if problem.plain:
        return _with_tau_alone(effort)
    effort = _with_multipliers(effort)
    return _in_whole_turns(effort) if scheme.exclusive and problem.serves_all else effort


def _with_tau_alone(effort: Effort) -> Effort:
    """The paper's problem has one multiplier across the pulse, and settles sooner."""
    eased, true = effort.pricing
    return effort._replace(
        generations=min(effort.generations, 3),
        pricing=(eased, true._replace(steps=min(true.steps, 20))),
        finish=(_FINAL._replace(steps=16),) * _MOST_FINAL_ROUNDS,
    )


def _with_multipliers(effort: Effort) -> Effort:
    """Floors, fairness and direct radar limits add multipliers, which settle in more and shorter rounds."""
    return effort._replace(
        screen=(_LOW_SNR._replace(steps=16), *[_TRUE_SNR._replace(steps=12)] * 3),
        to_restart=effort.to_restart._replace(window=max(effort.to_restart.window, 0.08), slack=0.1),
        restart_styles=(Style("random"),),
        noisy_leaders=False,  # Added noise would unsettle their multipliers.
        explore=(_MIDDLE_SNR._replace(steps=18), *[_TRUE_SNR._replace(steps=14, penalty=0.5)] * 3),
        to_share=effort.to_share._replace(window=max(effort.to_share.window, 0.06), slack=0.1),
        generations=max(effort.generations, 2),
        share=(_SHARING._replace(steps=14),) * 3,
        to_round=Shortlist(most=8, window=0.08, per_set=2),
        rounded=(_STIFF._replace(steps=14),) * 3,
        replacements=max(effort.replacements, 1) + 1,
        confirm=(_STIFFER._replace(steps=16, **_STIFF_TARGETS),) * 3,
        finish=(_FINAL._replace(**_STIFF_TARGETS),) * _MOST_FINAL_ROUNDS,
    )


def _in_whole_turns(effort: Effort) -> Effort:
    """Under OMA, floors and fairness hang on whole symbols, so only rounding can rank the sets."""
    many = Shortlist(most=32, window=0.15, slack=0.1)
    return effort._replace(
        count_window=0.06,
        to_restart=many,
        restart_styles=(),
        settle=effort.share[:1],
        generations=0,
        to_round=many,
    )


def _with_deep_nulls(effort: Effort, common: bool) -> Effort:
    """Three or four users and few samples, where the screen can underrate a set that serves them all."""
    if common:
        return effort._replace(to_restart=Shortlist(most=16, window=0.06))
    return effort._replace(
        screen_styles=(STRONGEST, ZERO_FORCING), restart_styles=(IN_TURN,), noisy_leaders=False
    )


def _for_many_samples(effort: Effort, common: bool) -> Effort:
    """Many samples make every step slow. They also make the nulls shallow, so fewer steps find them."""
    effort = effort._replace(
        screen=(_LOW_SNR._replace(steps=14), _TRUE_SNR),
        settle=(_STIFF._replace(steps=12),),
        generations=min(effort.generations, 3),
        neighbours=8,
        confirm=(_STIFFER._replace(steps=18),),
    )
    if common:
        return effort._replace(to_round=effort.to_round._replace(per_set=1), rounded=(_STIFF,))
    return effort._replace(pricing=(_MIDDLE_SNR._replace(steps=10), _TRUE_SNR._replace(steps=12)))


def _more_starts(effort: Effort, styles: Styles) -> Effort:
    """Where there are few sets to choose from, the lanes go to more starts on each."""
    return effort._replace(
        restart_styles=styles,
        to_share=effort.to_share._replace(most=8, window=0.08, per_set=4),
        generations=max(effort.generations, 3),
        to_round=effort.to_round._replace(window=max(effort.to_round.window, 0.03), per_set=4),
        replacements=max(effort.replacements, 2),
        to_confirm=effort.to_confirm._replace(per_set=4),
    )


def one_set(problem: Problem) -> Effort:
    """For given chains."""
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
        screen=base.explore,
        settle=base.explore,
        to_restart=base.to_restart._replace(most=24, window=0.14, per_set=1),
        to_share=base.to_share._replace(most=24, window=0.1, per_set=2),
        generations=5,
        neighbours=64,
        pricing=_MANY_USERS.pricing,
        least_gain=0.002,
        to_round=Shortlist(most=16, window=0.04, per_set=2),
        rounded=base.rounded + base.rounded[-1:] * 2,
        replacements=6,
        least_replacement_gain=0.005,
        to_confirm=Shortlist(most=16, window=0.03, per_set=3),
        confirm=base.confirm * 4,
        finish=(base.finish[0]._replace(steps=_FINAL.steps, tolerance=1e-5),) * 40,
    )
