"""One cell of a radio study: draw channels, solve, round at every threshold, and score."""

import dataclasses
import itertools
import time
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from mcstudy.dfrc import caveats, methods, outputs, sweeps
from mcstudy.dfrc import extras as extra_outputs
from mcstudy.dfrc.cell import Cell, Draw
from mcstudy.dfrc.model import figures, own_figure, radar, validation
from mcstudy.dfrc.model.channels import Source, check_source, draw_estimate, draw_samples
from mcstudy.dfrc.model.design import Design, objective, with_echo
from mcstudy.dfrc.model.scenario import FIELDS, Scenario
from mcstudy.dfrc.solvers import dispatch, own
from mcstudy.dfrc.sweeps import Frame
from mcstudy.engine.definition.declaration import declare
from mcstudy.errors import InputError, suggestion

NUMERICAL_CODE = tuple(
    f"mcstudy.dfrc.{name}"
    for name in (
        "model",
        "solvers",
        "bench",
        "bounds",
        "measurement",
        "caveats",
        "cell",
        "designs",
        "extras",
        "methods",
        "outputs",
        "sensing",
        "simulate",
        "sweeps",
    )
)
"""A change in any of these makes stored results stale."""


def _scenario(parameters: Mapping[str, Any]) -> Scenario:
    fields = {name: value for name, value in parameters.items() if name in FIELDS}
    if isinstance(fields.get("tau"), Mapping) or isinstance(fields.get("relative_tau"), Mapping):
        mode = validation.choice("mode", fields.get("mode", Scenario.mode), ("detection", "tracking"))
        for name in [name for name in ("tau", "relative_tau") if isinstance(fields.get(name), Mapping)]:
            if mode not in fields[name]:
                raise InputError(f"{name} gives a value for each mode, but none for mode={mode!r}.")
            fields[name] = fields[name][mode]
    return Scenario(**fields)


def _further(parameters: Mapping[str, Any]) -> list[str]:
    """The names that can only be meant for a user's method."""
    return [name for name in parameters if name not in (*sweeps.RESERVED, "_frame")]


def _solver(parameters: Mapping[str, Any]) -> str | own.Method:
    """The cell's solver, with the parameters of its own filled in."""
    solver = parameters.get("solver", "discrete")
    given = {name: parameters[name] for name in _further(parameters) if own.takes(solver, name)}
    return partial(solver, **given) if given else solver


def _swept(parameters: Mapping[str, Any], frame: Frame) -> dict[str, list[Any]]:
    """The whole axes of this call, other than the threshold."""
    return {
        name: parameters[name].tolist()
        for name in (*figures.ECHO, *frame.whole)
        if isinstance(parameters.get(name), np.ndarray) and parameters[name].ndim == 1
    }


def _points(parameters: Mapping[str, Any], swept: Mapping[str, list[Any]]) -> Iterator[dict[str, Any]]:
    for point in itertools.product(*swept.values()):
        yield {**parameters, **dict(zip(swept, point, strict=True))}


def _check_names(parameters: Mapping[str, Any], frame: Frame) -> None:
    solver = parameters.get("solver", "discrete")
    for name in _further(parameters):
        if name not in frame.parameters and not own.takes(solver, name):
            known = (*sweeps.RESERVED, *frame.parameters, *own.parameters(solver))
            raise InputError(f"dfrc.simulate has no parameter {name!r}. {suggestion(name, known)}")


def _check(parameters: dict[str, Any], draws: int) -> None:
    frame = parameters.get("_frame", Frame())
    _check_names(parameters, frame)
    methods.check_parameters(parameters.get("solver"), parameters, sweeps.RESERVED)
    swept = _swept(parameters, frame)
    first = parameters | {name: values[0] for name, values in swept.items()}
    scenario = _scenario(first)
    for name in swept.keys() & FIELDS:
        for value in swept[name][1:]:
            _scenario(first | {name: value})
    dispatch.check(parameters.get("solver", "discrete"), scenario)
    if scenario.metric is not None:  # A trial on white signals shows most faults before any solving.
        own_figure.call(scenario, (radar.energy(scenario) * np.eye(scenario.antennas)).astype(complex))
    check_source(parameters.get("channels"), scenario, draws)
    extra_outputs.check(scenario, parameters)
    if parameters.get("threshold") is not None:
        for threshold in np.ravel(parameters["threshold"]):
            validation.number("threshold", threshold, "[0, 1]")


