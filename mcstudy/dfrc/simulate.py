"""One cell of the paper's studies: draw channels, solve, round at every threshold, and score."""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from mcstudy.dfrc import outputs
from mcstudy.dfrc.model import validation
from mcstudy.dfrc.model.arrays import Complex
from mcstudy.dfrc.model.channels import Source, check_source, draw_estimate, draw_samples
from mcstudy.dfrc.model.design import Design
from mcstudy.dfrc.model.scenario import FIELDS, Scenario
from mcstudy.dfrc.solvers import dispatch
from mcstudy.engine.definition.declaration import declare
from mcstudy.errors import InputError, suggestion

_OWN = ("draw", "solver", "threshold", "channels", "extras")
_NUMERICAL_CODE = tuple(f"mcstudy.dfrc.{name}" for name in ("model", "solvers", "outputs", "simulate"))


def _scenario(parameters: Mapping[str, Any]) -> Scenario:
    fields = {name: value for name, value in parameters.items() if name not in _OWN}
    for name in fields:
        if name not in FIELDS:
            raise InputError(f"dfrc.simulate has no parameter {name!r}. {suggestion(name, FIELDS + _OWN)}")
    if isinstance(fields.get("tau"), Mapping):
        mode = fields.get("mode", Scenario.mode)
        if mode not in fields["tau"]:
            raise InputError(f"tau gives a value for each mode, but none for mode={mode!r}.")
        fields["tau"] = fields["tau"][mode]
    return Scenario(**fields)


def _check(parameters: dict[str, Any], draws: int) -> None:
    scenario = _scenario(parameters)
    dispatch.check(parameters.get("solver", "discrete"), scenario)
    check_source(parameters.get("channels"), scenario, draws)
    outputs.as_extras(parameters.get("extras", ()))
    if parameters.get("threshold") is not None:
        for threshold in np.ravel(parameters["threshold"]):
            validation.number("threshold", threshold, "[0, 1]")


def _prepare(values: Mapping[str, list[Any]]) -> None:
    for solver in values.get("solver", ["discrete"]):
        dispatch.prepare(solver)


def _draw(
    source: Source, scenario: Scenario, rng: np.random.Generator, draw: int | None
) -> tuple[Complex, Complex | None]:
    """The samples to design on and, under imperfect CSIT, holdout samples around the same estimate."""
    if draw is None and hasattr(source, "dims"):
        raise InputError("Stored channels need the number of the draw: pass draw= on to dfrc.simulate.")
    estimate = draw_estimate(source, scenario, rng, draw or 0)
    design = draw_samples(source, scenario, estimate, rng, scenario.csit_samples)
    if not scenario.csit_error:
        return design, None
    return design, draw_samples(source, scenario, estimate, rng, scenario.csit_samples)


@declare(
    whole=("threshold",),
    outputs=outputs.declared,
    parameters=FIELDS,
    check=_check,
    prepare=_prepare,
    code=_NUMERICAL_CODE,
    axes=outputs.AXES,
)
def simulate(
    rng: np.random.Generator,
    *,
    draw: int | None = None,
    solver: str | dispatch.Method = "discrete",
    threshold: Any = None,
    channels: Source = None,
    extras: tuple[str, ...] = (),
    **fields: Any,
) -> dict[str, Any]:
    """The function of the paper's studies: `Study(dfrc.simulate, grid=..., fixed=...)`.

    Args:
        solver: A solver's name, or a function (scenario, channels) -> (precoders, indicator).
        threshold: One rounding threshold, or an array that shares one solve. By default, the best.
        channels: A channel model, or stored draws (draw, user, antenna). By default, i.i.d. Rayleigh.
        extras: More to store: "beampattern", "precoders", "time", "trace" or "details".
        fields: Any of `Scenario`'s. `tau` may also be a dict with a value for each mode.
    """
    scenario, extras = _scenario(fields), outputs.as_extras(extras)
    samples, holdout = _draw(channels, scenario, rng, draw)
    dispatch.check(solver, scenario)
    dispatch.prepare(solver)

    started = time.thread_time()
    rounding = dispatch.run(solver, scenario, samples)
    designs = [rounding.best()] if threshold is None else [rounding.at(each) for each in np.ravel(threshold)]
    shared = {"solve_time": time.thread_time() - started} if "time" in extras else {}

    shared |= outputs.of_solution(scenario, samples, rounding.solution, extras)
    scored = {
        design: outputs.of_design(scenario, design, holdout, extras) for design in dict.fromkeys(designs)
    }
    if np.ndim(threshold) == 0:
        return scored[designs[0]] | shared
    return {
        name: np.array([scored[design][name] for design in designs]) for name in scored[designs[0]]
    } | shared


def cell_design(study: Any, *, draw: int, **labels: Any) -> Design:
    """Solve one cell of a `dfrc.simulate` study again, and return its full design.

    `labels` give one value for each axis. Without `threshold`, the design is the best over the study's.
    """
    if study.function is not simulate:
        raise InputError(
            "cell_design needs a study of dfrc.simulate; for your own function, use study.arguments."
        )
    rng, arguments = study.arguments(draw=draw, **labels)
    _check(arguments, draw + 1)
    scenario = _scenario(arguments)
    samples, _ = _draw(arguments.get("channels"), scenario, rng, draw)
    rounding = dispatch.run(arguments.get("solver", "discrete"), scenario, samples)
    threshold = arguments.get("threshold")
    return rounding.best() if threshold is None else rounding.best(np.ravel(threshold).tolist())
