"""A design, and the one place that scores it."""

import dataclasses
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mcstudy.dfrc.model import figures, power, schemes, service, transmitter, utility
from mcstudy.dfrc.model.arrays import Complex, Mask, Real
from mcstudy.dfrc.model.noma import Order
from mcstudy.dfrc.model.scenario import Scenario

RATE_TOLERANCE = 1e-7
"""Relative room on the rate floors. Under OMA whole symbols can meet one exactly, but for rounding."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Design:
    """Precoders and chains, with the figures that the model gives them. `solve` and `evaluate` make one.

    Rates are averaged over the pulse's symbols and the channel samples. An infeasible design has figures too.

    What is sent:
        precoders: Complex, (symbols, antennas, 1 + users + radar_streams), in sqrt(W) before the DAC gain.
            The common stream is first. Idle chains, and streams that the scheme lacks, are 0. Under
            "per_pulse" it is a read-only view that repeats one matrix.
        covariance: R, (antennas, antennas), in W: the sum of the symbols' covariances, distortion included.
        active: Bool, (antennas,), true for the chains that are on.
        indicator: (antennas,), the solver's values in [0, 1] before rounding to `active`.
        order: Under NOMA, a tuple of the users (counted from 0), first decoded first. Otherwise None.

    Whether it counts:
        feasible: Whether `violations` is empty.
        violations: The names of the broken constraints, among "chains" (none is on), "power", "scheme" (a
            stream that the scheme lacks), "precoding" (symbols that differ under "per_pulse"), the radar's
            limits such as "tau", "min_rate" and "min_user_rate". It is ("not_found",), and every figure is
            NaN, where your own method returned None.
        converged: Whether the solver met its stopping rule. It says nothing of feasibility or optimality.

    What the users get:
        ee: The energy efficiency `sum_rate / power_w` in bit/s/Hz/W, whatever the objective.
        sum_rate: The sum of `user_rates` in bit/s/Hz.
        user_rates: (users,), each user's private rate plus its share of the common rate, in bit/s/Hz. The
            shares are the best for the floors and the utility; among equally good ones, the most even.
        common_rate: The rate of the common stream in bit/s/Hz, which the shares add up to.
        utility: The sum of weight times user rate in bit/s/Hz or, under "max_min", the least of them.
        power_w: The total consumed power in W.

    What the radar gets:
        mismatch: The squared distance of the pulse's covariance from the reference in W^2, which tau bounds.
        pd: The detection probability, averaged over angles from -90 to 90 degrees.
        miss: 1 - pd, exact also where pd rounds to 1.
        pd_target: The least detection probability over the targets' own angles, which `min_pd` bounds.
        crb: The Cramer-Rao bound in rad^2, as a mean over the targets' angles and given elevations, which
            `max_crb` bounds. It is infinite if the echo does not determine them.
        target_gain: The least power a^H R a / symbols toward a target, in W.
        pattern_error: The mean squared distance of the beampattern of R / tr R from the best multiple of the
            scenario's `pattern`, plus its weighted cross terms. NaN without a pattern.
        metric: The value of the scenario's own `metric`. NaN without one.

    Example:
        >>> scenario = dfrc.Scenario(antennas=2, symbols=1, scheme="sdma", quantizer="ideal", tau=np.inf)
        >>> one_each = dfrc.scale_to_power(scenario, [[0, 1, 0], [0, 0, 1]])
        >>> design = dfrc.evaluate(scenario, [[1, 0], [0, 0.5]], one_each)
        >>> design.feasible, design.user_rates.round(2)
        (True, array([6.98, 5.01]))
    """

    precoders: Complex = field(repr=False)
    active: Mask
    indicator: Real = field(repr=False)
    order: Order | None = None
    feasible: bool
    violations: tuple[str, ...]
    converged: bool
    ee: float
    sum_rate: float
    user_rates: Real = field(default_factory=lambda: np.empty(0))
    common_rate: float = math.nan
    utility: float = math.nan
    power_w: float
    mismatch: float
    pd: float
    miss: float
    pd_target: float = math.nan
    crb: float
    target_gain: float = math.nan
    pattern_error: float = math.nan
    metric: float = math.nan
    covariance: Complex = field(default_factory=lambda: np.empty((0, 0), complex), repr=False)


def objective(scenario: Scenario, design: Design) -> float:
    """What `scenario` maximises, for `design`. A figure that is better when smaller counts negatively."""
    if figure := figures.FIGURES.get(scenario.objective):
        return figure.sign * getattr(design, scenario.objective)
    return utility.objective(scenario, design.utility, design.power_w)


def objective_of(
    scenario: Scenario, channels: Complex, precoders: Complex, indicator: Real, order: Order | None = None
) -> float:
    """The same from the precoders, without the rest of a design's figures."""
    sent = transmitter.transmit(scenario, precoders, indicator)
    if figure := figures.FIGURES.get(scenario.objective):
        return figure.sign * figure.on(figures.Pulse(scenario, transmitter.symbol_covariances(sent)))
    served = service.serve(scenario, sent, channels, order)
    return utility.objective(scenario, served.utility, power.total_power(scenario, indicator))


