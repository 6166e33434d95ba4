"""A study: a function, a grid, fixed values, a number of draws and a seed."""

import copy
import dataclasses
import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np

from mcstudy.engine.definition import limits, schema
from mcstudy.engine.definition.axes import Axis, make_axis
from mcstudy.engine.definition.caller import Caller, generator, private
from mcstudy.engine.definition.declaration import declaration_of
from mcstudy.engine.definition.layout import Layout
from mcstudy.engine.definition.limits import whole_number
from mcstudy.engine.definition.names import check_axis_name, check_parameters, function_name, takes_draw
from mcstudy.errors import InputError, suggestion


class Definition:
    """A checked study, as the engine sees it. Users hold one through `mcstudy.Study`."""

    def __init__(
        self,
        function: Callable[..., Any],
        *,
        grid: Mapping[str, Any],
        fixed: Mapping[str, Any] | None = None,
        draws: int,
        seed: int = 0,
    ) -> None:
        self.function = function
        self.declaration = declaration_of(function)
        self.seed = whole_number("seed", seed, least=0)
        self.name = function_name(function)
        self.source = ""
        self._define(grid, {} if fixed is None else fixed, draws)

    @property
    def grid(self) -> dict[str, Any]:
        """Each axis as a list, or as a dict `{label: value}` if it was given so."""
        return {name: _as_written(axis) for name, axis in self.axes.items()}

    def replace(self, draws: int | None = None, **values: Any) -> Self:
        """A copy with other draws or parameters, as `mcstudy.Study.replace` describes."""
        grid, fixed = dict(self.grid), dict(self.fixed)
        for name, value in values.items():
            objects = self.axes[name].objects() if name in self.axes else {}
            if _is_axis(value) or (isinstance(value, Mapping) and name in grid):
                fixed.pop(name, None)
                grid[name] = _with_objects(name, value, objects)
            else:
                grid.pop(name, None)
                fixed[name] = objects.get(value, value) if isinstance(value, str) else value
        changed = copy.copy(self)
        changed._define(grid, fixed, self.draws if draws is None else draws)  # noqa: SLF001
        return changed

    def arguments(self, draw: int, **labels: Any) -> tuple[np.random.Generator, dict[str, Any]]:
        """The generator and the keywords that one cell's call gets."""
        draw = whole_number("draw", draw, least=0, most=limits.DRAWS - 1)
        arguments = self.caller.shared_arguments()
        for name, label in labels.items():
            if name not in self.axes:
                raise InputError(f"The study has no axis {name!r}. {suggestion(name, self.axes)}")
            label = label.item() if getattr(label, "ndim", None) == 0 else label
            arguments[name] = self.axes[name].values[self.axes[name].position(label)]
        for axis in self.caller.axes:
            if axis.name not in labels and len(axis.values) > 1:
                raise InputError(f"Say which {axis.name!r} the cell has: {axis.brief()}.")
            arguments.setdefault(axis.name, axis.values[0])
        if self.caller.takes_draw:
            arguments["draw"] = draw
        return generator(self.seed, draw), {name: private(value) for name, value in arguments.items()}

    def __repr__(self) -> str:
        sizes = "".join(f", {name}: {len(axis.labels)}" for name, axis in self.axes.items())
        return f"<Study {self.name} (draw: {self.draws}{sizes}), seed {self.seed}>"

    def _define(self, grid: Mapping[str, Any], fixed: Mapping[str, Any], draws: int) -> None:
        _check_names(grid, fixed)
        check_parameters(self.function, [*grid, *fixed])
        self.axes = {name: make_axis(name, values) for name, values in grid.items()}
        self.fixed = dict(fixed)
        self.draws = whole_number("draws", draws, least=1)
        whole = [self.axes[name] for name in self.declaration.whole if name in self.axes]
        axes = [axis for name, axis in self.axes.items() if name not in self.declaration.whole]
        self.caller = Caller(
            self.function, axes, whole, self.fixed, self.seed, takes_draw(self.function), None
        )
        self.check_size(None)

    def check_size(self, outputs: schema.Schema | None) -> None:
        """Refuse a study that is too large with these outputs."""
        points = math.prod(len(axis.labels) for axis in self.caller.axes)
        whole_shape = tuple(len(axis.labels) for axis in self.caller.whole)
        limits.check_size(self.draws, points, schema.cell_bytes(outputs, whole_shape))

    def layout(self, draws: range | None = None) -> Layout:
        """The cells of some draws; by default, of all."""
        draws = range(self.draws) if draws is None else draws
        axes, whole = (
            {axis.name: axis.labels for axis in group} for group in (self.caller.axes, self.caller.whole)
        )
        return Layout(np.arange(draws.start, draws.stop, draws.step), axes, whole)

    def checked_caller(self) -> Caller:
        """Run the function's own check on every grid point, and learn its declared outputs."""
        caller, check, outputs = self.caller, self.declaration.check, self.declaration.outputs
        if check is not None:
            names, shared = [axis.name for axis in caller.axes], caller.shared_arguments()
            for point in itertools.product(*(axis.values for axis in caller.axes)):
                check(shared | dict(zip(names, point, strict=True)), self.draws)
        if outputs is None:
            return caller
        declared = schema.declared_schema(
            outputs(caller.values()) if callable(outputs) else outputs, self.axes
        )
        self.check_size(declared)
        return dataclasses.replace(caller, schema=declared)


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
