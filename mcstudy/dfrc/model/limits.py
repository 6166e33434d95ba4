"""The radar's constraints. Each is a `Scenario` field that bounds one figure of a `Design`."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mcstudy.dfrc.model.scenario import Scenario

ECHO = ("reflection", "false_alarm", "detector")
"""The fields that describe the echo and its detection. Only a limit can make a design depend on them."""


@dataclass(frozen=True)
class Limit:
    """A ceiling or a floor on a figure that is never negative."""

    figure: str
    """The attribute of `Design` that it bounds."""
    ceiling: bool
    reads: tuple[str, ...] = ()
    """The fields among `ECHO` that the figure depends on, and with it a design under this limit."""

    @property
    def lifted(self) -> float:
        """The bound that every design meets."""
        return math.inf if self.ceiling else 0.0

    def holds(self, figure: float, bound: float) -> bool:
        return figure <= bound if self.ceiling else figure >= bound

    def binds(self, bound: float | None) -> bool:
        """Whether any design could break it."""
        return bound is not None and bound != self.lifted


LIMITS = {
    "tau": Limit("mismatch", ceiling=True),
    "max_crb": Limit("crb", ceiling=True, reads=("reflection",)),
    "min_pd": Limit("pd_target", ceiling=False, reads=ECHO),
}
"""By the name of the field, which is also the name of the violation."""


def in_force(scenario: Scenario) -> dict[str, float]:
    """The limits that `scenario` sets, with their bounds."""
    return {
        name: getattr(scenario, name)
        for name, limit in LIMITS.items()
        if limit.binds(getattr(scenario, name))
    }


def echo_fields_read(scenario: Scenario) -> set[str]:
    """The fields among `ECHO` on which the best design depends."""
    return {field for name in in_force(scenario) for field in LIMITS[name].reads}


def broken(scenario: Scenario, figures: dict[str, float]) -> list[str]:
    """The names of the limits that a design with these `figures` does not meet."""
    return [
        name
        for name, bound in in_force(scenario).items()
        if not LIMITS[name].holds(figures[LIMITS[name].figure], bound)
    ]