def relaxed_efficiency(
    scenario: Scenario, channels: Complex, precoders: Complex, indicator: Real, order: Order | None = None
) -> float:
    """EE before rounding, with each chain dimmed by its lambda and charged lambda^2."""
    served = service.serve(scenario, transmitter.transmit(scenario, precoders, indicator), channels, order)
    return power.energy_efficiency(served.sum_rate, power.total_power(scenario, indicator))


def radar_figures(scenario: Scenario, sent: transmitter.Transmission) -> dict[str, Any]:
    """The attributes of `Design` that describe the radar."""
    pulse = figures.Pulse(scenario, transmitter.symbol_covariances(sent))
    values = {name: figure.on(pulse) for name, figure in figures.FIGURES.items()}
    return values | {"covariance": pulse.covariance, "pd": 1 - pulse.misses[0], "miss": pulse.misses[0]}


def with_echo(scenario: Scenario, design: Design) -> Design:
    """`design` as `scenario` scores it, where that differs only in echo fields that no limit reads."""
    sent = transmitter.transmit(scenario, design.precoders, design.active)
    return dataclasses.replace(design, **radar_figures(scenario, sent))


def not_found(scenario: Scenario, converged: bool) -> Design:
    """What stands for a design that a method did not find. Its figures are NaN, not those of silence."""
    blanks: dict[str, Any] = {
        each.name: math.nan for each in dataclasses.fields(Design) if each.type is float
    }
    return Design(
        precoders=np.zeros((scenario.symbols, scenario.antennas, scenario.streams), complex),
        active=np.zeros(scenario.antennas, bool),
        indicator=np.zeros(scenario.antennas),
        feasible=False,
        violations=("not_found",),
        converged=converged,
        user_rates=np.full(scenario.users, math.nan),
        covariance=np.full((scenario.antennas,) * 2, complex(math.nan, math.nan)),
        **blanks,
    )


def score(
    scenario: Scenario,
    channels: Complex,
    precoders: Complex,
    active: Mask,
    indicator: Real,
    converged: bool,
    order: Order | None = None,
) -> Design:
    """Evaluate `precoders` on the `active` chains and check every constraint."""
    precoders = active[:, None] * schemes.distinct(scenario, precoders)
    sent = transmitter.transmit(scenario, precoders, active)
    served = service.serve(scenario, sent, channels, order)
    power_w = power.total_power(scenario, active)
    seen = radar_figures(scenario, sent)
    broken = _violations(scenario, precoders, active, sent, served, seen)
    if len(precoders) < scenario.symbols:
        precoders = np.broadcast_to(precoders, (scenario.symbols, *precoders.shape[1:]))
    return Design(
        precoders=precoders,
        active=active,
        indicator=indicator,
        order=served.order,
        feasible=not broken,
        violations=broken,
        converged=converged,
        ee=power.energy_efficiency(served.sum_rate, power_w),
        sum_rate=served.sum_rate,
        user_rates=np.array(served.user_rates),
        common_rate=served.common_rate,
        utility=served.utility,
        power_w=power_w,
        **seen,
    )


def violations(
    scenario: Scenario, channels: Complex, precoders: Complex, active: Mask, order: Order | None = None
) -> tuple[str, ...]:
    """`Design.violations` without the figures that no limit reads. Idle chains' rows must be 0."""
    sent = transmitter.transmit(scenario, precoders, active)
    pulse = figures.Pulse(scenario, transmitter.symbol_covariances(sent))
    seen = {name: figures.FIGURES[name].on(pulse) for name in figures.bounds(scenario)}
    return _violations(
        scenario, precoders, active, sent, service.serve(scenario, sent, channels, order), seen
    )


def _violations(
    scenario: Scenario,
    precoders: Complex,
    active: Mask,
    sent: transmitter.Transmission,
    served: service.Service,
    seen: dict[str, float],
) -> tuple[str, ...]:
    room = 1 + RATE_TOLERANCE
    holds = {
        "chains": active.any(),
        "power": transmitter.meets_power(scenario, sent, active),
        "scheme": schemes.allows(scenario, precoders),
        "precoding": len(sent.beams) <= schemes.free_symbols(scenario),
        **dict.fromkeys(figures.broken(scenario, seen), False),
        "min_rate": room * served.sum_rate >= scenario.min_rate,
        "min_user_rate": not utility.shortfall(scenario, [room * rate for rate in served.user_rates]),
    }
    return tuple(name for name, held in holds.items() if not held)
