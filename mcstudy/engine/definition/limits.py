"""How large a study may be. Past these sizes it is refused before anything is allocated."""

import math
import numbers
from typing import Any

from mcstudy.errors import InputError

AXES = 20
AXIS_VALUES = 10**6
RULE_POINTS = 10**7
DRAWS = 10**8
CELLS = 10**9
CELL_BYTES = 2**30
RESULT_BYTES = 10**12

SLAB_BYTES = 2**24
"""The most data that is read, sent or written in one piece, unless a single cell is larger."""


def format_bytes(size: float) -> str:
    """A size in decimal units, to three digits."""
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} PB"


def whole_number(name: str, value: Any, *, least: int, most: float = math.inf) -> int:
    """`value` as an int. A float such as 1e4 is accepted if it is whole."""
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or not least <= value <= most:
        span = f"at least {least}" if most == math.inf else f"from {least} to {most}"
        raise InputError(f"{name} must be a whole number, {span}, not {value!r}.")
    return int(value)


def check_size(draws: int, points: int, cell_bytes: int) -> None:
    """Refuse a study of `draws` times `points` cells if it passes a limit."""
    cells = draws * points
    for size, limit, text in (
        (draws, DRAWS, f"{DRAWS:,} draws"),
        (cells, CELLS, f"{CELLS:,} cells"),
        (cell_bytes, CELL_BYTES, f"{format_bytes(CELL_BYTES)} for one cell"),
        (cells * cell_bytes, RESULT_BYTES, f"{format_bytes(RESULT_BYTES)} for a result"),
    ):
        if size > limit:
            raise InputError(
                f"The study is too large: {draws:,} draws of {points:,} grid points make {cells:,} cells "
                f"and an estimated {format_bytes(cells * cell_bytes)} or more. The limit is {text}."
            )
