"""Check a design by sending signals through it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mcstudy.dfrc.bench import estimates, trial
from mcstudy.dfrc.model import estimation, inputs, power, schemes, transmitter, utility, validation
from mcstudy.dfrc.model.arrays import Complex, Mask, Real
from mcstudy.dfrc.model.design import Design
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.errors import InputError

PULSES = 10_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Measurement:
    """What `measure` saw. Each figure has its standard error beside it, under the same name with `_se`.

    Attributes:
        sum_rate, sum_rate_se: The users' total rate in bit/s/Hz, when they treat distortion as noise.
        user_rates, user_rates_se: (users,), in bit/s/Hz, with the common rate shared out as in a `Design`.
        ee, ee_se: `sum_rate` over the consumed power, in bit/s/Hz/W.
        pd, pd_se: The share of pulses in which the GLRT finds the target; of several, the weakest, each being
            the only echo. It stands beside `Design.pd_target`, not `Design.pd`, which is a mean over angles.
        false_alarm, false_alarm_se: The share of pulses in which that test fires on noise alone.
        angle_mse, angle_mse_se: The mean squared error of the maximum-likelihood angles and given elevations
            in rad^2, with all targets present. It stands beside `Design.crb`, and is infinite where that is.
        pulses: How many were sent.

    Example:
        >>> scenario = dfrc.Scenario(antennas=2, users=1, scheme="sdma", quantizer="ideal", tau=np.inf)
        >>> design = dfrc.evaluate(scenario, [[1, 1]], dfrc.scale_to_power(scenario, [[0, 1], [0, 1]]))
        >>> seen = dfrc.measure(scenario, [[1, 1]], design, np.random.default_rng(0), pulses=1000)
        >>> abs(seen.sum_rate - design.sum_rate) < 3 * seen.sum_rate_se
        True
    """

    sum_rate: float
    sum_rate_se: float
    user_rates: Real
    user_rates_se: Real
    ee: float
    ee_se: float
    pd: float
    pd_se: float
    false_alarm: float
    false_alarm_se: float
    angle_mse: float
    angle_mse_se: float
    pulses: int


def measure(
    scenario: Scenario, channels: ArrayLike, design: Design, rng: np.random.Generator, pulses: int = PULSES
) -> Measurement:
    """Send random pulses through `design` and real DACs, and measure what the users and the radar get.

    Gaussian symbols are precoded, quantized on I and Q by uniform DACs of the scenario's `bits` (none under
    quantizer="ideal"), and amplified to the power that the design gives each antenna. Each user estimates its
    streams' gains and its noise from what it receives. Radar streams are part of that noise, unless
    `radar_interferes` is False. The radar runs the GLRT on its receive array, whatever the scenario's
    `detector`, and estimates the targets' angles, and the elevations and ranges that are given, by maximum
    likelihood. It scans all directions on the target's side of the array, and of grating lobes it takes the
    true one. The rates' standard errors are a jackknife's.

    None of this uses the model's formulas. The model supplies only each antenna's power, the consumed power,
    the users' shares of the common rate, and whether the angles are determined at all.

    Args:
        scenario: The design's scenario, under any quantizer. It may also have other bits, noise, targets
            or receive array. Precoders that would then break its power constraint are scaled to meet it.
        channels: Complex, (samples, users, antennas), or (users, antennas). Rates are means over the samples.
        design: From `solve` or `evaluate`.
        rng: A `numpy.random.Generator`, for the symbols and the noise.
        pulses: How many to send. Errors fall as its root and memory does not grow with it. A false-alarm
            share needs many times 1 / `false_alarm`.

    Returns:
        A `Measurement`: `sum_rate`, `user_rates`, `ee`, `pd`, `false_alarm` and `angle_mse`, each with a
        standard error such as `sum_rate_se`.

    Example:
        One beam through 3-bit DACs. Its distortion is beamed at the user too, which only "uniform" foresees.

        >>> channels, beam = np.ones((1, 8)), [[0, 1]] * 8
        >>> for quantizer in ("paper", "uniform"):
        ...     scenario = dfrc.Scenario(users=1, bits=3, quantizer=quantizer, tau=np.inf)
        ...     design = dfrc.evaluate(scenario, channels, dfrc.scale_to_power(scenario, beam))
        ...     seen = dfrc.measure(scenario, channels, design, np.random.default_rng(0), pulses=2000)
        ...     print(f"{quantizer}: {design.sum_rate:.1f} promised, {seen.sum_rate:.1f} measured")
        paper: 9.1 promised, 4.7 measured
        uniform: 4.7 promised, 4.7 measured
    """
    samples = inputs.as_channels(inputs.as_scenario(scenario), channels)
    precoders, active = _as_hardware(scenario, design)
    if not isinstance(rng, np.random.Generator):
        raise InputError(
            f"rng must be a NumPy Generator, as from np.random.default_rng(), not {type(rng).__name__}."
        )
    pulses = as_pulses(scenario, pulses)
    order = design.order if schemes.of(scenario).successive else None

    # The model says only what the design means: how much power it gives each antenna.
    promised = transmitter.transmit(scenario, precoders, active)
    seen = trial.run(scenario, samples, precoders, transmitter.antenna_power(promised), order, rng, pulses)
    determined = math.isfinite(estimation.crb(scenario, transmitter.covariance(promised)))

    user_rates, user_rates_se = _user_rates(scenario, seen.stream_rates)
    sum_rate, sum_rate_se = float(user_rates.sum()), estimates.mean(seen.stream_rates.sum(axis=1)).error
    power_w = power.total_power(scenario, active)
    return Measurement(
        sum_rate=sum_rate,
        sum_rate_se=sum_rate_se,
        user_rates=user_rates,
        user_rates_se=user_rates_se,
        ee=power.energy_efficiency(sum_rate, power_w),
        ee_se=power.energy_efficiency(sum_rate_se, power_w),
        pd=seen.pd.value,
        pd_se=seen.pd.error,
        false_alarm=seen.false_alarm.value,
        false_alarm_se=seen.false_alarm.error,
        angle_mse=seen.angle_mse.value if determined else math.inf,
        angle_mse_se=seen.angle_mse.error if determined else math.nan,
        pulses=pulses,
    )


def as_pulses(scenario: Scenario, pulses: object) -> int:
    """`pulses` as an int, if they are enough for a receiver to tell the streams from the noise."""
    count, least = validation.count("pulses", pulses), 2 * (scenario.streams + 1)
    if count < least:
        raise InputError(f"pulses must be at least {least} for {scenario.streams} streams, not {count}.")
    return count


def _as_hardware(scenario: Scenario, design: Design) -> tuple[Complex, Mask]:
    """The design's precoders and chains, if they fit `scenario`."""
    if not isinstance(design, Design):
        raise InputError(
            f"design must be a dfrc.Design, not {type(design).__name__}."
            " dfrc.evaluate(scenario, channels, precoders) makes one from precoders."
        )
    shape = (scenario.symbols, scenario.antennas, scenario.streams)
    if design.precoders.shape != shape:
        raise InputError(
            f"design was made for (symbols, antennas, streams) = {design.precoders.shape},"
            f" but the scenario has {shape}."
        )
    if schemes.of(scenario).successive and design.order is None:
        raise InputError(
            f"scheme={scenario.scheme!r} needs a decoding order, but design was made under another scheme and"
            " has none. dfrc.evaluate(scenario, channels, design.precoders, design.active) finds one."
        )
    active = inputs.as_active(scenario, design.active)
    precoders = active[:, None] * inputs.as_precoders(scenario, design.precoders)
    sent = transmitter.transmit(scenario, precoders, active)
    if "power" not in design.violations and not transmitter.meets_power(scenario, sent, active):
        precoders = transmitter.scale_to_power(scenario, precoders, active)
    return schemes.distinct(scenario, precoders), active


def _user_rates(scenario: Scenario, stream_rates: Real) -> tuple[Real, Real]:
    """Each user's rate with its share of the common one, and the jackknife's standard errors."""

    def shared(streams: Real) -> Real:
        common, *private = np.maximum(streams, 0).tolist()
        return np.array(utility.share_common(scenario, private, common))

    groups = len(stream_rates)
    without = np.array([shared(rest) for rest in (stream_rates.sum(axis=0) - stream_rates) / (groups - 1)])
    return shared(stream_rates.mean(axis=0)), np.sqrt(groups - 1) * without.std(axis=0)
