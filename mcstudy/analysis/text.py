"""Labels and numbers as text, and users' text made safe for each place where it is shown."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

MOST_DIGITS = 5
"""Significant digits shown of a mean, however narrow its interval."""


class Number(str):
    """Text that we formatted from numbers, as opposed to a user's text."""

    __slots__ = ()


GAP = Number("n/a")


def printable(text: object) -> str:
    """`text` on one line, without control characters."""
    return "".join(character if character.isprintable() else " " for character in str(text))


def label(value: Any) -> str:
    """One label of an axis."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return printable(value)
    return Number(value if isinstance(value, int) else f"{value:.12g}")


def without_residue(labels: np.ndarray) -> np.ndarray:
    """An axis's labels, with 0 for the rounding error that `np.arange(-1, 1, 0.1)` has in its place.

    Such an error is far smaller than every other label, and is a small multiple of a power of two.
    """
    if labels.dtype.kind != "f" or not labels.size:
        return labels
    least, *others = np.sort(abs(labels), axis=None)
    multiple = math.frexp(least)[0] * 2**12
    is_residue = least < 1e-10 * min([*others[:1], 1]) and abs(multiple - round(multiple)) < 1e-6
    return np.where(is_residue & (abs(labels) == least), 0, labels)


def describe(labels: Mapping[str, Any]) -> str:
    """A grid point: "bits = 4, scheme = rsma"."""
    return ", ".join(f"{printable(name)} = {label(value)}" for name, value in labels.items())


def last_place(mean: float, half: float, most_digits: int = MOST_DIGITS) -> int:
    """The power of ten of the last digit worth showing: the second of `half`, or the third of a lone mean."""
    if not 0 < half < math.inf:
        return _exponent(mean, 3) - 2
    finest = _exponent(mean, most_digits) - most_digits + 1 if mean else -400
    return max(_exponent(half, 2) - 1, finest)


def _exponent(value: float, digits: int) -> int:
    return int(f"{value:.{digits - 1}e}".partition("e")[2])


def interval(value: float, low: float, high: float, skew: float = 0) -> Number:
    """As `estimate`, or "1.23 (1.18 to 1.52)" if the sides differ. A star marks a skewed estimate."""
    below, above = value - low, high - value
    star = "*" if skew > 0 else ""
    if (
        not math.isfinite(value)
        or math.isnan(below + above)
        or (abs(below - above) <= below / 20 and math.isfinite(below))
    ):
        return Number(estimate(value, high / 2 - low / 2) + star)
    half = min((side for side in (below, above) if side > 0), default=0)
    size = _exponent(max((abs(each) for each in (value, low, high) if math.isfinite(each)), default=0), 3)
    place = last_place(value, half)
    numbers = (
        _rounded(each, place, has_power=not (-3 <= size < 5 and place > -7)) for each in (value, low, high)
    )
    return Number("{} ({} to {})".format(*numbers) + star)


def _rounded(value: float, place: int, *, has_power: bool) -> str:
    """`value` to the digit of 10^`place`."""
    if not math.isfinite(value):
        return str(value)
    rounded = round(value, -place) + 0.0
    if not rounded or not has_power:
        return f"{rounded:.{max(-place, 0)}f}" if rounded else "0"
    decimals = min(max(_exponent(rounded, MOST_DIGITS) - place, 0), MOST_DIGITS - 1)
    mantissa, power = f"{rounded:.{decimals}e}".split("e")
    return f"{mantissa}e{int(power)}"


def estimate(mean: float, half: float) -> Number:
    """ "1.234 ± 0.056", or "(1.234 ± 0.056)e-5": digits follow the interval, whose half-width is `half`."""
    if not math.isfinite(mean):
        return GAP if math.isnan(mean) else Number(mean)
    has_interval = 0 < half < math.inf
    if not has_interval and mean == round(mean) and abs(mean) < 1e5:
        return Number(round(mean))
    place = last_place(mean, half)
    # An interval finer than the last digit is rounded up to it, never down to nothing.
    numbers = [mean, max(half, 10.0**place)] if has_interval else [mean]
    size = _exponent(max(map(abs, numbers)), MOST_DIGITS)
    power = 0 if -3 <= size < 5 else size
    scaled = [float(f"{mantissa}e{int(exponent) - power}") for mantissa, exponent in map(_parts, numbers)]
    text = " ± ".join(f"{round(each, power - place) + 0.0:.{max(power - place, 0)}f}" for each in scaled)
    if not power:
        return Number(text)
    return Number(f"({text})e{power}" if len(numbers) == 2 else f"{text}e{power}")


def _parts(value: float) -> list[str]:
    return f"{value:.16e}".split("e")


def share(mean: float, low: float, high: float, count: float) -> Number:
    """ "4/5 (28-99%)": the draws in which a flag holds, and the binomial interval of their share."""
    if not count:
        return GAP
    decimals = max(0, 1 - _exponent(100 * (high - low), 2))
    bounds = "-".join(f"{100 * bound:.{decimals}f}" for bound in (low, high))
    return Number(f"{mean * count:.0f}/{count:.0f} ({bounds}%)")


def for_csv(text: str) -> str:
    """Keep a spreadsheet from running text as a formula."""
    is_formula = not isinstance(text, Number) and text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if is_formula else text


def for_markdown(text: str) -> str:
    """Escape what Markdown would read as markup. An underscore inside a word is not."""
    return re.sub(r"[\\`*\[\]<>|$&~#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)


def for_file_name(text: str) -> str:
    """A short name that stays inside its folder on every system."""
    return re.sub(r"[^\w.=+-]+", "_", text).encode()[:120].decode(errors="ignore").strip(".") or "_"
