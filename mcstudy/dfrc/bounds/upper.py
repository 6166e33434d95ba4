"""The public bound, and the problems that it refuses."""

from typing import Any

from numpy.typing import ArrayLike

from mcstudy.dfrc.bounds.search import Search
from mcstudy.dfrc.model import inputs, scope, validation
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.errors import InputError

GAP = 0.003
EFFORT = 10_000


def upper_bound(scenario: Scenario, channels: ArrayLike, *, gap: float = GAP, effort: int = EFFORT) -> float:
    """An energy efficiency in bit/s/Hz/W that no feasible design exceeds. Equal inputs give equal bounds.

    It holds over all chain sets and any time sharing between symbols, however soon the search stops. It is 0
    if it proves that no design is feasible. With perfect CSIT and 8 antennas it is usually within 1% of the
    best design. It is much looser with several channel samples, on large arrays, and with coarse DACs under
    quantizer="uniform", or "aqnm" with power_constraint="total".

    It covers the EE of the sum rate under `tau` and `min_rate`, for every scheme and array. It refuses
    any other objective, fairness, floor or limit, unequal `weights`, radar streams, `precoding="per_pulse"`
    and your own `reference`.

    Args:
        scenario: The problem. Its `csit_error` is ignored: the channels are taken as given.
        channels: Complex, (samples, users, antennas); one sample for perfect CSIT. A user receives h^H x.
        gap: Stop once more work could lower the bound by at most this share, from 1e-5 to 1.
        effort: Stop after about this much work. It is counted, not timed: the default takes some seconds.

    Example:
        >>> scenario = dfrc.Scenario(antennas=4, relative_tau=0.56)
        >>> channels = np.random.default_rng(0).normal(size=(2, 4, 2)) @ [1, 1j]
        >>> bound = dfrc.upper_bound(scenario, channels)
        >>> 0.99 * bound < dfrc.solve(scenario, channels).ee <= bound
        True
    """
    samples = inputs.as_channels(inputs.as_scenario(scenario), channels)
    check(scenario)
    return Search(scenario, samples, as_gap("gap", gap), validation.count("effort", effort)).run()


def as_gap(name: str, value: Any) -> float:
    return validation.number(name, value, "[1e-5, 1]")


def check(scenario: Scenario) -> None:
    """Refuse a problem other than the sum rate's EE under tau, naming each setting that makes it one."""
    if names := scope.beyond_the_paper(scenario):
        refused = scope.settings(scenario, names, " or ")
        raise InputError(
            f"upper_bound covers the EE of the sum rate under tau and min_rate, not {refused}."
            " The bound of the scenario without that still holds for ee, but may be far above it."
        )
