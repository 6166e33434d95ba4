"""The outputs that a study stores only when `extras` asks for them. Each is one entry of `EXTRAS`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcstudy.dfrc import measurement
from mcstudy.dfrc.bounds import upper
from mcstudy.dfrc.cell import Cell
from mcstudy.dfrc.model import geometry, scene, transmitter, validation
from mcstudy.dfrc.model.design import relaxed_efficiency
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.engine.definition.declaration import Output, Values
from mcstudy.errors import InputError, suggestion

ANGLES_DEG = np.linspace(-90, 90, 361)
TRACE_LENGTH = 1000


@dataclass(frozen=True)
class Extra:
    """A group of outputs."""

    outputs: Callable[[Values], dict[str, Output]]
    """Its variables, in a study whose parameters take these values."""
    read: Callable[[Cell], dict[str, Any]]
    """Their values in one cell."""
    of_design: bool = True
    """If not, it is read once for each solve, whatever the threshold and the echo."""
    parameters: tuple[str, ...] = ()
    """The names that it adds to `simulate`'s."""
    check: Callable[[Scenario, Mapping[str, Any]], object] = lambda scenario, settings: None
    """Refuses, before any solving, a scenario or a setting that it cannot serve."""


def along(coords: dict[str, Any], dtype: type, long_name: str, units: str) -> Output:
    return Output(dtype, dims=tuple(coords), coords=coords, long_name=long_name, units=units)


def _beampattern(cell: Cell) -> dict[str, Any]:
    directions = scene.steering(cell.scenario, np.radians(ANGLES_DEG))
    energy = geometry.beampattern(transmitter.covariance(cell.sent), directions)
    return {"beampattern": energy / cell.scenario.symbols if cell.solution.found else energy * np.nan}


def _precoder_outputs(values: Values) -> dict[str, Output]:
    symbols, antennas, users = (_one_size(values, name) for name in ("symbols", "antennas", "users"))
    streams = 1 + users + _one_size(values, "radar_streams")
    inner = {"symbol": np.arange(symbols), "antenna": np.arange(antennas), "stream": np.arange(streams)}
    return {
        "precoders": along(inner, complex, "Precoders", "W^0.5"),
        "active": along({"antenna": inner["antenna"]}, bool, "Chain is on", "1"),
        "indicator": along({"antenna": inner["antenna"]}, float, "Relaxed indicator", "1"),
    }


def _precoders(cell: Cell) -> dict[str, Any]:
    return {name: getattr(cell.design, name) for name in ("precoders", "active", "indicator")}


def _one_size(values: Values, name: str) -> int:
    sizes = values.get(name, [getattr(Scenario, name)])
    if name == "antennas" and "array" in values:
        sizes = sorted({size if array is None else len(array) for array in values["array"] for size in sizes})
    if len(sizes) > 1:
        raise InputError(
            f"extras='precoders' stores arrays of one shape, so {name} cannot be an axis, or vary along one."
            " dfrc.cell_design gives any cell's precoders."
        )
    return int(sizes[0])


_TRACE = {
    "ee_trace": along({"iteration": 1 + np.arange(TRACE_LENGTH)}, float, "Relaxed EE", "bit/s/Hz/W"),
    "trace_length": Output(np.int32, long_name="Inner iterations", units="1"),
    "relaxed_ee": Output(long_name="Relaxed EE", units="bit/s/Hz/W"),
}