def _prepare(values: Mapping[str, list[Any]]) -> None:
    for solver in values.get("solver", ["discrete"]):
        dispatch.prepare(solver)


def _draw(source: Source, scenario: Scenario, rng: np.random.Generator, draw: int | None) -> Draw:
    if draw is None and hasattr(source, "dims"):
        raise InputError("Stored channels need the number of the draw: pass draw= on to dfrc.simulate.")
    estimate = draw_estimate(source, scenario, rng, draw or 0)
    fresh = partial(draw_samples, source, scenario, estimate)
    channels = fresh(rng, scenario.csit_samples)
    if not scenario.csit_error:
        return Draw(channels=channels, holdout=None, fresh=None, rest=rng)
    return Draw(channels=channels, holdout=fresh(rng, scenario.csit_samples), fresh=fresh, rest=rng)


def _solve(point: Mapping[str, Any], scenario: Scenario, draw: Draw) -> list[Cell]:
    """One cell for each threshold. Thresholds that keep the same chains share one."""
    solver, threshold = _solver(point), point["threshold"]
    dispatch.check(solver, scenario)
    extra_outputs.check(scenario, point)
    dispatch.prepare(solver)
    started = time.thread_time()
    rounding = dispatch.run(solver, scenario, draw.channels)
    designs = [rounding.best()] if threshold is None else [rounding.at(each) for each in np.ravel(threshold)]
    seconds = time.thread_time() - started
    cell = partial(
        Cell, scenario=scenario, draw=draw, solution=rounding.solution, solve_time_s=seconds, settings=point
    )
    cells = {design: cell(design=design) for design in dict.fromkeys(designs)}
    best = max(cells, key=lambda design: (design.feasible, objective(scenario, design)))
    caveats.of_rates(scenario, draw.channels, best, draw.fresh)
    return [cells[design] for design in designs]


def _problem(point: Mapping[str, Any], scenario: Scenario, swept: Mapping[str, list[Any]]) -> tuple[Any, ...]:
    """The values of the whole axes that the design depends on. Points that agree in them share a solve."""
    if not swept:
        return ()
    solver = point["solver"]
    read = figures.ECHO if callable(solver) else figures.echo_fields_read(scenario)
    return tuple(point[name] for name in swept if name in read or own.takes(solver, name))


def _rows(
    parameters: Mapping[str, Any], rng: np.random.Generator, swept: Mapping[str, list[Any]], frame: Frame
) -> Iterator[dict[str, Any]]:
    """The outputs at each point of the whole axes, with the threshold running fastest."""
    extras, draw = extra_outputs.chosen(parameters["extras"]), None
    solved: dict[tuple[Any, ...], tuple[list[Cell], dict[str, Any]]] = {}
    for point in _points(parameters, swept):
        scenario = _scenario(point)
        draw = draw or _draw(point["channels"], scenario, rng, point["draw"])
        problem = _problem(point, scenario, swept)
        if problem not in solved:
            cells = _solve(point, scenario, draw)
            shared = methods.read(point["solver"], cells[0].solution.details, frame.outputs)
            solved[problem] = cells, shared | extra_outputs.read(cells[0], extras, of_design=False)
        cells, shared = solved[problem]
        rows = {cell: _row(cell, scenario, extras, frame) | shared for cell in dict.fromkeys(cells)}
        yield from (rows[cell] for cell in cells)


def _row(cell: Cell, scenario: Scenario, extras: list[extra_outputs.Extra], frame: Frame) -> dict[str, Any]:
    if scenario is not cell.scenario and scenario != cell.scenario:
        cell = dataclasses.replace(cell, scenario=scenario, design=with_echo(scenario, cell.design))
    caveats.of_radar(scenario, cell.design, cell.settings["solver"])
    return outputs.read(cell, frame.most_users or scenario.users) | extra_outputs.read(
        cell, extras, of_design=True
    )


