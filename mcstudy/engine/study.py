"""A study: a function, a grid, fixed values, a number of draws and a seed."""

import copy
import dataclasses
import itertools
import math
import numbers
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, Self

import numpy as np

from mcstudy.engine import limits, schema, signature
from mcstudy.engine.axes import Axis, make_axis
from mcstudy.engine.declaration import declaration_of
from mcstudy.engine.job import Job, generator, private
from mcstudy.engine.layout import Layout
from mcstudy.engine.names import check_axis_name
from mcstudy.errors import InputError, suggestion


class Study:
    """The definition of a study. `mcstudy.Study` adds the ways to compute it."""

    def __init__(
        self,
        function: Callable[..., Any],
        *,
        grid: Mapping[str, Any],
        fixed: Mapping[str, Any] | None = None,
        draws: int,
        seed: int = 0,
    ) -> None:
        self._function = function
        self._declaration = declaration_of(function)
        self._seed = whole_number("seed", seed, least=0)
        self._name = signature.function_name(function)
        self._source = ""
        self._define(grid, {} if fixed is None else fixed, draws)

    @property
    def function(self) -> Callable[..., Any]:
        """What is called for each cell."""
        return self._function

    @property
    def grid(self) -> Mapping[str, Any]:
        """Each axis as a list, or as a dict `{label: value}` if it was given so."""
        return MappingProxyType({name: _as_written(axis) for name, axis in self._axes.items()})

    @property
    def fixed(self) -> Mapping[str, Any]:
        """The parameters that are the same in every cell."""
        return MappingProxyType(self._fixed)

    @property
    def draws(self) -> int:
        """The number of draws at each grid point."""
        return self._draws

    @property
    def seed(self) -> int:
        """With the number of the draw, it fixes every random number."""
        return self._seed

    def replace(self, draws: int | None = None, **values: Any) -> Self:
        """A copy with other draws or parameters.

        A list, range or 1-D NumPy array makes or replaces an axis, and a dict replaces an axis. Anything
        else is a fixed value. A label of the present axis goes on standing for its value.
        """
        grid, fixed = dict(self.grid), dict(self._fixed)
        for name, value in values.items():
            objects = self._axes[name].objects() if name in self._axes else {}
            if _is_axis(value) or (isinstance(value, Mapping) and name in grid):
                fixed.pop(name, None)
                grid[name] = _with_objects(name, value, objects)
            else:
                grid.pop(name, None)
                fixed[name] = objects.get(value, value) if isinstance(value, str) else value
        changed = copy.copy(self)
        changed._define(grid, fixed, self._draws if draws is None else draws)
        return changed

    def arguments(self, draw: int, **labels: Any) -> tuple[np.random.Generator, dict[str, Any]]:
        """`(rng, kwargs)` as one cell's call gets them: `study.function(rng, **kwargs)` repeats the cell.

        An axis with one value may be left out. So may a whole axis; given a label, it comes as that scalar.
        """
        draw = whole_number("draw", draw, least=0, most=limits.DRAWS - 1)
        arguments = self._job.shared_arguments()
        for name, label in labels.items():
            if name not in self._axes:
                raise InputError(f"The study has no axis {name!r}. {suggestion(name, self._axes)}")
            label = label.item() if getattr(label, "ndim", None) == 0 else label
            arguments[name] = self._axes[name].values[self._axes[name].position(label)]
        for axis in self._job.axes:
            if axis.name not in labels and len(axis.values) > 1:
                raise InputError(f"Say which {axis.name!r} the cell has: {axis.brief()}.")
            arguments.setdefault(axis.name, axis.values[0])
        if self._job.takes_draw:
            arguments["draw"] = draw
        return generator(self._seed, draw), {name: private(value) for name, value in arguments.items()}

    def __repr__(self) -> str:
        sizes = "".join(f", {name}: {len(axis.labels)}" for name, axis in self._axes.items())
        return f"<Study {self._name} (draw: {self._draws}{sizes}), seed {self._seed}>"

    def _define(self, grid: Mapping[str, Any], fixed: Mapping[str, Any], draws: int) -> None:
        _check_names(grid, fixed)
        signature.check_parameters(self._function, [*grid, *fixed])
        self._axes = {name: make_axis(name, values) for name, values in grid.items()}
        self._fixed = dict(fixed)
        self._draws = whole_number("draws", draws, least=1)
        whole = [self._axes[name] for name in self._declaration.whole if name in self._axes]
        axes = [axis for name, axis in self._axes.items() if name not in self._declaration.whole]
        takes_draw = signature.takes_draw(self._function)
        self._job = Job(self._function, axes, whole, self._fixed, self._seed, takes_draw, None)
        self._check_size(None)

    def _check_size(self, outputs: schema.Schema | None) -> None:
        points = math.prod(len(axis.labels) for axis in self._job.axes)
        whole_shape = tuple(len(axis.labels) for axis in self._job.whole)
        limits.check_size(self._draws, points, schema.cell_bytes(outputs, whole_shape))

    def _layout(self, draws: range | None = None) -> Layout:
        draws = range(self._draws) if draws is None else draws
        axes, whole = (
            {axis.name: axis.labels for axis in group} for group in (self._job.axes, self._job.whole)
        )
        return Layout(np.arange(draws.start, draws.stop, draws.step), axes, whole)

    def _checked_job(self) -> Job:
        """Run the function's own check on every grid point, and learn its declared outputs."""
        job, check, outputs = self._job, self._declaration.check, self._declaration.outputs
        if check is not None:
            names, shared = [axis.name for axis in job.axes], job.shared_arguments()
            for point in itertools.product(*(axis.values for axis in job.axes)):
                check(shared | dict(zip(names, point, strict=True)), self._draws)
        if outputs is None:
            return job
        declared = schema.declared_schema(outputs(job.values()) if callable(outputs) else outputs, self._axes)
        self._check_size(declared)
        return dataclasses.replace(job, schema=declared)

    def _prepare(self) -> None:
        self._job.prepare()


def whole_number(name: str, value: Any, *, least: int, most: float = math.inf) -> int:
    """`value` as an int. A float such as 1e4 is accepted if it is whole."""
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or not least <= value <= most:
        span = f"at least {least}" if most == math.inf else f"from {least} to {most}"
        raise InputError(f"{name} must be a whole number, {span}, not {value!r}.")
    return int(value)


def _check_names(grid: Any, fixed: Any) -> None:
    for role, given in (("grid", grid), ("fixed", fixed)):
        if not isinstance(given, Mapping):
            raise InputError(f"`{role}` must be a dict by parameter name, not {given!r}.")
    if len(grid) > limits.AXES:
        raise InputError(f"The grid has {len(grid)} axes. The limit is {limits.AXES}.")
    for name in grid:
        check_axis_name(name)
        if name in fixed:
            raise InputError(f"{name!r} is both an axis and a fixed value.")


def _is_axis(value: Any) -> bool:
    return isinstance(value, list | range) or (isinstance(value, np.ndarray) and value.ndim == 1)


def _as_written(axis: Axis) -> list[Any] | dict[Any, Any]:
    if all(
        callable(value) and getattr(value, "__name__", None) == label
        for label, value in axis.objects().items()
    ):
        return list(axis.values)
    return dict(zip(axis.labels, axis.values, strict=True))


def _with_objects(name: str, given: Any, objects: dict[Any, Any]) -> Any:
    if not objects or isinstance(given, Mapping):
        return given
    axis = make_axis(name, given)
    pairs = zip(axis.labels, axis.values, strict=True)
    return {label: objects.get(label, value) if label is value else value for label, value in pairs}
