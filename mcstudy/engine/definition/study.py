"""A study: a function, a grid, fixed values, a number of draws and a seed."""

import copy
import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np

from mcstudy.engine.definition import limits, schema
from mcstudy.engine.definition.axes import Axis, Label, as_array, make_axis
from mcstudy.engine.definition.caller import Caller, generator
from mcstudy.engine.definition.declaration import Values, declaration_of, names_for
from mcstudy.engine.definition.derivation import Derivation
from mcstudy.engine.definition.isolation import private
from mcstudy.engine.definition.layout import Layout, describe_cell
from mcstudy.engine.definition.limits import whole_number
from mcstudy.engine.definition.names import (
    Texts,
    check_axis_name,
    checked_texts,
    function_name,
    takes_draw,
    texts_from_name,
    withheld_names,
)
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
        derived: Mapping[str, Callable[..., Any]] | None = None,
        skip: Callable[..., Any] | None = None,
        axes: Mapping[str, Mapping[str, str]] | None = None,
    ) -> None:
        self.function = function
        self.declaration = declaration_of(function)
        self.seed = whole_number("seed", seed, least=0)
        self.name = function_name(function)
        self.source = ""
        self.derived, self.skip = {} if derived is None else copy.copy(derived), skip
        self._define(grid, {} if fixed is None else fixed, draws)
        self._texts = checked_texts({} if axes is None else axes, [*self.axes, *self.fixed, *self.derived])

    @property
    def grid(self) -> dict[str, Any]:
        """Each axis as a list, or as a dict `{label: value}` if it was given so."""
        return {name: _as_written(axis) for name, axis in self.axes.items()}

    def replace(self, /, draws: int | None = None, **values: Any) -> Self:
        """A copy with other draws or parameters, as `mcstudy.Study.replace` describes."""
        grid, fixed = dict(self.grid), dict(self.fixed)
        for name, value in values.items():
            if name in self.derived:
                inputs = " or ".join(map(repr, self.caller.derived[name].rule.inputs))
                raise InputError(
                    f"{name!r} is derived, so it cannot be set." + f" Set {inputs}." * bool(inputs)
                )
            objects = self.axes[name].objects() if name in self.axes else {}
            if _is_axis(value) or (isinstance(value, Mapping) and name in grid):
                fixed.pop(name, None)
                grid[name] = _with_objects(name, value, objects)
            else:
                grid.pop(name, None)
                fixed[name] = objects.get(value, value) if isinstance(value, Label) else value
        changed = copy.copy(self)
        changed._define(grid, fixed, self.draws if draws is None else draws)  # noqa: SLF001
        return changed

    def arguments(self, draw: int, **labels: Any) -> tuple[np.random.Generator, dict[str, Any]]:
        """The generator and the keywords that one cell's call gets."""
        draw = whole_number("draw", draw, least=0, most=limits.DRAWS - 1)
        point, caller = self._point(labels), self.caller
        derivation = Derivation(self.derived, self.skip, self.axes, self.fixed)
        if derivation.skips(point):
            where = describe_cell(
                {name: self.axes[name].labels[position] for name, position in point.items()}
            )
            raise InputError(f"The study skips the cells at {where}.")
        arguments = caller.shared_arguments()
        for name in (name for name in (*point, *self.derived) if name not in caller.withheld):
            value = derivation.value(name, point)
            arguments[name] = as_array([value]) if name in caller.as_arrays and name not in labels else value
        if caller.takes_draw:
            arguments["draw"] = draw
        return generator(self.seed, draw), private(arguments, self.function)

    def texts(self) -> Texts:
        """Labels and units by parameter: the study's, else the function's, else those in its name."""
        inputs = (name for derived in self.caller.derived.values() for name in derived.rule.inputs)
        texts = {name: texts_from_name(name) for name in inputs}
        for given in (self.declaration.axes, self._texts):
            for name, attrs in given.items():
                texts[name] = texts.get(name, {}) | {key: str(text) for key, text in (attrs or {}).items()}
        return {name: attrs for name, attrs in texts.items() if attrs}

    def __repr__(self) -> str:
        sizes = "".join(f", {name}: {len(axis.labels)}" for name, axis in self.axes.items())
        return f"<Study {self.name} (draw: {self.draws}{sizes}), seed {self.seed}>"

    def _point(self, labels: Mapping[str, Any]) -> dict[str, int]:
        """The position on each axis that is not vectorised, and on those that `labels` names."""
        point = {}
        for name, label in labels.items():
            if name not in self.axes:
                raise InputError(f"The study has no axis {name!r}. {suggestion(name, self.axes)}")
            point[name] = self.axes[name].position(
                label.item() if getattr(label, "ndim", None) == 0 else label
            )
        for axis in self.caller.axes:
            if axis.name not in labels and len(axis.values) > 1:
                raise InputError(f"Say which {axis.name!r} the cell has: {axis.brief()}.")
            point.setdefault(axis.name, 0)
        return point

    def _define(self, grid: Mapping[str, Any], fixed: Mapping[str, Any], draws: int) -> None:
        _check_names(grid, fixed)
        self.axes = {name: make_axis(name, values) for name, values in grid.items()}
        self.fixed = dict(fixed)
        self.draws = whole_number("draws", draws, least=1)
        self.caller = self._caller(Derivation(self.derived, self.skip, self.axes, self.fixed))
        self.check_size(None)
        if self.declaration.context is not None:
            context = dict(self.declaration.context(self.caller.values()))
            if taken := sorted(context.keys() & {*grid, *fixed, *self.derived}):
                raise InputError(f"{taken[0]!r} cannot be set: {self.name} sets it itself.")
            self.caller = dataclasses.replace(self.caller, context=context)

    def _caller(self, derivation: Derivation) -> Caller:
        skipped = derivation.skipped()
        derived = derivation.tables(skipped)
        values = Values({name: list(axis.values) for name, axis in self.axes.items()})
        values |= {name: [value] for name, value in self.fixed.items()}
        values |= {name: each.distinct() for name, each in derived.items()}
        values.derived, values.inputs = frozenset(derived), frozenset(derivation.inputs())
        withheld = withheld_names(
            self.function,
            values,
            for_derived=[name for rule in derivation.rules.values() for name in rule.inputs],
            for_skip=derivation.skip.inputs if derivation.skip else (),
        )
        as_arrays = tuple(
            name
            for name in names_for(self.declaration.whole, values)
            if (name in self.axes or name in derived) and name not in withheld
        )
        # A rule gives each value of an axis that it takes other arguments, so they cannot share a call.
        whole = {name: self.axes[name] for name in as_arrays if name in self.axes.keys() - values.inputs}
        axes = [axis for name, axis in self.axes.items() if name not in whole]
        skipped = skipped.squeeze(tuple(map(list(self.axes).index, whole)))
        return Caller(
            self.function,
            axes,
            list(whole.values()),
            self.fixed,
            self.seed,
            takes_draw(self.function),
            derived=derived,
            withheld=withheld,
            skipped=np.broadcast_to(skipped, [len(axis.labels) for axis in axes]) if skipped.any() else None,
            as_arrays=as_arrays,
            rule_inputs=values.inputs,
        )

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
        return Layout(np.arange(draws.start, draws.stop, draws.step), axes, whole, self._leading())

    def _leading(self) -> tuple[str, ...]:
        """An axis that is whole only when it has several values keeps its place, so sweeps move nothing."""
        last = {axis.name for axis in self.caller.whole}
        if last and callable(self.declaration.whole):
            values = self.caller.values()
            values.update({name: each[:1] for name, each in values.items()})
            last &= set(names_for(self.declaration.whole, values))
        return tuple(name for name in self.axes if name not in last)

    def checked_caller(self) -> Caller:
        """Run the function's own check on every grid point, and learn its declared outputs."""
        caller, check, outputs = self.caller, self.declaration.check, self.declaration.outputs
        if check is not None:
            single = set(caller.as_arrays) - {axis.name for axis in caller.whole}
            for point in caller.grid_points():
                check(point | {name: as_array([point[name]]) for name in single}, self.draws)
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
