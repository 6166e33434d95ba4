"""Read `name=values` from the command line. A range is `start:stop:step`, not MATLAB's `start:step:stop`."""

import ast
import math
import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from mcstudy.engine.definition import limits
from mcstudy.errors import InputError

if TYPE_CHECKING:
    from mcstudy.study import Study

_WORDS = {"true": True, "false": False, "none": None, "inf": math.inf, "-inf": -math.inf, "nan": math.nan}
_SLACK = 1e-9
"""Of a step, so that rounding does not drop the last value."""


def assignments(texts: Iterable[str]) -> dict[str, str]:
    """The text after each `name=`."""
    found = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise InputError(f"Expected name=value, not {text!r}.")
        if name in found:
            raise InputError(f"{name!r} is given twice.")
        found[name] = value
    return found


def changed_study(study: "Study", texts: Iterable[str], draws: int | None) -> "Study":
    """Apply `--set` and `--draws`. An axis stays an axis, even with one value."""
    changes: dict[str, Any] = {}
    for name, text in assignments(texts).items():
        if name in ("draws", "seed"):
            raise InputError(
                f"--set cannot change {name!r}: " + ("use --draws." if name == "draws" else "edit the study.")
            )
        axis = study.grid.get(name, ())
        values = _values(text, axis)
        is_axis = name in study.grid or len(values) != 1 or text.startswith("[")
        if is_axis and any(isinstance(value, tuple) for value in values):
            named = axis if isinstance(axis, Mapping) else {}
            changes[name] = {
                str(each): named.get(each, each) if isinstance(each, str) else each for each in values
            }
        else:
            changes[name] = values if is_axis else values[0]
    return study.replace(draws=draws, **changes)


def parse_label(text: str, axis: Any = ()) -> Any:
    """One value. Text that names a label of `axis` is that label, even if it looks like a number."""
    return text if text in _text_labels(axis) else _literal(text)


def _text_labels(axis: Any) -> set[str]:
    labels = axis if isinstance(axis, Mapping) else (getattr(value, "__name__", value) for value in axis)
    return {label for label in labels if isinstance(label, str)}


def _literal(text: str) -> Any:
    """What Python would read, and else the text itself."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    try:
        with warnings.catch_warnings(action="ignore"):
            value = ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError):
        return text
    except (MemoryError, RecursionError, OverflowError):
        raise InputError(f"{text!r:.80} is too large, or nested too deeply, to be read.") from None
    try:
        repr(value)
    except ValueError:
        raise InputError(f"{text!r:.80} holds a number that is too large.") from None
    return value


def _numbers(parts: list[str]) -> list[float]:
    """The parts as numbers, if there are several and all are numbers."""
    values = [_literal(part.strip()) for part in parts] if len(parts) > 1 else []
    return values if all(type(value) in (int, float) for value in values) else []


def _values(text: str, axis: Any) -> list[Any]:
    inner = text[1:-1] if text.startswith("[") and text.endswith("]") else text
    labels = _text_labels(axis)
    values: list[Any] = []
    for item in _split(inner):
        if item in labels:
            values.append(item)
        elif bounds := _numbers(item.split(":")):
            values += range_values(item, bounds)
        elif _numbers(parts := item.replace(";", " ").split()):
            raise InputError(f"Separate values with commas: {','.join(parts):.80}.")
        else:
            values.append(_literal(item))
        if len(values) > limits.AXIS_VALUES:
            raise InputError(f"{text!r:.80} gives more than {limits.AXIS_VALUES:,} values.")
    return values


def _split(text: str) -> list[str]:
    """Split at commas outside brackets and quotes."""
    items, depth, quote = [""], 0, ""
    for character in text:
        if character in "'\"" and quote in ("", character):
            quote = "" if quote else character
        elif not quote:
            depth += (character in "([{") - (character in ")]}")
        if depth < 0:
            break
        if character == "," and not depth and not quote:
            items.append("")
        else:
            items[-1] += character
    if depth:
        raise InputError(f"The brackets in {text!r} do not match.")
    return [item.strip() for item in items if item.strip()]


def range_values(text: str, bounds: list[float]) -> list[float]:
    """The values from start up to and including stop. `text` holds the bounds as they were written."""
    if len(bounds) > 3:
        raise InputError(f"The range {text!r:.80} must be start:stop or start:stop:step.")
    start, stop, step = (*bounds, 1)[:3]
    steps = _steps(start, stop, step)
    swapped = _steps(start, step, stop) if len(bounds) == 3 else math.nan
    is_valid = 0 <= steps < limits.AXIS_VALUES
    overshoots = is_valid and steps + _SLACK < 1 and start != stop
    if swapped + _SLACK >= 1 and (not is_valid or _count(swapped) > _count(steps)):
        first, second, third = (part.strip() for part in text.split(":"))
        hint = f"A range is start:stop:step. For {first} to {third} in steps of {second}, write "
        hint += f"{first}:{third}:{second}."
        if not is_valid or _count(steps) == 1 or (_lands(swapped) and not _lands(steps)):
            raise InputError(f"The step of {text!r} does not lead to its end. {hint}")
        warnings.warn(f"{text!r} gives {_count(steps)} values, up to {second}. {hint}", stacklevel=1)
    if not is_valid:
        raise InputError(
            f"The range {text!r:.80} must be start:stop:step, with 1 to {limits.AXIS_VALUES:,} values."
        )
    if overshoots:
        raise InputError(f"The step of {text!r}, {step}, overshoots its end. A range is start:stop:step.")
    return [start + number * step for number in range(_count(steps))]


def _steps(start: float, stop: float, step: float) -> float:
    """How many steps lead from start to stop, or NaN if no finite number does."""
    try:
        steps = (stop - start) / step
        return steps if all(map(math.isfinite, (steps, start, stop, step))) else math.nan
    except (ZeroDivisionError, OverflowError):
        return math.nan


def _count(steps: float) -> int:
    return math.floor(steps + _SLACK) + 1


def _lands(steps: float) -> bool:
    return abs(steps - round(steps)) <= _SLACK