@declare(
    whole=sweeps.whole,
    outputs=sweeps.declared,
    parameters=sweeps.parameters,
    context=sweeps.context,
    check=_check,
    prepare=_prepare,
    code=NUMERICAL_CODE,
    axes=outputs.AXES,
)
def simulate(
    rng: np.random.Generator,
    *,
    draw: int | None = None,
    solver: str | own.Method = "discrete",
    threshold: Any = None,
    channels: Source = None,
    extras: tuple[str, ...] = (),
    **fields: Any,
) -> dict[str, Any]:
    """The function of radio studies: `Study(dfrc.simulate, grid=..., fixed=...)`. It solves one draw.

    Args:
        rng: The draw's random numbers.
        draw: The draw's number, which picks one of stored `channels`. A study passes it.
        solver: As in `solve`: a solver's name, or your own function.
        threshold: One rounding threshold, or an array that shares one solve. By default, the best.
        channels: A channel model, or stored draws (draw, user, antenna). By default, i.i.d. Rayleigh.
        extras: More to store: "beampattern", "precoders", "time", "trace", "details"; "measure", which
            sends `pulses` pulses through each design; or "upper_bound", which stores `dfrc.upper_bound` as
            ee_bound, with `bound_gap` and `bound_effort` as its options.
        fields: Any of `Scenario`'s, and the parameters of your own function. `tau` and `relative_tau` may be
            dicts with a value for each mode. `reflection`, `false_alarm` and `detector` may be NumPy arrays,
            which share a built-in solver's design unless `max_crb` or `min_pd` makes it depend on them.

    Returns:
        The figures of the `Design`, in its units: ee, sum_rate, user_rates (users,), common_rate, utility,
        power_w, mismatch, pd, miss, pd_target, crb, target_gain, feasible and converged, and pattern_error
        and metric if they are given. Also worst_user_rate, utility_per_w, the number of active chains,
        violations, with one bit for each broken constraint, and transmittable, the power constraint alone.
        The outputs ending in _holdout are scored on fresh CSIT samples. Each parameter given as an array
        adds a leading axis, in the order reflection, false_alarm, detector, threshold.

    Example:
        >>> echoes = np.array([0.015, 0.1])
        >>> cell = dfrc.simulate(np.random.default_rng(0), solver="radar_only", reflection=echoes)
        >>> cell["pd"].round(2), cell["user_rates"].shape
        (array([0.09, 1.  ]), (2, 2))
    """
    frame = fields.pop("_frame", None) or Frame(outputs=methods.outputs([solver], ()))
    parameters = dict(fields, draw=draw, solver=solver, threshold=threshold, channels=channels, extras=extras)
    _check_names(parameters, frame)
    swept = _swept(parameters, frame)
    rows = list(_rows(parameters, rng, swept, frame))
    shape = (*map(len, swept.values()), *([np.size(threshold)] if np.ndim(threshold) else []))
    if not shape:
        return rows[0]
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    return {name: column.reshape(*shape, *column.shape[1:]) for name, column in columns.items()}


def cell_design(study: Any, *, draw: int, **labels: Any) -> Design:
    """Solve one cell of a `dfrc.simulate` study again, and return its full design.

    Args:
        study: The study. Its derived values apply, and a cell that it skips is refused.
        draw: The draw's number, from 0.
        labels: One value for each axis that has several. Without `threshold`, the design is the best over
            the study's thresholds.

    Example:
        >>> study = mcstudy.Study(dfrc.simulate, grid={"solver": ["radar_only"], "users": [2, 3]}, draws=5)
        >>> dfrc.cell_design(study, draw=4, users=3).precoders.shape
        (10, 8, 4)
    """
    if getattr(study, "function", None) is not simulate:
        raise InputError(
            "cell_design needs a study of dfrc.simulate; for your own function, use study.arguments."
        )
    rng, arguments = study.arguments(draw=draw, **labels)
    _check(arguments, draw + 1)
    for name, values in _swept(arguments, arguments.get("_frame", Frame())).items():
        if len(values) > 1 and (name in FIELDS or own.takes(arguments.get("solver"), name)):
            raise InputError(f"Say which {name!r} the cell has: {', '.join(map(str, values))}.")
        arguments[name] = values[0]
    scenario = _scenario(arguments)
    drawn, solver = _draw(arguments.get("channels"), scenario, rng, draw), _solver(arguments)
    rounding = dispatch.run(solver, scenario, drawn.channels)
    threshold = arguments.get("threshold")
    design = rounding.best() if threshold is None else rounding.best(np.ravel(threshold).tolist())
    caveats.of_radar(scenario, design, solver)
    caveats.of_rates(scenario, drawn.channels, design, drawn.fresh)
    return design
