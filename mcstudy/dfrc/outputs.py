"""The variables that every study of `simulate` stores: what they are called, and how each is read."""

from collections.abc import Collection
from typing import Any

import numpy as np

from mcstudy.dfrc.cell import Cell
from mcstudy.dfrc.extras import along
from mcstudy.dfrc.model import figures, power, service
from mcstudy.engine.definition.declaration import Output


def _axis(long_name: str, units: str = "") -> dict[str, str]:
    return {"long_name": long_name} | ({"units": units} if units else {})


AXES = {
    "antennas": _axis("Antennas"),
    "users": _axis("Users"),
    "symbols": _axis("Symbols in a pulse"),
    "bits": _axis("DAC bits"),
    "csit_error": _axis("CSIT error"),
    "csit_samples": _axis("CSIT samples"),
    "antenna_power_w": _axis("Antenna power", "W"),
    "noise_w": _axis("Noise power", "W"),
    "min_rate": _axis("Rate floor", "bit/s/Hz"),
    "min_user_rate": _axis("Rate floor of each user", "bit/s/Hz"),
    "tau": _axis("Similarity threshold", "W^2"),
    "relative_tau": _axis("Relative similarity threshold"),
    "max_crb": _axis("CRB limit", "rad^2"),
    "min_pd": _axis("Detection probability floor"),
    "min_target_gain": _axis("Target gain floor", "W"),
    "max_pattern_error": _axis("Pattern error limit"),
    "max_metric": _axis("Metric limit"),
    "radar_streams": _axis("Radar streams"),
    "radar_interferes": _axis("Radar interference"),
    "precoding": _axis("Precoding"),
    "radar_noise_w": _axis("Radar noise power", "W"),
    "target_angles_deg": _axis("Target angle", "degree"),
    "spacing_wavelengths": _axis("Antenna spacing", "wavelengths"),
    "reflection": _axis("Echo amplitude"),
    "false_alarm": _axis("False-alarm probability"),
    "amplifier_efficiency": _axis("Amplifier efficiency"),
    "baseband_power_w": _axis("Baseband power", "W"),
    "circuit_power_w": _axis("Circuit power of a chain", "W"),
    "synthesizer_power_w": _axis("Synthesizer power", "W"),
    "dac_power_w": _axis("DAC power coefficient", "W"),
    "interface_w_per_gbps": _axis("Interface power", "W/(Gbit/s)"),
    "dac_rate_gbps": _axis("DAC port rate", "Gbit/s"),
    "threshold": _axis("Rounding threshold"),
    "angle": _axis("Angle", "degree"),
    "user": _axis("User"),
}

VIOLATIONS = (
    *("chains", "power", "scheme", "precoding", "not_found", "min_rate", "min_user_rate"),
    *(figure.limit for figure in figures.FIGURES.values()),
)
"""The bits of the output `violations`, from the lowest. Results store them, so new ones go at the end."""

_SCALARS = {
    "ee": Output(long_name="Energy efficiency", units="bit/s/Hz/W"),
    "sum_rate": Output(long_name="Sum rate", units="bit/s/Hz"),
    "worst_user_rate": Output(long_name="Worst user's rate", units="bit/s/Hz"),
    "pd": Output(long_name="Detection probability", units="1"),
    "miss": Output(long_name="Miss probability", units="1", better="lower"),
    "chains": Output(np.int16, long_name="Active chains", units="1"),
    "power_w": Output(long_name="Total power", units="W", better="lower"),
    **{
        name: Output(long_name=each.long_name, units=each.units, better="lower" * each.smaller_is_better)
        for name, each in figures.FIGURES.items()
    },
    "common_rate": Output(long_name="Common rate", units="bit/s/Hz"),
    "utility": Output(long_name="Utility", units="bit/s/Hz"),
    "utility_per_w": Output(long_name="Utility per watt", units="bit/s/Hz/W"),
    "feasible": Output(bool, long_name="Feasible", units="1"),
    "violations": Output(np.int32, long_name="Violated constraints", flags=VIOLATIONS),
    "transmittable": Output(bool, long_name="Power constraint met", units="1"),
    "converged": Output(bool, long_name="Converged", units="1"),
    "ee_holdout": Output(long_name="Holdout EE", units="bit/s/Hz/W"),
    "sum_rate_holdout": Output(long_name="Holdout sum rate", units="bit/s/Hz"),
    "worst_user_rate_holdout": Output(long_name="Worst user's holdout rate", units="bit/s/Hz"),
    "utility_holdout": Output(long_name="Holdout utility", units="bit/s/Hz"),
}


_NEEDS = {name: figure.needs for name, figure in figures.FIGURES.items() if figure.needs}


def declared(most_users: int, parameters: Collection[str]) -> dict[str, Output]:
    """A figure that needs a field, as `pattern_error` does, is stored only by a study that has that field."""
    scalars = {name: output for name, output in _SCALARS.items() if _is_stored(name, parameters)}
    return scalars | {"user_rates": along({"user": np.arange(most_users)}, float, "User rate", "bit/s/Hz")}


def _is_stored(name: str, parameters: Collection[str]) -> bool:
    return name not in _NEEDS or _NEEDS[name] in parameters


def read(cell: Cell, most_users: int) -> dict[str, Any]:
    """One cell's values. `user_rates` is NaN for the users that only other cells of the study have."""
    design, holdout = cell.design, cell.draw.holdout
    held: Any = design
    if holdout is not None and cell.solution.found:
        held = service.serve(cell.scenario, cell.sent, holdout, design.order)
    absent = np.full(most_users - cell.scenario.users, np.nan)
    names = (name for name in _SCALARS if hasattr(design, name) and _is_stored(name, cell.settings))
    return {name: getattr(design, name) for name in names} | {
        "chains": np.int16(design.active.sum()),
        "violations": np.int32(sum(1 << VIOLATIONS.index(name) for name in design.violations)),
        "transmittable": cell.solution.found and "power" not in design.violations,
        "user_rates": np.concatenate([design.user_rates, absent]),
        "worst_user_rate": float(min(design.user_rates)),
        "utility_per_w": power.energy_efficiency(design.utility, design.power_w),
        "ee_holdout": power.energy_efficiency(held.sum_rate, design.power_w),
        "sum_rate_holdout": held.sum_rate,
        "worst_user_rate_holdout": float(min(held.user_rates)),
        "utility_holdout": held.utility,
    }
