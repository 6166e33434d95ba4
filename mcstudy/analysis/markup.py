r"""Text for print, in which `$...$` is mathematics and `\$` a dollar, as matplotlib has it.

Users' text enters through `escape`, so it is never read as mathematics.
"""

import re
import textwrap
import unicodedata

from mcstudy.analysis import text

_MATH = r"(?<!\\)\$(.*?)(?<!\\)\$"
_SIGNS = {"times": "\N{MULTIPLICATION SIGN}", "infty": "∞", "leq": "≤", "pm": "±", "circ": "°"}
_RAISED = str.maketrans("-0123456789°", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹°")


def escape(words: object) -> str:
    """`words` as they are, on one line."""
    return text.printable(words).replace("$", r"\$")


def units(given: object) -> str:
    """Units as an attribute gives them, or "" for a pure number."""
    return "" if given in (None, "1") else escape(given).replace("^2", "²")


def pieces(markup: str) -> list[tuple[str, bool]]:
    """The runs of `markup`, each with whether it is mathematics."""
    runs = enumerate(re.split(_MATH, markup))
    return [(run, True) if at % 2 else (run.replace(r"\$", "$"), False) for at, run in runs]


def plain(markup: str) -> str:
    r"""`markup` in Unicode.

    >>> plain(r"$\tau$ = $10^{-7}$, for \$5")
    'τ = 10⁻⁷, for $5'
    """
    return "".join(_spelled(run) if is_math else run for run, is_math in pieces(markup))


def _spelled(math: str) -> str:
    math = re.sub(r"\\(mathrm|[,; ])", "", math)
    math = re.sub(r"\\([a-zA-Z]+)", lambda match: _sign(match[1]), math)
    math = re.sub(r"\^\{?([-\d°]+)\}?", lambda match: match[1].translate(_RAISED), math)
    return re.sub(r"[{}]", "", math)


def _sign(name: str) -> str:
    try:
        return _SIGNS.get(name) or unicodedata.lookup(f"GREEK SMALL LETTER {name}")
    except KeyError:
        return name


def number(digits: str) -> str:
    r"""A number as Python prints it, with a real minus and power of ten.

    >>> print(number("1e-07"), number("2.5e+06"))
    $10^{-7}$ $2.5\times10^{6}$
    """
    mantissa, _, power = digits.replace("inf", r"\infty").partition("e")
    if power:
        return "$" + rf"{mantissa}\times".removeprefix(r"1\times") + f"10^{{{int(power)}}}$"
    return f"${mantissa}$" if mantissa[0] in "-\\" else mantissa


def width(markup: str) -> float:
    """About how wide `markup` is in Times, in ems. It errs on the wide side."""
    return sum(map(_ems, plain(markup)))


def _ems(character: str) -> float:
    if character in " .,:;'!|()[]/-ijlftr":
        return 0.31
    if character in "mwMW%@&":
        return 0.92
    if character.isascii() and (character.islower() or character.isdigit() or character == "_"):
        return 0.5
    return 1.0 if unicodedata.east_asian_width(character) in "WF" else 0.72


def wrap(markup: str, ems: float, most_lines: int = 3) -> list[str]:
    """Lines at most `ems` wide. Mathematics stays whole, and text beyond `most_lines` becomes "..."."""
    lines: list[str] = []
    for match in re.finditer(rf"(?:{_MATH}|\\\$|\S)+", markup):
        parts = [match[0]]
        if width(match[0]) > ems and match[1] is None:
            letters = max(1, int(0.9 * ems * len(match[0]) / width(match[0])))
            parts = [escape(part) for part in textwrap.wrap(plain(match[0]), letters)]
        for word in parts:
            if lines and width(f"{lines[-1]} {word}") <= ems:
                lines[-1] += f" {word}"
            else:
                lines.append(word)
    if len(lines) > most_lines:
        lines[most_lines - 1 :] = [lines[most_lines - 1] + "..."]
    return lines or [""]


def balanced(markup: str, ems: float) -> str:
    """`markup` on as few lines of `ems` as it takes, of about equal width."""
    lines = wrap(markup, ems)
    longest_word = max(map(width, markup.split()), default=0)
    while len(lines) > 1 and (ems := ems - 1) >= longest_word and len(wrap(markup, ems, 99)) == len(lines):
        lines = wrap(markup, ems)
    return "\n".join(lines)
