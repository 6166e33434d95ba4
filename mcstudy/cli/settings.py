"""Read `name=values` from the command line."""

import ast
import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from mcstudy.engine.definition import limits
from mcstudy.errors import InputError

if TYPE_CHECKING:
    from mcstudy.study import Study

_WORDS = {"true": True, "false": False, "none": None, "inf": math.inf, "-inf": -math.inf, "nan": math.nan}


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
        values = _values(text, study.grid.get(name, ()))
        is_axis = name in study.grid or len(values) != 1 or text.startswith("[")
        if is_axis and any(isinstance(value, tuple) for value in values):
            changes[name] = {str(value): value for value in values}
        else:
            changes[name] = values if is_axis else values[0]
    return study.replace(draws=draws, **changes)


def parse_label(text: str, axis: Any = ()) -> Any:
    """One value. Text that names a label of `axis` is that label, even if it looks like a number."""
    labels = axis if isinstance(axis, Mapping) else [getattr(value, "__name__", value) for value in axis]
    if text in labels:
        return text
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError):
        return text


def _values(text: str, axis: Any) -> list[Any]:
    inner = text[1:-1] if text.startswith("[") and text.endswith("]") else text
    values = []
    for item in _split(inner):
        bounds = [parse_label(part.strip()) for part in item.split(":")]
        if len(bounds) in (2, 3) and all(type(bound) in (int, float) for bound in bounds):
            values += _range(item, *bounds)
        else:
            values.append(parse_label(item, axis))
    return values


def _split(text: str) -> list[str]:
    """Split at commas outside brackets and quotes."""
    items, depth, quote = [""], 0, ""
    for character in text:
        if character in "'\"" and quote in ("", character):
            quote = "" if quote else character
        elif not quote:
            depth += (character in "([{") - (character in ")]}")
        if character == "," and not depth and not quote:
            items.append("")
        else:
            items[-1] += character
    if depth:
        raise InputError(f"The brackets in {text!r} do not match.")
    return [item.strip() for item in items if item.strip()]


def _range(text: str, start: float, stop: float, step: float = 1) -> list[float]:
    steps = (stop - start) / step if step else math.nan
    if not 0 <= steps < limits.AXIS_VALUES:
        raise InputError(
            f"The range {text!r} must be start:stop:step, with 1 to {limits.AXIS_VALUES:,} values."
        )
    return [start + number * step for number in range(math.floor(steps + 1e-9) + 1)]
