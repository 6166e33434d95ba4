"""`markup` as LaTeX that needs no package."""

import unicodedata

from mcstudy.analysis import markup

_ESCAPES = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
    "²": r"$^2$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "∞": r"$\infty$",
    "\N{MINUS SIGN}": "$-$",
}
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma sigma tau"
)
_GREEK += " upsilon phi chi psi omega"
for _at, _name in enumerate(_GREEK.split()):
    _ESCAPES[chr(0x3B1 + _at)] = "o" if _name == "o" else f"$\\{_name}$"
    if chr(0x391 + _at) in "ΓΔΘΛΞΠΣΦΨΩ":
        _ESCAPES[chr(0x391 + _at)] = f"$\\{_name.capitalize()}$"
_ACCENTS = "\u0300\u0301\u0302\u0303\u0306\u0307\u0308\u030a\u030b\u030c\u0327"


def escape(words: str) -> str:
    """`markup` for LaTeX. A letter that pdflatex lacks shows as its number there, and as itself elsewhere."""
    return "".join(
        f"${run}$" if is_math else "".join(map(_character, run)) for run, is_math in markup.pieces(words)
    )


def _character(character: str) -> str:
    if character in _ESCAPES or is_known(character):
        return _ESCAPES.get(character, character)
    return rf"\ifdefined\Umathchar {character}\else {{[}}U+{ord(character):04X}]\fi{{}}"


def is_known(character: str) -> bool:
    """Whether pdflatex sets `character` without a package."""
    base, *accents = list(unicodedata.normalize("NFD", character))
    is_latin = base.isascii() and ord(character) < 0x180 and all(accent in _ACCENTS for accent in accents)
    return is_latin or character in "ßæÆøØłŁ°µ" or character in _ESCAPES
