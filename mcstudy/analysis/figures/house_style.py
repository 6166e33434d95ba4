"""The style of every figure: fonts, sizes, colours, markers and line styles."""

from contextlib import AbstractContextManager
from typing import Any

import matplotlib as mpl
import seaborn as sns
from cycler import cycler

COLUMN_INCHES = 3.5
FONT_POINTS = 8
FONTS = ("STIXGeneral", "DejaVu Serif", "DejaVu Sans")
"""All come with matplotlib. The first matches Times, and the others supply letters that it lacks."""

COLOURS = (
    *(sns.color_palette("colorblind").as_hex()[at] for at in (0, 3, 2, 4)),
    "#262626",
    *sns.color_palette("dark").as_hex()[3:6],
)
MARKERS = "os^Dv<P>"
DASHES = (
    "-",
    *((0, on_off) for on_off in [(4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2), (8, 2), (3, 1, 1, 1, 1, 1), (2, 3)]),
    (0, (8, 1.2, 2, 1.2)),
)

_SETTINGS: dict[Any, Any] = {
    "figure.figsize": (COLUMN_INCHES, 2.5),
    "figure.constrained_layout.use": True,
    "font.family": list(FONTS),
    "mathtext.fontset": "stix",
    "text.usetex": False,
    "text.parse_math": True,
    "text.color": "black",
    "axes.labelcolor": "black",
    "axes.labelpad": 3,
    "axes.grid": True,
    "axes.linewidth": 0.6,
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": cycler(color=COLOURS, linestyle=DASHES),
    "grid.color": "0.9",
    "grid.linewidth": 0.4,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.6,
    "legend.borderpad": 0.3,
    "legend.columnspacing": 1.2,
    "legend.edgecolor": "0.8",
    "legend.fancybox": False,
    "legend.framealpha": None,
    "legend.handlelength": 2.4,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.25,
    "patch.linewidth": 0.5,
    "savefig.dpi": 300,
    "savefig.bbox": None,
    "svg.hashsalt": "mcstudy",  # The same figure gives the same file.
    "pdf.fonttype": 42,  # IEEE's PDF check refuses Type 3 fonts.
    "ps.fonttype": 42,
    **dict.fromkeys(["font.size", "axes.labelsize", "axes.titlesize", "figure.titlesize"], FONT_POINTS),
    **dict.fromkeys(["legend.fontsize", "legend.title_fontsize"], FONT_POINTS),
} | {
    f"{axis}tick.{name}": value
    for axis in "xy"
    for name, value in {
        "labelsize": FONT_POINTS,
        "direction": "in",
        "major.size": 2.5,
        "major.width": 0.6,
        "major.pad": 3,
        "minor.size": 1.5,
        "minor.width": 0.4,
        "minor.pad": 3,
    }.items()
}


def style() -> AbstractContextManager[None]:
    """The style of mcstudy's figures, for figures of your own. Draw and save inside the `with` block.

    A new figure is 3.5 by 2.5 inches, which is one IEEE column, with 8 point type that matches Times. Curves
    differ in dashes as well as colour, and PDF and EPS files embed TrueType fonts. matplotlib's settings
    are as before once the block ends.

    >>> from matplotlib.figure import Figure
    >>> with mcstudy.style():
    ...     figure = Figure()  # Or plt.subplots(), or any seaborn function.
    ...     _ = figure.subplots().plot([0, 10, 20], [1.0, 3.5, 6.7])
    ...     figure.savefig("rate.pdf")
    >>> figure.get_size_inches().tolist()
    [3.5, 2.5]
    """
    settings: dict[Any, Any] = {**sns.axes_style("ticks"), **sns.plotting_context("paper"), **_SETTINGS}
    return mpl.rc_context(settings)
