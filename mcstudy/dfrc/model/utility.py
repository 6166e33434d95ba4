"""What is maximised: a utility of the users' rates, by itself or for each watt.

Rates are plain lists with one value for each user, since a handful of numbers is quicker without NumPy.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from mcstudy.dfrc.model import power
from mcstudy.dfrc.model.parameters import Parameters


@dataclass(frozen=True)
class Utility:
    """One value of `Scenario.fairness`."""

    combine: Callable[[Iterable[float]], float]
    """The utility, from each user's weight times its rate."""
    claims: Callable[[Sequence[float]], list[float]]
    """From the weights, the c_k for which the best split of the common rate lifts user k to level * c_k."""
    counts_everyone: bool = False
    """Whether one user without a rate or a weight makes the utility 0."""


UTILITIES = {
    "sum": Utility(sum, lambda weights: [float(weight == max(weights)) for weight in weights]),
    "max_min": Utility(min, lambda weights: [1 / weight for weight in weights], counts_everyone=True),
}

OBJECTIVES: dict[str, Callable[[float, float], float]] = {
    "ee": power.energy_efficiency,
    "rate": lambda utility, power_w: utility,
}
"""The objectives that are not sensing figures, as functions of the utility and the consumed power."""


def weights(scenario: Parameters) -> tuple[float, ...]:
    """w_k, one for each user."""
    return _each_user(scenario, scenario.weights)


def floors(scenario: Parameters) -> tuple[float, ...]:
    """The least rate of each user in bit/s/Hz."""
    return _each_user(scenario, scenario.min_user_rate)


def value(scenario: Parameters, user_rates: Sequence[float]) -> float:
    """sum_k w_k R_k or min_k w_k R_k, in bit/s/Hz."""
    weighted = (weight * rate for weight, rate in zip(weights(scenario), user_rates, strict=True))
    return UTILITIES[scenario.fairness].combine(weighted)


def objective(scenario: Parameters, utility: float, power_w: float) -> float:
    """The number that the solvers maximise."""
    return OBJECTIVES[scenario.objective](utility, power_w)


def shortfall(scenario: Parameters, user_rates: Sequence[float]) -> float:
    """How much rate the users lack to their floors, in all. 0 if every floor holds."""
    return sum(max(floor - rate, 0.0) for floor, rate in zip(floors(scenario), user_rates, strict=True))


def share_common(scenario: Parameters, private: Sequence[float], common: float) -> list[float]:
    """Each user's rate after the best split of the `common` rate; among equals, the most even.

    The floors are served first, and the utility gets the rest. If the common rate cannot cover the floors,
    it makes the largest shortfall as small as it can be.
    """
    if not common:
        return list(private)
    least = floors(scenario)
    lifted = [max(rate, floor) for rate, floor in zip(private, least, strict=True)]
    spare = common - shortfall(scenario, private)
    if spare >= 0:
        return fill(lifted, UTILITIES[scenario.fairness].claims(weights(scenario)), spare)
    margins = [rate - floor for rate, floor in zip(private, least, strict=True)]
    raised = fill(margins, [1.0] * len(margins), common)
    return [rate + (after - before) for rate, before, after in zip(private, margins, raised, strict=True)]


def fill(rates: Sequence[float], claims: Sequence[float], amount: float) -> list[float]:
    """Water-filling: max(R_k, level * c_k), at the level that adds `amount`. A claim of 0 gets nothing."""
    if not amount:
        return list(rates)
    pairs = list(zip(rates, claims, strict=True))
    level, width = float("inf"), 0.0
    for start, rate, claim in sorted((rate / claim, rate, claim) for rate, claim in pairs if claim):
        if start >= level:
            break
        amount, width = amount + rate, width + claim
        level = amount / width
    return [max(rate, level * claim) if claim else rate for rate, claim in pairs]


def _each_user(scenario: Parameters, values: float | tuple[float, ...]) -> tuple[float, ...]:
    return values if isinstance(values, tuple) else (values,) * scenario.users