def _trace(cell: Cell) -> dict[str, Any]:
    solution = cell.solution
    trace = np.asarray(solution.trace() if callable(solution.trace) else solution.trace, float)[:TRACE_LENGTH]
    relaxed = relaxed_efficiency(
        cell.scenario, cell.draw.channels, solution.precoders, solution.indicator, solution.order
    )
    return {
        "ee_trace": np.pad(trace, (0, TRACE_LENGTH - len(trace)), constant_values=np.nan),
        "trace_length": np.int32(len(trace)),
        "relaxed_ee": relaxed if solution.found else np.nan,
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


def _details(cell: Cell) -> dict[str, Any]:
    """What a solver does not record is NaN."""
    return {
        name: output.dtype(cell.solution.details.get(name, "" if output.dtype is str else np.nan))
        for name, output in _DETAILS.items()
    }


_MEASURED = {
    "ee": ("Measured EE", "bit/s/Hz/W"),
    "sum_rate": ("Measured sum rate", "bit/s/Hz"),
    "pd": ("Measured Pd at the target", "1"),
    "false_alarm": ("Measured false-alarm share", "1"),
    "angle_mse": ("Measured angle MSE", "rad^2"),
}
_MEASURED_OUTPUTS = {
    f"measured_{name}{suffix}": Output(
        long_name=long_name + addition, units=units, better="lower" * (name == "angle_mse")
    )
    for name, (long_name, units) in _MEASURED.items()
    for suffix, addition in (("", ""), ("_se", ", standard error"))
}


def _pulses(scenario: Scenario, settings: Mapping[str, Any]) -> int:
    return measurement.as_pulses(scenario, settings.get("pulses", measurement.PULSES))


def _measure(cell: Cell) -> dict[str, Any]:
    if not cell.solution.found:
        return dict.fromkeys(_MEASURED_OUTPUTS, np.nan)
    pulses = _pulses(cell.scenario, cell.settings)
    seen = measurement.measure(cell.scenario, cell.draw.channels, cell.design, cell.draw.rng(), pulses)
    return {name: getattr(seen, name.removeprefix("measured_")) for name in _MEASURED_OUTPUTS}


def _bound_options(scenario: Scenario, settings: Mapping[str, Any]) -> dict[str, Any]:
    upper.check(scenario)
    return {
        "gap": upper.as_gap("bound_gap", settings.get("bound_gap", upper.GAP)),
        "effort": validation.count("bound_effort", settings.get("bound_effort", upper.EFFORT)),
    }


def _bound(cell: Cell) -> dict[str, Any]:
    options = _bound_options(cell.scenario, cell.settings)
    return {"ee_bound": upper.upper_bound(cell.scenario, cell.draw.channels, **options)}


EXTRAS = {
    "beampattern": Extra(
        lambda values: {"beampattern": along({"angle": ANGLES_DEG}, float, "Beampattern", "W")}, _beampattern
    ),
    "precoders": Extra(_precoder_outputs, _precoders),
    "time": Extra(
        lambda values: {"solve_time": Output(long_name="CPU time", units="s")},
        lambda cell: {"solve_time": cell.solve_time_s},
        of_design=False,
    ),
    "trace": Extra(lambda values: _TRACE, _trace, of_design=False),
    "details": Extra(lambda values: _DETAILS, _details, of_design=False),
    "measure": Extra(lambda values: _MEASURED_OUTPUTS, _measure, parameters=("pulses",), check=_pulses),
    "upper_bound": Extra(
        lambda values: {"ee_bound": Output(long_name="Upper bound on EE", units="bit/s/Hz/W")},
        _bound,
        of_design=False,
        parameters=("bound_gap", "bound_effort"),
        check=_bound_options,
    ),
}
PARAMETERS = tuple(name for extra in EXTRAS.values() for name in extra.parameters)


def chosen(extras: Any) -> list[Extra]:
    """The entries that a study's `extras` names, in the table's order."""
    names = tuple(extras) if isinstance(extras, tuple | list | set) else (extras,)
    for name in names:
        if not isinstance(name, str) or name not in EXTRAS:
            raise InputError(f"extras cannot hold {name!r}. {suggestion(name, EXTRAS)}")
    return [extra for name, extra in EXTRAS.items() if name in names]


def check(scenario: Scenario, settings: Mapping[str, Any]) -> None:
    """Refuse what the chosen extras cannot serve, and a parameter of one that is not chosen."""
    wanted = chosen(settings.get("extras", ()))
    for name, extra in EXTRAS.items():
        if extra in wanted:
            extra.check(scenario, settings)
        elif unused := [parameter for parameter in extra.parameters if parameter in settings]:
            raise InputError(f"{unused[0]} has no effect unless extras holds {name!r}.")


def read(cell: Cell, extras: list[Extra], *, of_design: bool) -> dict[str, Any]:
    """The values of those `extras` that belong to the design, or of those that belong to the solve."""
    wanted = (extra for extra in extras if extra.of_design == of_design)
    return {name: value for extra in wanted for name, value in extra.read(cell).items()}


def declared(values: Values) -> dict[str, Output]:
    """The extra outputs of a study whose parameters take `values`."""
    first, *others = (chosen(extras) for extras in values.get("extras", [()]))
    if any(other != first for other in others):
        raise InputError(
            "extras decides which variables are stored, so it must be a fixed value, not an axis."
        )
    return {name: output for extra in first for name, output in extra.outputs(values).items()}
