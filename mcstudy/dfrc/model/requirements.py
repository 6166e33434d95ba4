"""What a scenario's fields must satisfy, each by itself and together."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from mcstudy.dfrc.model import dac, detectors, schemes, utility, validation
from mcstudy.errors import InputError

if TYPE_CHECKING:
    from mcstudy.dfrc.model.scenario import Scenario

MOST_BITS = 32

Check = Callable[[str, Any], Any]
"""(field's name, given value) -> the value as a plain, hashable type."""


def _within(interval: str) -> Check:
    return partial(validation.number, interval=interval)


def _among(*options: str) -> Check:
    return partial(validation.choice, options=options)


def _optional(check: Check) -> Check:
    return lambda name, value: None if value is None else check(name, value)


def _one_or_each(check: Check) -> Check:
    return lambda name, value: (
        tuple(check(name, each) for each in value) if validation.is_sequence(value) else check(name, value)
    )


def _angles(name: str, value: Any) -> tuple[float, ...]:
    angles = value if validation.is_sequence(value) else [value]
    return tuple(validation.number(name, angle, "(-90, 90)") for angle in angles)


_POSITIVE, _NOT_NEGATIVE = _within("(0, inf)"), _within("[0, inf)")
FIELD_CHECKS: dict[str, Check] = {
    "antennas": validation.count,
    "users": validation.count,
    "symbols": validation.count,
    "bits": _one_or_each(partial(validation.count, most=MOST_BITS)),
    "quantizer": _among(*dac.QUANTIZERS),
    "scheme": _among(*schemes.SCHEMES),
    "objective": _among(*utility.OBJECTIVES),
    "fairness": _among(*utility.UTILITIES),
    "weights": _one_or_each(_NOT_NEGATIVE),
    "min_rate": _within("[0, inf]"),
    "min_user_rate": _one_or_each(_NOT_NEGATIVE),
    "csit_error": _within("[0, 1]"),
    "csit_samples": validation.count,
    "antenna_power_w": _POSITIVE,
    "power_constraint": _among("per_antenna", "total"),
    "noise_w": _POSITIVE,
    "mode": _among("detection", "tracking"),
    "tau": _within("[0, inf]"),
    "relative_tau": _optional(_within("[0, inf]")),
    "norm": _among("frobenius", "spectral"),
    "max_crb": _optional(_within("(0, inf]")),
    "min_pd": _optional(_within("[0, 1)")),
    "target_angles_deg": _angles,
    "spacing_wavelengths": _POSITIVE,
    "reflection": _POSITIVE,
    "false_alarm": _within("(0, 1)"),
    "detector": _among(*detectors.DETECTORS),
    "amplifier_efficiency": _within("(0, 1]"),
    "baseband_power_w": _NOT_NEGATIVE,
    "circuit_power_w": _NOT_NEGATIVE,
    "synthesizer_power_w": _NOT_NEGATIVE,
    "dac_power_w": _NOT_NEGATIVE,
    "interface_w_per_gbps": _NOT_NEGATIVE,
    "dac_rate_gbps": _NOT_NEGATIVE,
    "refit": validation.flag,
    "start": _among("chirp", "steering", "zf_0.5", "zf_0.7"),
    "zeta": _POSITIVE,
    "ao_tolerance": _POSITIVE,
    "admm_tolerance": _POSITIVE,
    "sdr_tolerance": _POSITIVE,
}


def check_together(scenario: Scenario) -> None:
    """Refuse fields that conflict, or that leave the problem without meaning."""
    for name, owner in (("bits", "antenna"), ("weights", "user"), ("min_user_rate", "user")):
        values, count = getattr(scenario, name), getattr(scenario, f"{owner}s")
        if isinstance(values, tuple) and len(values) != count:
            raise InputError(
                f"{name} has {len(values)} values, but there are {count} {owner}s."
                f" Give one number, or one for each {owner}."
            )
    _check_distortion(scenario)
    _check_targets(scenario)
    _check_utility(scenario)


def _check_distortion(scenario: Scenario) -> None:
    distortion = dac.fixed_distortion(scenario)
    if distortion.max() >= scenario.antenna_power_w:
        raise InputError(
            f"With bits={dac.bits(scenario)[distortion.argmax()]:.0f} and quantizer='paper', the DAC's"
            f" distortion ({distortion.max():.3g} W) reaches antenna_power_w"
            f" ({scenario.antenna_power_w:.3g} W) and leaves no power for the signal."
            " Use more bits, more power, or quantizer='uniform' or 'aqnm'."
        )


def _check_targets(scenario: Scenario) -> None:
    angles = scenario.target_angles_deg
    if not angles or len(set(angles)) < len(angles):
        raise InputError(f"target_angles_deg must hold one or more different angles, not {angles!r}.")
    if scenario.mode == "tracking" and scenario.antennas % len(angles):
        raise InputError(
            f"mode='tracking' gives each target an equal share of the array, but antennas={scenario.antennas}"
            f" cannot be divided among the {len(angles)} target_angles_deg."
        )


def _check_utility(scenario: Scenario) -> None:
    weights = utility.weights(scenario)
    if not any(weights):
        raise InputError("weights are all 0, which leaves nothing to maximise. Make one or more positive.")
    if not utility.UTILITIES[scenario.fairness].counts_everyone:
        return
    if not all(weights):
        raise InputError(
            f"With fairness={scenario.fairness!r}, the 0 in weights={weights} makes every design's utility 0."
            " A user with a larger weight needs less rate."
        )
    if schemes.of(scenario).exclusive and scenario.symbols < scenario.users:
        raise InputError(
            f"scheme={scenario.scheme!r} serves one user in each symbol, so symbols={scenario.symbols} cannot"
            f" serve users={scenario.users}, and with fairness={scenario.fairness!r} every design's utility"
            " is 0. Use at least as many symbols as users."
        )
