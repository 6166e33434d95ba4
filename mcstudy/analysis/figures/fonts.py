"""Font fallback: draw the letters that our fonts lack in an installed font that has them, or else say so."""

import functools
import warnings

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from mcstudy.analysis import markup
from mcstudy.analysis.figures.house_style import FONTS


class MissingLettersWarning(UserWarning):
    """No installed font can draw some of a figure's text."""


def add_fallbacks(figure: Figure) -> None:
    """Give each text of `figure` fonts for all its letters. One that no font has becomes its number."""
    undrawn: set[str] = set()
    renamed: dict[Text, str] = {}
    for shown in figure.findobj(Text):
        words = shown.get_text()
        if words.isascii() or not (foreign := {each for each in words if not _has(FONTS[0], each)}):
            continue
        # matplotlib falls back on other fonts only in text without mathematics.
        words = "\n".join(markup.escape(markup.plain(line)) for line in words.splitlines())
        families = {letter: _family_with(letter) for letter in sorted(foreign)}
        missing = {letter for letter, family in families.items() if family is None}
        renamed[shown] = words.translate({ord(letter): f"[U+{ord(letter):04X}]" for letter in missing})
        shown.set_text(renamed[shown])
        shown.set_fontfamily(list(dict.fromkeys([*shown.get_fontfamily(), *filter(None, families.values())])))
        undrawn |= missing
    for axis in (axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)):
        # A tick's text is written anew at each drawing.
        if any(tick.label1 in renamed for tick in axis.majorTicks):
            names = [renamed.get(shown, shown.get_text()) for shown in axis.get_majorticklabels()]
            axis.set_ticks(axis.get_majorticklocs(), names)
    if undrawn:
        warnings.warn(
            "No installed font has all the letters of the labels, so figures show some as [U+...]."
            " Install a font for that script, such as one of Noto's, or pass other labels to ds.mc.plot.",
            MissingLettersWarning,
            stacklevel=4,
        )


@functools.cache
def _family_with(letter: str) -> str | None:
    # Fonts of symbols and of placeholder boxes claim letters that they do not draw.
    installed = {font.name for font in font_manager.fontManager.ttflist if font.style == "normal"}
    others = sorted(name for name in installed if not name.startswith(("cm", "STIX", "Last", ".")))
    return next((family for family in (*FONTS, *others) if _has(family, letter)), None)


def _has(family: str, letter: str) -> bool:
    return letter == "\n" or ord(letter) in _letters(family)


@functools.cache
def _letters(family: str) -> frozenset[int]:
    try:
        path = font_manager.findfont(font_manager.FontProperties(family=[family]), fallback_to_default=False)
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError, ValueError):
        return frozenset()
