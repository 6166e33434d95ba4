"""A study's `derived` values and `skip` rule, worked out once for the whole grid."""

import inspect
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcstudy.engine.definition import limits
from mcstudy.engine.definition.axes import Axis
from mcstudy.engine.definition.isolation import private
from mcstudy.engine.definition.layout import describe_cell
from mcstudy.errors import InputError, suggestion
from mcstudy.signatures import signature

_Parameter = inspect.Parameter
_Point = Mapping[str, int]
"""A position on each of some axes."""


@dataclass(frozen=True)
class Rule:
    """A user's function, the names that it takes, and the axes on which it depends through them."""

    role: str
    function: Callable[..., Any]
    inputs: tuple[str, ...]
    dims: tuple[str, ...]


@dataclass(frozen=True)
class Derived:
    """A derived parameter over the axes of its rule. `values` is None where `used` is false: all skipped."""

    rule: Rule
    values: NDArray[np.object_]
    used: NDArray[np.bool_]

    def distinct(self) -> list[Any]:
        """Its values in grid order. Numbers and strings come once."""
        plain = bool | int | float | str | np.generic
        values = self.values[self.used].tolist()
        return list({value if isinstance(value, plain) else (id(value),): value for value in values}.values())


class Derivation:
    """The checked rules of a study with these axes and fixed values."""

    def __init__(self, derived: Any, skip: Any, axes: Mapping[str, Axis], fixed: Mapping[str, Any]) -> None:
        if not isinstance(derived, Mapping):
            raise InputError(f"`derived` must be a dict of functions by parameter name, not {derived!r:.80}.")
        self._functions, self._axes, self._fixed = derived, axes, fixed
        self._known: dict[tuple[Any, ...], Any] = {}
        self.rules: dict[str, Rule] = {}
        for name in derived:
            if name in axes or name in fixed:
                kind = "an axis" if name in axes else "a fixed value"
                raise InputError(f"{name!r} is both derived and {kind}. Keep one of the two.")
            self._derived_rule(name, ())
        self.skip = None if skip is None else self._rule("`skip`", skip, ())

    def inputs(self) -> set[str]:
        """Every name that a rule takes."""
        return {name for rule in (*self.rules.values(), self.skip) if rule for name in rule.inputs}

    def skipped(self) -> NDArray[np.bool_]:
        """Where `skip` holds: one dimension for each axis, of length 1 if it does not depend on that axis."""
        dims = self.skip.dims if self.skip else ()
        flags = [self.skips(point) for point in self._points(self.skip)] if self.skip else [False]
        if all(flags):
            raise InputError("`skip` is true at every grid point, so nothing is left to solve.")
        return np.reshape(
            flags, [len(axis.labels) if axis.name in dims else 1 for axis in self._axes.values()]
        )

    def tables(self, skipped: NDArray[np.bool_]) -> dict[str, Derived]:
        """Each derived parameter. No rule is asked for a value that only skipped points would get."""
        tables = {}
        for name, rule in self.rules.items():
            points = self._points(rule)
            others = tuple(number for number, axis in enumerate(self._axes) if axis not in rule.dims)
            used = np.broadcast_to(~skipped.all(axis=others), self._shape(rule))
            values = (
                self.value(name, point) if wanted else None
                for point, wanted in zip(points, used.flat, strict=True)
            )
            tables[name] = Derived(rule, np.fromiter(values, object, used.size).reshape(used.shape), used)
        return tables

    def skips(self, point: _Point) -> bool:
        """Whether a grid point is skipped."""
        if self.skip is None:
            return False
        answer = self._call(self.skip, point)
        if not isinstance(answer, int | np.integer | np.bool_):
            where = self._where(self.skip, point)
            raise InputError(f"`skip` must return True or False, but returned {answer!r:.80}{where}.")
        return bool(answer)

    def value(self, name: str, point: _Point) -> Any:
        """The value of an axis, a fixed or a derived parameter at a grid point."""
        if name not in self.rules:
            return self._fixed[name] if name in self._fixed else self._axes[name].values[point[name]]
        key = (name, *(point[dim] for dim in self.rules[name].dims))
        if key not in self._known:
            self._known[key] = self._call(self.rules[name], point)
        return self._known[key]

    def _call(self, rule: Rule, point: _Point) -> Any:
        arguments = {name: private(self.value(name, point)) for name in rule.inputs}
        try:
            return rule.function(**arguments)
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise InputError(f"{_sentence(rule.role)} fails{self._where(rule, point)}: {cause}") from error

    def _where(self, rule: Rule, point: _Point) -> str:
        labels = {dim: self._axes[dim].labels[point[dim]] for dim in rule.dims}
        return f" at {describe_cell(labels)}" if labels else ""

    def _shape(self, rule: Rule) -> tuple[int, ...]:
        return tuple(len(self._axes[dim].labels) for dim in rule.dims)

    def _points(self, rule: Rule) -> Iterable[_Point]:
        if (size := math.prod(self._shape(rule))) > limits.RULE_POINTS:
            raise InputError(
                f"{_sentence(rule.role)} takes {size:,} combinations of {', '.join(rule.dims)}. "
                f"The limit is {limits.RULE_POINTS:,}."
            )
        return (dict(zip(rule.dims, index, strict=True)) for index in np.ndindex(self._shape(rule)))

    def _derived_rule(self, name: str, waiting: tuple[str, ...]) -> Rule:
        if name in waiting:
            circle = " from ".join(map(repr, (*waiting[waiting.index(name) :], name)))
            raise InputError(f"`derived` goes in a circle: {circle}.")
        if name not in self.rules:
            self.rules[name] = self._rule(f"the derived {name!r}", self._functions[name], (*waiting, name))
        return self.rules[name]

    def _rule(self, role: str, function: Any, waiting: tuple[str, ...]) -> Rule:
        inputs = _inputs(role, function, [*self._axes, *self._fixed, *self._functions])
        reached = set(inputs)
        for name in inputs:
            if name in self._functions:
                reached.update(self._derived_rule(name, waiting).dims)
        return Rule(role, function, inputs, tuple(name for name in self._axes if name in reached))


def _inputs(role: str, function: Any, names: Collection[str]) -> tuple[str, ...]:
    """The names that a rule gets. A parameter with a default is left to it if the study has no such name."""
    try:
        parameters = signature(function).parameters.values()
    except (TypeError, ValueError):
        raise InputError(
            f"{_sentence(role)} must be a function that takes axes and fixed values by name, "
            f"such as `lambda snr_db: ...`, not {function!r:.80}."
        ) from None
    for each in parameters:
        if each.kind not in (_Parameter.POSITIONAL_OR_KEYWORD, _Parameter.KEYWORD_ONLY):
            raise InputError(f"{_sentence(role)} must take each of its values by name, not as `{each}`.")
        if each.name in ("draw", "rng"):
            raise InputError(f"{_sentence(role)} cannot take {each.name!r}: it is the same in every draw.")
        if each.name not in names and each.default is _Parameter.empty:
            raise InputError(
                f"{_sentence(role)} takes {each.name!r}, which is not in `grid`, `fixed` or `derived`. "
                f"{suggestion(each.name, map(str, names))}"
            )
    return tuple(each.name for each in parameters if each.name in names)


def _sentence(role: str) -> str:
    return role[0].upper() + role[1:]
