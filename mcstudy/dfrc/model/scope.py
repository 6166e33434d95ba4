"""Which scenarios a solver or a bound covers. It lists them, so a new kind is refused until it is solved."""

from collections.abc import Collection, Mapping
from typing import Any

from mcstudy.dfrc.model import figures, utility
from mcstudy.dfrc.model.parameters import Parameters

Covered = Mapping[str, Collection[Any]]
"""The values that some fields may have. Under "limits" are the fields of the limits that may be in force."""

THE_PAPERS_PROBLEM: Covered = {
    "objective": ("ee",),
    "fairness": ("sum",),
    "precoding": ("per_symbol",),
    "radar_streams": (0,),
    "reference": (None,),
    "limits": ("tau",),
}


def departures(scenario: Parameters, covered: Covered) -> list[str]:
    """The fields that put `scenario` outside what is `covered`."""
    names = [name for name in covered if name != "limits" and getattr(scenario, name) not in covered[name]]
    return names + [name for name in figures.limits(scenario) if name not in covered["limits"]]


def beyond_the_paper(scenario: Parameters, **more: Collection[Any]) -> list[str]:
    """The fields that make it another problem than the sum rate's EE under tau, within `more` limits."""
    names = departures(scenario, {**more, **THE_PAPERS_PROBLEM})
    names += ["weights"] * (len(set(utility.weights(scenario))) > 1)
    return names + ["min_user_rate"] * any(utility.floors(scenario))


def settings(scenario: Parameters, names: list[str], separator: str = ", ") -> str:
    """The fields `names` with their values, for a message. A long value is left out."""
    texts = {name: f"{name}={getattr(scenario, name)!r}" for name in names}
    return separator.join(text if len(text) < 80 else name for name, text in texts.items())
