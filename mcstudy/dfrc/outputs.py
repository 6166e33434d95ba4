"""The variables of the paper's studies: what they are called, and how each is read off a design."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mcstudy.dfrc.model import power, radar, rates, transmitter
from mcstudy.dfrc.model.arrays import Complex
from mcstudy.dfrc.model.design import Design, relaxed_efficiency
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers.solution import Solution
from mcstudy.engine.definition.declaration import Output
from mcstudy.errors import InputError, suggestion

EXTRAS = ("beampattern", "precoders", "time", "trace", "details")
ANGLES_DEG = np.linspace(-90, 90, 361)
TRACE_LENGTH = 1000

AXES = {
    "bits": {"long_name": "DAC bits"},
    "tau": {"long_name": "Similarity threshold", "units": "W^2"},
    "threshold": {"long_name": "Rounding threshold"},
    "csit_error": {"long_name": "CSIT error"},
    "min_rate": {"long_name": "Rate floor", "units": "bit/s/Hz"},
    "noise_w": {"long_name": "Noise power", "units": "W"},
    "antenna_power_w": {"long_name": "Antenna power", "units": "W"},
    "angle": {"long_name": "Angle", "units": "degree"},
}
_ALWAYS = {
    "ee": Output(long_name="Energy efficiency", units="bit/s/Hz/W"),
    "sum_rate": Output(long_name="Sum rate", units="bit/s/Hz"),
    "pd": Output(long_name="Detection probability", units="1"),
    "miss": Output(long_name="Miss probability", units="1"),
    "crb": Output(long_name="Angle CRB", units="rad^2"),
    "chains": Output(np.int16, long_name="Active chains", units="1"),
    "power_w": Output(long_name="Total power", units="W"),
    "mismatch": Output(long_name="Covariance mismatch", units="W^2"),
    "feasible": Output(bool, long_name="Feasible", units="1"),
    "transmittable": Output(bool, long_name="Power constraint met", units="1"),
    "converged": Output(bool, long_name="Converged", units="1"),
    "ee_holdout": Output(long_name="Holdout EE", units="bit/s/Hz/W"),
    "sum_rate_holdout": Output(long_name="Holdout sum rate", units="bit/s/Hz"),
}
_DETAILS = {
    "outer_iterations": Output(long_name="Outer iterations", units="1"),
    "admm_iterations": Output(long_name="ADMM iterations", units="1"),
    "sca_iterations": Output(long_name="SCA iterations", units="1"),
    "precoder_rank_gap": Output(long_name="Precoder rank gap", units="1"),
    "selection_rank_gap": Output(long_name="Selection rank gap", units="1"),
    "inaccurate_solves": Output(long_name="Inaccurate SCS solves", units="1"),
    "failed_solves": Output(long_name="Failed SCS solves", units="1"),
    "stop_reason": Output(str, long_name="Stop reason"),
}


def as_extras(extras: Any) -> tuple[str, ...]:
    names = tuple(extras) if isinstance(extras, tuple | list | set) else (extras,)
    for name in names:
        if name not in EXTRAS:
            raise InputError(f"extras cannot hold {name!r}. {suggestion(name, EXTRAS)}")
    return names


def declared(values: Mapping[str, list[Any]]) -> dict[str, Output]:
    """The outputs of a study whose parameters take `values`."""
    asked = {as_extras(extras) for extras in values.get("extras", [()])}
    if len(asked) > 1:
        raise InputError(
            "extras decides which variables are stored, so it must be a fixed value, not an axis."
        )
    extras, outputs = asked.pop(), dict(_ALWAYS)
    if "beampattern" in extras:
        outputs["beampattern"] = _along({"angle": ANGLES_DEG}, float, "Beampattern", "W")
    if "precoders" in extras:
        symbols, antennas, users = (_one_size(values, name) for name in ("symbols", "antennas", "users"))
        inner = {"symbol": np.arange(symbols), "antenna": np.arange(antennas), "stream": np.arange(1 + users)}
        outputs["precoders"] = _along(inner, complex, "Precoders", "W^0.5")
        outputs["active"] = _along({"antenna": inner["antenna"]}, bool, "Chain is on", "1")
        outputs["indicator"] = _along({"antenna": inner["antenna"]}, float, "Relaxed indicator", "1")
    if "time" in extras:
        outputs["solve_time"] = Output(long_name="CPU time", units="s")
    if "trace" in extras:
        outputs["ee_trace"] = _along(
            {"iteration": 1 + np.arange(TRACE_LENGTH)}, float, "Relaxed EE", "bit/s/Hz/W"
        )
        outputs["trace_length"] = Output(np.int32, long_name="Inner iterations", units="1")
        outputs["relaxed_ee"] = Output(long_name="Relaxed EE", units="bit/s/Hz/W")
    return outputs | (_DETAILS if "details" in extras else {})


def of_design(
    scenario: Scenario, design: Design, holdout: Complex | None, extras: tuple[str, ...]
) -> dict[str, Any]:
    """The outputs that change with the threshold. Without `holdout` samples, the CSIT is perfect."""
    sent = transmitter.transmit(scenario, design.precoders, design.active)
    rate = design.sum_rate if holdout is None else rates.sum_rate(scenario, sent, holdout)
    values = {name: getattr(design, name) for name in _ALWAYS if hasattr(design, name)} | {
        "chains": np.int16(design.active.sum()),
        "transmittable": "power" not in design.violations,
        "ee_holdout": power.energy_efficiency(rate, design.power_w),
        "sum_rate_holdout": rate,
    }
    if "beampattern" in extras:
        directions = radar.steering(scenario, np.radians(ANGLES_DEG))
        values["beampattern"] = radar.beampattern(transmitter.covariance(sent), directions) / scenario.symbols
    if "precoders" in extras:
        values |= {"precoders": design.precoders, "active": design.active, "indicator": design.indicator}
    return values


def of_solution(
    scenario: Scenario, channels: Complex, solution: Solution, extras: tuple[str, ...]
) -> dict[str, Any]:
    """The outputs that all thresholds share. What a solver does not record is NaN."""
    values: dict[str, Any] = {}
    if "trace" in extras:
        trace = np.asarray(solution.trace() if callable(solution.trace) else solution.trace, float)[
            :TRACE_LENGTH
        ]
        values["ee_trace"] = np.pad(trace, (0, TRACE_LENGTH - len(trace)), constant_values=np.nan)
        values["trace_length"] = np.int32(len(trace))
        values["relaxed_ee"] = relaxed_efficiency(scenario, channels, solution.precoders, solution.indicator)
    if "details" in extras:
        for name, output in _DETAILS.items():
            values[name] = output.dtype(solution.details.get(name, "" if output.dtype is str else np.nan))
    return values


def _along(coords: dict[str, Any], dtype: type, long_name: str, units: str) -> Output:
    return Output(dtype, dims=tuple(coords), coords=coords, long_name=long_name, units=units)


def _one_size(values: Mapping[str, list[Any]], name: str) -> int:
    sizes = values.get(name, [getattr(Scenario, name)])
    if len(sizes) > 1:
        raise InputError(f"extras='precoders' stores arrays of one shape, so {name} cannot be an axis.")
    return int(sizes[0])
