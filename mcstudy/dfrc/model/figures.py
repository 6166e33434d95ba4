"""The sensing figures. Each is a function of the transmit covariance, and has a limit or is an objective."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from mcstudy.dfrc.model import detection, estimation, geometry, own_figure, pattern, radar, scene
from mcstudy.dfrc.model.arrays import Complex
from mcstudy.dfrc.model.parameters import Parameters

ECHO = ("reflection", "false_alarm", "detector")
"""The fields of the echo and its detection. Only a figure in force makes a design depend on them."""


class Pulse:
    """What the radar sees: the symbols' covariances R_l, (L, N, N) or one for all, and their sum."""

    def __init__(self, scenario: Parameters, covariances: Complex) -> None:
        self.scenario, self.covariances = scenario, covariances
        self.covariance = covariances.sum(axis=0) * (scenario.symbols // len(covariances))

    @cached_property
    def misses(self) -> tuple[float, float]:
        """1 - P_D on average over all angles, and at the weakest target."""
        return detection.miss_probabilities(self.scenario, self.covariances)


@dataclass(frozen=True, kw_only=True)
class Figure:
    """One attribute of `Design`, and one output of a study."""

    value: Callable[[Parameters, Pulse], float]
    long_name: str
    units: str
    smaller_is_better: bool
    limit: str
    """The field that bounds it, which is also the name of the violation."""
    can_be_objective: bool = True
    needs: str | None = None
    """The field without which it is NaN."""
    reads: tuple[str, ...] = ()
    """The fields among `ECHO` that it depends on."""

    @property
    def sign(self) -> int:
        """What makes it a number that is better when larger."""
        return -1 if self.smaller_is_better else 1

    @property
    def lifted(self) -> float:
        """The bound that every design meets."""
        return math.inf if self.smaller_is_better else 0.0

    def binds(self, bound: float | None) -> bool:
        """Whether any design could break `bound`."""
        return bound is not None and bound != self.lifted

    def holds(self, value: float, bound: float) -> bool:
        return self.sign * value >= self.sign * bound

    def on(self, pulse: Pulse) -> float:
        given = self.needs is None or getattr(pulse.scenario, self.needs) is not None
        return self.value(pulse.scenario, pulse) if given else math.nan


def _target_gain(scenario: Parameters, pulse: Pulse) -> float:
    """min_t a_t^H R a_t / L."""
    gains = geometry.beampattern(pulse.covariance, scene.target_steering(scenario))
    return float(gains.min()) / scenario.symbols


def _pattern_error(scenario: Parameters, pulse: Pulse) -> float:
    assert scenario.pattern is not None
    targets = scene.target_steering(scenario)
    return pattern.error(scenario.pattern, scene.transmit_array(scenario), targets, pulse.covariance)


FIGURES = {
    "mismatch": Figure(
        value=lambda scenario, pulse: radar.mismatch(scenario, pulse.covariance),
        long_name="Covariance mismatch",
        units="W^2",
        smaller_is_better=True,
        limit="tau",
        can_be_objective=False,
    ),
    "crb": Figure(
        value=lambda scenario, pulse: estimation.crb(scenario, pulse.covariance),
        long_name="Angle CRB",
        units="rad^2",
        smaller_is_better=True,
        limit="max_crb",
        reads=("reflection",),
    ),
    "pd_target": Figure(
        value=lambda scenario, pulse: 1 - pulse.misses[1],
        long_name="Detection probability at the target",
        units="1",
        smaller_is_better=False,
        limit="min_pd",
        can_be_objective=False,
        reads=ECHO,
    ),
    "target_gain": Figure(
        value=_target_gain,
        long_name="Target gain",
        units="W",
        smaller_is_better=False,
        limit="min_target_gain",
    ),
    "pattern_error": Figure(
        value=_pattern_error,
        long_name="Pattern error",
        units="1",
        smaller_is_better=True,
        limit="max_pattern_error",
        needs="pattern",
    ),
    "metric": Figure(
        value=lambda scenario, pulse: own_figure.call(scenario, pulse.covariance)[0],
        long_name="Own sensing figure",
        units="1",
        smaller_is_better=True,
        limit="max_metric",
        needs="metric",
        reads=ECHO,
    ),
}


def bounds(scenario: Parameters) -> dict[str, float]:
    """The figures that `scenario` limits, with their bounds."""
    return {
        name: bound
        for name, figure in FIGURES.items()
        if (bound := getattr(scenario, figure.limit)) is not None and bound != figure.lifted
    }


def limits(scenario: Parameters) -> dict[str, float]:
    """The same bounds, by the names of their fields."""
    return {FIGURES[name].limit: bound for name, bound in bounds(scenario).items()}


def in_force(scenario: Parameters) -> list[str]:
    """The figures on which the best design depends: the limited ones, and the objective if it is one."""
    limited = bounds(scenario)
    return [name for name in FIGURES if name in limited or name == scenario.objective]


def echo_fields_read(scenario: Parameters) -> set[str]:
    """The fields among `ECHO` on which the best design depends."""
    return {field for name in in_force(scenario) for field in FIGURES[name].reads}


def broken(scenario: Parameters, values: dict[str, float]) -> list[str]:
    """The limits that a design with these figures does not meet."""
    limited = ((FIGURES[name], values[name], bound) for name, bound in bounds(scenario).items())
    return [figure.limit for figure, value, bound in limited if not figure.holds(value, bound)]
