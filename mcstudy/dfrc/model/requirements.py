"""What a scenario's fields must satisfy, each by itself and together."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mcstudy.dfrc.model import dac, detectors, estimation, geometry, scene, schemes, utility, validation
from mcstudy.dfrc.model.figures import FIGURES, in_force
from mcstudy.dfrc.model.parameters import Parameters
from mcstudy.dfrc.model.pattern import Pattern
from mcstudy.errors import InputError

MOST_BITS, MOST_TARGETS, MOST_RADAR_STREAMS = 32, 16, 1024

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


def _instance(kind: Any, example: str) -> Check:
    def check(name: str, value: Any) -> Any:
        if not isinstance(value, kind):
            raise InputError(f"{name} must be like {example}, not {repr(value)[:80]}.")
        return value

    return check


def _targets(name: str, value: Any) -> tuple[geometry.Target, ...]:
    targets, check = value if validation.is_sequence(value) else [value], _instance(geometry.Target, _TARGETS)
    if not 1 <= len(targets) <= MOST_TARGETS:
        raise InputError(f"{name} must hold 1 to {MOST_TARGETS} targets, not {len(targets)}.")
    return tuple(check(name, target) for target in targets)


_TARGETS = "(dfrc.Target(-20), dfrc.Target(35, reflection=0.05j))"
_ARRAY = _optional(_instance(geometry.Array, "dfrc.Array.planar(4, 4) or dfrc.Array(positions)"))
_POSITIVE, _NOT_NEGATIVE = _within("(0, inf)"), _within("[0, inf)")
FIELD_CHECKS: dict[str, Check] = {
    "antennas": validation.count,
    "users": validation.count,
    "symbols": validation.count,
    "bits": _one_or_each(partial(validation.count, most=MOST_BITS)),
    "quantizer": _among(*dac.QUANTIZERS),
    "scheme": _among(*schemes.SCHEMES),
    "precoding": _among("per_symbol", "per_pulse"),
    "radar_streams": partial(validation.count, least=0, most=MOST_RADAR_STREAMS),
    "radar_interferes": validation.flag,
    "objective": _among(*utility.OBJECTIVES, *(name for name in FIGURES if FIGURES[name].can_be_objective)),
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
    "min_target_gain": _optional(_NOT_NEGATIVE),
    "max_pattern_error": _optional(_within("(0, inf]")),
    "max_metric": _optional(_within("(-inf, inf]")),
    "reference": _optional(validation.covariance),
    "pattern": _optional(_instance(Pattern, "dfrc.Pattern(angles_deg, gains)")),
    "metric": _optional(_instance(Callable, "a function (scenario, covariance)")),
    "target_angles_deg": _angles,
    "targets": _optional(_targets),
    "spacing_wavelengths": _POSITIVE,
    "array": _ARRAY,
    "receive_array": _ARRAY,
    "radar_noise_w": _optional(_POSITIVE),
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


def check_together(scenario: Parameters) -> None:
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
    _check_figures(scenario)
    _check_utility(scenario)


def _check_distortion(scenario: Parameters) -> None:
    distortion = dac.fixed_distortion(scenario)
    if distortion.max() >= scenario.antenna_power_w:
        raise InputError(
            f"With bits={dac.bits(scenario)[distortion.argmax()]:.0f} and quantizer='paper', the DAC's"
            f" distortion ({distortion.max():.3g} W) reaches antenna_power_w"
            f" ({scenario.antenna_power_w:.3g} W) and leaves no power for the signal."
            " Use more bits, more power, or quantizer='uniform' or 'aqnm'."
        )


def _check_targets(scenario: Parameters) -> None:
    angles = scenario.target_angles_deg
    if scenario.targets:
        _check_places(scenario, scenario.targets)
    elif not angles or len(set(angles)) < len(angles):
        raise InputError(f"target_angles_deg must hold one or more different angles, not {angles!r}.")
    if scenario.mode == "tracking" and scenario.reference is None and scenario.antennas % len(angles):
        raise InputError(
            f"mode='tracking' gives each target an equal share of the array, but antennas={scenario.antennas}"
            f" cannot be divided among the {len(angles)}"
            f" {'targets' if scenario.targets else 'target_angles_deg'}."
        )


def _check_places(scenario: Parameters, targets: tuple[geometry.Target, ...]) -> None:
    places = scene.places(scenario)
    if len(set(map(tuple, places.tolist()))) < len(targets):
        raise InputError(f"targets has two in the same place: {targets}.")
    elements = np.concatenate(
        [scene.transmit_array(scenario).positions, scene.receive_array(scenario).positions]
    )
    for target, (angle, elevation, distance) in zip(targets, places, strict=True):
        if target.range_wavelengths:
            apart = np.linalg.norm(distance * geometry.direction(angle, elevation) - elements, axis=1)
            if apart.min() < geometry.SAME_PLACE:
                raise InputError(
                    f"{target} lies on the array's element at {elements[apart.argmin()].tolist()}."
                )
    for index, name in estimation.unseen(scenario):
        if name != "angle_deg" or "crb" in in_force(scenario):
            raise InputError(
                f"The arrays cannot see the {name} of {targets[index]}: no echo would tell a change"
                " in it from"
                " one in the target's other unknowns. An elevation, for one, needs elements that are not on a"
                " line. Use another array or receive_array, or leave an elevation or a range out."
            )


def _check_figures(scenario: Parameters) -> None:
    if scenario.reference is not None and len(scenario.reference) != scenario.antennas:
        raise InputError(f"reference has {len(scenario.reference)} rows, but antennas={scenario.antennas}.")
    for name in in_force(scenario):
        figure = FIGURES[name]
        if figure.needs and getattr(scenario, figure.needs) is None:
            asked = f"objective={name!r}" if name == scenario.objective else figure.limit
            raise InputError(f"{asked} needs the field {figure.needs}, which is not given.")
    if scenario.objective == "crb" and np.isinf(
        estimation.crb(scenario, np.eye(scenario.antennas, dtype=complex))
    ):
        raise InputError(
            "objective='crb' has nothing to minimise: these arrays cannot tell the targets' unknowns"
            " apart, so"
            " every design's CRB is infinite. Use more elements, or fewer targets that lie further apart."
        )


def _check_utility(scenario: Parameters) -> None:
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
    if schemes.of(scenario).exclusive and schemes.free_symbols(scenario) < scenario.users:
        few = f"symbols={scenario.symbols}" if scenario.precoding == "per_symbol" else "precoding='per_pulse'"
        raise InputError(
            f"scheme={scenario.scheme!r} serves one user in each symbol, so {few} cannot"
            f" serve users={scenario.users}, and with fairness={scenario.fairness!r} every design's utility"
            " is 0. Use at least as many symbols as users, each with its own precoders."
        )
