"""The radar's constraints. Each is a `Scenario` field that bounds one figure of a `Design`."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mcstudy.dfrc.model.scenario import Scenario


@dataclass(frozen=True)
class Limit:
    """A ceiling or a floor on a figure that is never negative."""

    figure: str
    """The attribute of `Design` that it bounds."""
    ceiling: bool

    def holds(self, figure: float, bound: float) -> bool:
        return figure <= bound if self.ceiling else figure >= bound

    def binds(self, bound: float | None) -> bool:
        """Whether any design could break it."""
        return bound is not None and bound != (math.inf if self.ceiling else 0)


LIMITS = {
    "tau": Limit("mismatch", ceiling=True),
    "max_crb": Limit("crb", ceiling=True),
    "min_pd": Limit("pd_target", ceiling=False),
}
"""By the name of the field, which is also the name of the violation."""


def in_force(scenario: Scenario) -> dict[str, float]:
    """The limits that `scenario` sets, with their bounds."""
    return {
        name: getattr(scenario, name)
        for name, limit in LIMITS.items()
        if limit.binds(getattr(scenario, name))
    }


def broken(scenario: Scenario, figures: dict[str, float]) -> list[str]:
    """The names of the limits that a design with these `figures` does not meet."""
    return [
        name
        for name, bound in in_force(scenario).items()
        if not LIMITS[name].holds(figures[LIMITS[name].figure], bound)
    ]
