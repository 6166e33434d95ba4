"""The range `start:stop:step` of the command line, and its confusion with MATLAB's `start:step:stop`."""

import math
import warnings

from mcstudy.engine.definition import limits
from mcstudy.errors import InputError

_SLACK = 1e-9
"""Of a step, so that rounding does not drop the last value."""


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
